"""Checks an installed feedbench: its packages are typed, and its console serves every file that it names."""

import re
import subprocess
import sys
from importlib.resources import files
from urllib.request import ProxyHandler, build_opener

for package in ("bench", "drivers", "sequences", "simulators"):
    marker = files(package) / "py.typed"
    assert marker.is_file() and str(marker).startswith(sys.prefix), marker

with subprocess.Popen(
    ["feedbench", "serve", "--sim", "--port", "0"], stdout=subprocess.PIPE, text=True
) as server:
    try:
        url = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]

        def fetch(path):
            return build_opener(ProxyHandler({})).open(url + path, timeout=30).read().decode()

        named = re.findall(r'(?:src|href)="(/[^"#]*)', fetch("/") + fetch("/runs"))
        assert named and all(fetch(path) for path in set(named))
        assert "DEMO-1" in fetch("/api/runs")
    finally:
        server.terminate()

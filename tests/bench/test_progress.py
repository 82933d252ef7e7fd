"""What is shown of work in progress: a bar for long work, and the log under --verbose."""

import io
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from bench import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "quiet_for_s", "in_a_server", "shown"),
    [
        (Terminal, 0, False, True),
        (Terminal, 600, False, False),
        (Terminal, 0, True, False),
        (io.StringIO, 0, False, False),
    ],
)
def test_a_bar_is_drawn_only_for_long_work_at_a_terminal(
    monkeypatch, stream, quiet_for_s, in_a_server, shown
):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := stream())
    monkeypatch.setattr(progress, "QUIET_FOR_S", quiet_for_s)
    feeds = progress.counted(["A", "B", "C"], "Counting feeds")
    with ThreadPoolExecutor() as pool:
        assert (pool.submit(list, feeds).result() if in_a_server else list(feeds)) == ["A", "B", "C"]
    assert ("Counting feeds" in screen.getvalue() and "2/3" in screen.getvalue()) == shown
    assert bool(screen.getvalue()) == shown


def test_verbose_logs_to_stderr_and_leaves_the_json_alone(feedbench, station):
    run = "run bend --sim --yes --json --dut B1"
    for line in (f"--verbose {run}", f"{run} --verbose", f"--verbose {run} --verbose"):
        done = feedbench(line)
        assert done.json["dut"] == "B1" and done.err.count("INFO drivers.vna.session") == 1
        assert f"Run {done.json['id']}: analysed" in done.err
    assert "INFO" not in feedbench(run).err

"""feedbench in a lab's project that has folders with the same names as its packages."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def python(*arguments):
    """Run in the working folder, which Python then searches before feedbench's own."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=environment, check=False
    )


def write(name, text=""):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def test_a_project_with_its_own_simulators_runs_its_tests(workdir):
    write("simulators/__init__.py", "VOLTS = 5")
    write(
        "test_lab.py",
        "import simulators\ndef test_own(): assert simulators.VOLTS == 5\ndef test_ours(simulated_vna): ...",
    )
    done = python("-m", "pytest", "-q", "-p", "pytest_feedbench")
    assert "1 passed, 1 error" in done.stdout
    assert "hides feedbench's package 'simulators'" in done.stdout


def test_plain_folders_stay_importable_beside_ours(workdir):
    for package in ("drivers", "sequences", "simulators"):
        write(f"{package}/supply.py", "VOLTS = 5")
    script = "import bench.cli, drivers.errors, drivers.supply, sequences.supply, simulators.supply"
    done = python("-c", f"{script}; print(drivers.supply.VOLTS)")
    assert (done.stdout, done.stderr) == ("5\n", "")


@pytest.mark.parametrize("theirs", ["drivers/__init__.py", "sequences.py"])
def test_what_hides_one_of_our_packages_is_named_in_one_line(workdir, theirs):
    write(theirs)
    place = workdir.resolve() / theirs.removesuffix("/__init__.py")
    said = f"Your {place} hides feedbench's package '{place.stem}'. Rename yours."
    assert python("-c", "from bench import Station").stderr.splitlines()[-1].endswith(said)
    command = python("-m", "bench.cli", "runs")
    assert (command.returncode, command.stderr) == (2, said + "\n")


def test_hidden_simulators_are_named_when_a_command_needs_them(workdir):
    write("simulators/__init__.py")
    done = python("-m", "bench.cli", "septum", "designs")
    assert done.returncode == 2
    assert "hides feedbench's package 'simulators'" in done.stderr

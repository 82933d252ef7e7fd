"""What only a real process shows: signals, a full disk, a terminal, and what is imported."""

import os
import signal
import subprocess
import sys

import pytest

from bench.store import upkeep

RUN = ["run", "back-to-back-fast", "--sim", "--dut", "REF-D", "--reference", "REF"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits or terminals")


def started(line, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(line, encoding="utf-8", **pipes | options)


def read_until(process, words):
    for line in process.stdout:
        if words in line:
            return line
    pytest.fail(f"The process ended before it printed {words!r}.")


def test_a_run_that_is_killed_at_each_step_is_finished_with_nothing_lost(command, station):
    kept = []
    for step in range(1, 5):
        with started([*command, *(RUN if step == 1 else ["resume"])]) as process:
            if step > 1:
                read_until(process, f"Step {step - 1} of 4")
                print(file=process.stdin, flush=True)
            read_until(process, f"Step {step} of 4")
            process.kill()
        checksums = [sweep.checksum for sweep in station.result(1).stored_run.sweeps]
        assert (len(checksums), checksums[: len(kept)]) == (step - 1, kept)
        kept = checksums
    result = station.resume()
    assert (result.verdict, [sweep.checksum for sweep in result.stored_run.sweeps][:-1]) == ("pass", kept)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_pauses_the_run_without_a_traceback(command, name):
    with started(
        [*command, *RUN], preexec_fn=lambda: signal.signal(getattr(signal, name), signal.SIG_DFL)
    ) as process:
        read_until(process, "Step 1 of 4")
        process.send_signal(getattr(signal, name))
        output = process.stdout.read()
    assert (process.returncode, "feedbench resume 1" in output, "Traceback" in output) == (3, True, False)


@posix
def test_a_full_disk_pauses_the_run_and_keeps_its_sweeps(command, make_station):
    import resource

    make_station().close()

    def shrink_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (380_000, 380_000))

    with started([*command, *RUN, "--yes"], preexec_fn=shrink_the_disk) as process:
        output = process.stdout.read()
    assert (process.returncode, "disk may be full" in output, "Traceback" in output) == (3, True, False)
    station = make_station()
    assert station.runs()[0].sweeps == output.count("° saved") > 0
    assert station.resume().verdict == "pass"
    assert upkeep.check(station.store.database).problems == ()


@posix
def test_at_a_terminal_a_double_press_confirms_one_step(command, station):
    keyboard, terminal = os.openpty()
    with started([*command, *RUN], stdin=terminal) as process:
        for step, keys in ((1, b"\n\n"), (2, b"q\n")):
            read_until(process, f"Step {step} of 4")
            assert process.stdout.read(7) == "[Enter]"
            os.write(keyboard, keys)
        process.stdout.read()
    os.close(keyboard), os.close(terminal)
    assert station.runs()[0].sweeps == 1


def test_the_stand_alone_simulator_serves_a_second_process(command, make_station):
    with started([*command, "sim", "--vna", "zna", "--port", "0", "--stage", "zaber"]) as process:
        try:
            vna, stage = (read_until(process, "Simulated").split()[-1] for _ in range(2))
            settings = {"vna": {"address": vna}, "stage": {"address": stage, "settle_s": 0}}
            result = make_station(settings, sim=False).run("back-to-back-fast", dut="REF-D", reference="REF")
        finally:
            process.kill()
    assert (result.verdict, result.simulated) == ("pass", True)


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("bench.cli.main", {"numpy", "pydantic", "sqlalchemy"}),
        ("bench.offline, bench.cli.summary", {"scipy", "skrf", "sqlalchemy", "matplotlib", "pyvisa"}),
        ("bench.station, bench.cli.summary", {"bench.analysis.checks", "alembic", "scipy", "pyvisa"}),
    ],
)
def test_help_and_analyze_load_nothing_that_they_do_not_need(module, unwanted):
    script = f"import sys, {module}; print(*sys.modules)"
    assert not unwanted & set(subprocess.check_output([sys.executable, "-c", script], text=True).split())

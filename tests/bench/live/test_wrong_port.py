"""Each port of a part under one serial number, and the slip of taking one port for the other."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest

from bench.errors import InputError
from bench.files.sweep_names import sweep_file_name
from bench.files.touchstone import format_touchstone
from bench.offline import analyze
from simulators.parts.polarizer import Polarizer, made_polarizer
from simulators.rig import Guide
from tests.bench.analysis.benches import Bench
from tests.bench.analysis.exchanged import one_port_run
from tests.operators import Answers, Script, ar_limit, short

SEQUENCES = {4: "back-to-back-terminated", 3: "back-to-back-other-port"}
BAND = ["3.6 GHz", "4.2 GHz"]
STEPS = [{"connection": "pair", "angles_deg": [0, 45, 90]}]
#: The two ports of the first reflect differently, and those of the second alike.
GOOD, ALIKE = replace(made_polarizer("REF-B", Guide()), skew_deg=0.8), Polarizer()
BAD = Polarizer(phase_deg=5.0, bend_reflections=GOOD.bend_reflections)


@pytest.fixture
def measure(make_station):
    def measure(port, part=GOOD, *mistakes, ports=(1, 2), ui=None, reference=None, **changes):
        station = make_station({"vna": {"ports": list(ports)}, "simulation": {"mistakes": mistakes}})
        station.simulation.source.mount("SN1", part)
        if reference:
            station.simulation.source.mount("REF-A", reference)
        sweep = {"start": BAND[0], "stop": BAND[1], "points": 21}
        sequence = short(SEQUENCES[port], **{"steps": STEPS, "sweep": sweep} | changes)
        return station.run(sequence, dut="SN1", reference="REF-A", ui=ui or Script())

    return measure


def errors(result):
    return [finding.code for finding in result.findings if finding.severity == "error"]


@pytest.mark.parametrize(
    ("ports", "words", "file"),
    [
        ((1, 2), "to port 2, on REF-A, .* to port 4, on SN1. Put loads on ports 1 and 3", "045-2-4.s2p"),
        ((1, 2, 3, 4), "on port 2 of REF-A, and a load on its port 1", "045-2-3-4.s3p"),
    ],
)
def test_the_other_port_is_recorded_as_port_3(measure, make_station, feedbench, workdir, ports, words, file):
    script, limits = Script(), [{"quantity": "S42", "band": BAND, "min_db": -1}]
    limits += [{"quantity": "S32", "band": BAND, "max_db": -20}]
    result = measure(3, BAD, ports=ports, ui=script, limits=limits)
    assert (result.verdict, list(result.ports)) == ("pass", [2, 3])
    assert re.search(words, script.prompts[0].message)
    truth_db, found = BAD.truth(result.frequency_hz).ar_db[:, 0], result.ports[3]
    assert np.mean(np.abs(found.ar_db - truth_db) <= found.u95_db) > 0.9

    assert feedbench("export 1 out").code == 0
    folder = next(workdir.rglob(file)).parent
    analysed = analyze(folder)
    assert not [each for each in analysed.findings if each.severity != "note"]
    assert analysed.ports[3].ar_db == pytest.approx(found.ar_db)
    replaying = make_station({"vna": {"ports": list(ports)}}, sim=False, replay=folder)
    replayed = replaying.run(short(SEQUENCES[3], steps=STEPS), dut="SN2", reference="REF-A", ui=Script())
    assert replayed.ports[3].ar_db == pytest.approx(found.ar_db)
    with pytest.raises(InputError, match="the part's other port"):
        replaying.run(short(SEQUENCES[4], steps=STEPS), dut="SN3", reference="REF-A", ui=Script())


@pytest.mark.parametrize(("failed", "other"), [(3, 4), (4, 3)])
def test_only_a_pass_of_the_same_port_lifts_a_failure(measure, failed, other):
    assert measure(failed, BAD).verdict == "fail"
    held = measure(other)
    assert f"tight is passed on port {failed}," in held.withheld and not errors(held)
    retest = measure(failed)
    assert (retest.verdict, retest.withheld) == ("pass", None)


@pytest.mark.parametrize(("port", "words"), [(4, "changed places"), (3, "the same port as in run 1")])
def test_a_run_on_the_wrong_port_is_stopped_at_its_third_angle_and_begun_again(measure, port, words):
    measure(4, BAD)
    script = Script()
    result = measure(port, GOOD, "ports-exchanged", ui=script)
    kinds = [prompt.kind for prompt in script.prompts if not prompt.optional]
    assert kinds == ["step"] * 3 + ["finding"] + ["step"] * 5
    assert words in script.prompts[3].message
    assert [choice.key for choice in script.prompts[3].choices] == ["retake", "keep", "pause"]
    assert (result.verdict, len(result.stored_run.sweeps)) == ("pass", 9)


def test_a_slip_that_stays_lifts_nothing_and_is_no_yardstick(measure):
    measure(4, BAD)
    assert errors(measure(4, GOOD, "ports-exchanged@always", ui=Answers(finding=["keep"]))) == ["wrong-port"]
    assert "in run 1" in measure(3).withheld


@pytest.mark.parametrize(
    "one_port", [{"limits": [ar_limit(0.4)[0] | {"ports": [4]}]}, {"method": "published"}]
)
def test_one_port_of_four_is_guarded_too(make_station, one_port):
    def run(part, *mistakes):
        station = make_station({"simulation": {"mistakes": mistakes}})
        station.simulation.source.mount("SN1", part)
        sequence = short("back-to-back", steps=STEPS, **one_port)
        return station.run(sequence, dut="SN1", reference="REF-A", ui=Answers(finding=["keep"]))

    assert run(BAD).verdict == "fail"
    assert errors(run(GOOD, "cables-crossed")) == ["wrong-port"]


@pytest.mark.parametrize("order", [("failure", "exchanged"), ("exchanged", "failure")])
def test_imported_files_of_the_wrong_port_lift_nothing(feedbench, make_station, workdir, order):
    bench = Bench(1, points=21)
    for day, name in enumerate(("failure", "exchanged"), start=1):
        bench.mount("far", GOOD if day > 1 else BAD)
        (workdir / name).mkdir()
        for sweep in one_port_run(bench, 2, exchanged=day > 1):
            path = workdir / name / sweep_file_name(sweep, 0)
            path.write_text(format_touchstone(bench.frequency_hz, sweep.s, []), encoding="utf-8")
            os.utime(path, (1.7e9 + 86400 * day,) * 2)
    for name in order:
        feedbench(f"import {name} --dut SN1 --reference REF-A --limits {SEQUENCES[4]}")
    verdicts = {order[run.id - 1]: run.verdict for run in make_station(sim=False).runs()}
    assert verdicts == {"failure": "fail", "exchanged": "error"}


def test_the_operator_is_asked_only_where_the_sweeps_cannot_tell(measure):
    alike = {"part": replace(ALIKE, skew_deg=0.8), "reference": ALIKE}
    measure(4, Polarizer(phase_deg=5.0), reference=ALIKE)
    unattended = Script()
    assert measure(4, **alike, ui=unattended).verdict == "pass"
    (label,) = unattended.asked("finding")
    assert label.optional and "the source is on port 1 of REF-A" in label.message
    confirming = Answers(finding=["ports"])
    result = measure(3, **alike, ui=confirming)
    assert "cannot show" in confirming.asked("finding")[0].message and result.verdict == "pass"
    assert "port-confirmed" in [entry.kind for entry in result.stored_run.journal]


def test_passes_of_one_port_each_do_not_lift_a_failure_of_both(measure, make_station):
    station = make_station()
    station.simulation.source.mount("SN1", BAD)
    assert station.run(short("back-to-back", steps=STEPS), dut="SN1", reference="REF-A").verdict == "fail"
    assert all("on ports 3 and 4 in one run" in measure(port).withheld for port in (4, 3))


def test_a_retest_whose_ports_are_plausible_keeps_its_verdict_if_nobody_looks_at_the_cables(station):
    sequence = short(SEQUENCES[4], steps=STEPS, limits=ar_limit(0.4))
    station.simulation.source.mount("SN1", Polarizer(phase_deg=5.0))
    station.run(sequence, dut="SN1", reference="REF-A")
    result = station.run(sequence, dut="SN1", reference="REF-B", ui=(ui := Script()))
    assert result.verdict == "fail"
    assert [each.optional for each in ui.asked("finding") if "ports are numbered" in each.message] == [True]

"""Another part, another reference, or the two end for end. The simulator says what is really on."""

import json
from dataclasses import replace

import pytest

from bench import RunInterrupted
from tests.operators import Answers, ar_limit, calibrate_in_a_pause, feed, short

SWEEP = short("back-to-back-fast").model_dump()["sweep"] | {"points": 15}
GOOD, BAD = feed(like="REF-GOOD"), feed(phase_deg=3.5, like="REF-BAD")
SINGLE = short("single-connection")


def turned(name="back-to-back-fast", angles_deg=(0, 45, 90, 135)):
    steps = [{"connection": "pair", "angles_deg": list(angles_deg)}]
    return short(name, sweep=SWEEP, steps=steps, limits=ar_limit(0.4))


TURNED = turned()


def run(station, serial, part=None, *, sequence=TURNED, reference="REF", **options):
    if part:
        station.simulation.source.mount(serial, part)
    return station.run(sequence, dut=serial, reference=reference, **options)


def paused(station, part, *, after, **options):
    with pytest.raises(RunInterrupted) as stop:
        run(station, "SN1", part, ui=Answers(step=[*after * [None], "pause"]), **options)
    return stop.value.run_id


def puts_on(station, part, answer=None):
    return lambda _: station.simulation.source.mount("SN1", part) or answer


def codes(result):
    return {finding.code for finding in result.findings}


def kinds(result):
    return [entry.kind for entry in result.stored_run.journal]


def true_ar_db(part, result):
    frequency_hz = result.assessment.extraction.frequency_hz
    return pytest.approx(part.truth(frequency_hz).ar_db[:, 1], abs=0.03)


@pytest.mark.parametrize("ports", [[1, 2, 3, 4], [1, 2]])
def test_the_feed_that_was_tested_in_a_pause_is_known_at_the_next_sweep(make_station, ports):
    station = make_station({"vna": {"ports": ports}})
    sequence = turned("back-to-back-terminated" if len(ports) == 2 else "back-to-back-fast", (0, 45, 90))
    run_id = paused(station, BAD, after=1, sequence=sequence)
    if len(ports) == 4:
        calibrate_in_a_pause(station)
    run(station, "SN2", GOOD, sequence=sequence)
    ui = Answers(step=[puts_on(station, GOOD)], finding=["pause"])
    with pytest.raises(RunInterrupted):
        station.resume(run_id, ui=ui)
    # A second pause does not end the query, and the right part does.
    again = Answers(finding=[puts_on(station, BAD, "retake")])
    assert station.resume(run_id, ui=again).verdict == "fail"
    for asked in (ui.asked("finding"), again.asked("finding")):
        [prompt] = (each for each in asked if not each.optional)
        assert "just like SN2" in prompt.message


def test_a_part_alone_that_was_left_on_in_a_pause_is_known(station, monkeypatch):
    sequence = short("back-to-back-fast", sweep=SWEEP, steps=[{"connection": "alone"}], limits=[])
    run_id = paused(station, None, after=0, sequence=sequence, reference=None)
    run(station, "SN2", sequence=sequence, reference=None)
    monkeypatch.setattr(station.simulation.source, "arrange", lambda hookup: None)
    assert "not-changed" in codes(station.resume(run_id, ui=Answers()))


def test_later_sweeps_do_not_outvote_the_first_with_nobody_at_the_bench(station):
    ui = Answers(step=[None, puts_on(station, GOOD)])
    result = run(station, "SN1", BAD, ui=ui)
    assert (result.verdict, codes(result)) == ("error", {"boltings-differ"})
    assert "no power is missing" in ui.asked("finding")[0].message
    assert not any("loose" in prompt.message for prompt in ui.prompts)


def test_nor_do_they_by_showing_the_first_at_a_wrong_hole(station):
    source = station.simulation.source
    arrange = source.arrange

    def another_part_one_hole_on(_):
        source.mount("SN1", replace(GOOD, even_reflection=-2 * GOOD.even_reflection))
        source.arrange = lambda text: arrange(
            json.dumps((h := json.loads(text)) | {"angle_deg": h["angle_deg"] + 45})
        )

    ui = Answers(step=[None, another_part_one_hole_on])
    assert run(station, "SN1", BAD, ui=ui).verdict == "error"
    assert "as the run's first sweep did" in ui.asked("finding")[-1].message


@pytest.mark.parametrize(("answer", "part"), [("retake", BAD), ("label", GOOD)])
def test_the_result_is_wholly_of_the_part_that_is_put_back_or_whose_label_is_read(station, answer, part):
    ui = Answers(step=[None, puts_on(station, GOOD)], finding=[puts_on(station, part, answer)])
    result = run(station, "SN1", BAD, ui=ui)
    assert result.ports[4].ar_db == true_ar_db(part, result)
    assert (result.verdict, len(ui.asked("finding"))) == ("fail" if part is BAD else "pass", 1)
    assert ("label-confirmed" in kinds(result)) == (answer == "label")


@pytest.mark.parametrize(("answer", "verdict"), [("keep", "error"), ("label", "fail")])
def test_a_part_that_changes_in_a_pause_is_not_averaged(station, answer, verdict):
    before, after = (replace(GOOD, phase_deg=phase_deg) for phase_deg in (1.6, 2.3))
    run_id = paused(station, before, after=3)
    ui = Answers(step=[puts_on(station, after)], finding=[answer])
    result = station.resume(run_id, ui=ui)
    assert "axial ratio since the pause differs" in ui.asked("finding")[0].message
    assert result.verdict == verdict
    assert verdict == "error" or result.ports[4].ar_db == true_ar_db(after, result)


def test_two_parts_end_for_end_give_no_verdict_live_or_from_files(line, make_station, workdir):
    station = line()
    source = station.simulation.source
    assert run(station, "SN1", BAD).verdict == "fail"
    reference = source.part("near")
    source.mount("REF", BAD)
    result = run(station, "SN2", reference)
    assert (result.verdict, codes(result)) == ("error", {"end-for-end"})
    assert "measures as REF did in run 1" in result.findings[0].message
    elsewhere = make_station(database=workdir / "elsewhere.db")
    elsewhere.simulation.source.mount("REF", BAD)
    files = elsewhere.export_run(run(elsewhere, "SN3", reference).id, workdir / "files")
    [imported] = station.import_runs(files, dut="SN4", reference="REF")
    assert "end-for-end" in codes(station.result(imported.id))

    # Here only the part is on record.
    source.mount("REF-NEW", BAD)
    result = run(station, "SN1", GOOD, reference="REF-NEW")
    assert result.verdict == "error"
    assert any("measures as SN1 did in run 2" in finding.message for finding in result.findings)


def test_a_reference_that_only_differs_gives_a_warning(line):
    station = line()
    station.simulation.source.mount("REF", feed(phase_deg=-2.5))
    result = run(station, "SN1", feed(phase_deg=1.2))
    assert (result.verdict, codes(result)) == ("pass", {"reference-differs"})


def test_after_another_reference_it_takes_an_anchor_or_the_label(line):
    station = line()
    run_id = paused(station, GOOD, after=0, sequence=SINGLE)
    run(station, "SN9", reference="REF-3")
    result = station.resume(run_id, ui=Answers(reseat=["next"]))
    assert (result.verdict, codes(result)) == ("error", {"other-reference"})

    # A run that came to nothing has not shown the reference, and one whose label was read has.
    ui = Answers(reseat=["next"], finding=["label"])
    result = run(station, "REF-2", sequence=SINGLE, ui=ui)
    assert (result.verdict, codes(result), kinds(result)) == (
        "pass",
        {"not-anchored"},
        ["reference-confirmed"],
    )
    assert "REF-3" in ui.asked("finding")[0].message
    assert run(station, "REF-4", sequence=SINGLE, ui=Answers(reseat=["next"])).verdict == "pass"

    run(station, "SN9", reference="REF-3")
    result = run(station, "REF-5", sequence=SINGLE, ui=(ui := Answers(reseat=["next"], finding=["retake"])))
    assert (result.verdict, codes(result)) == ("pass", set())
    assert [prompt.kind for prompt in ui.prompts] == ["step", "reseat", "finding"]


def test_a_wrong_hand_that_is_gone_at_the_retake_leaves_a_note(line, monkeypatch):
    station = line()
    source, crossed = station.simulation.source, [0, 1, 3, 2]
    measure = source.measure
    monkeypatch.setattr(source, "measure", lambda *a, **k: measure(*a, **k)[:, crossed][:, :, crossed])
    ui = Answers(finding=[lambda _: monkeypatch.delattr(source, "measure")])
    result = run(station, "SN1", GOOD, sequence=SINGLE, ui=ui)
    assert (result.verdict, kinds(result)) == ("pass", ["cables-changed"])
    assert [(each.code, each.severity) for each in result.findings] == [("cables-changed", "note")]

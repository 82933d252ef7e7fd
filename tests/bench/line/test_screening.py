from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from bench import BenchFault, InputError, RunInterrupted
from bench.line.lots import envelope, gauge_study
from bench.live import gates
from bench.live.simulation import SimulatedOperator
from bench.records.run import now
from tests.operators import Script, ar_limit, characterise, feed, short

SINGLE = short("single-connection")
GOOD = ["REF-1", "REF-2", "REF-3", "REF-4"]


def screen(station, serials=None, lot="L", sequence=SINGLE, **options):
    return station.screen(lot, reference="REF", sequence=sequence, serials=serials, **options)


def test_scans_are_cleaned_and_a_blank_or_a_stray_one_starts_nothing(line):
    station = line()
    script = Script("", "REF-9", "REF", "", " ", "ABC", "REF", "\x02 REF-1\t\r", "confirm", "pause")
    summary = screen(station, sequence=short("single-connection", serial_pattern=r"REF(-\d)?"), ui=script)
    assert [run.dut for run in station.runs(lot="L")] == ["REF-1"]
    assert summary.units == 1
    assert "That is REF-9" in script.told
    assert "REF is the reference" in script.told


def test_a_stopped_lot_goes_on_where_it_was(line):
    station = line()
    with pytest.raises(RunInterrupted):
        screen(station, GOOD, ui=Script(None, None, None, "pause"))
    assert screen(station, GOOD).units == 4
    assert [run.dut for run in reversed(station.runs(lot="L"))] == GOOD


def test_a_skipped_feed_is_void_and_counts_for_nothing(line):
    summary = screen(line(), GOOD[:2], ui=Script(None, "skip"))
    assert (summary.units, summary.void, summary.final_yield) == (1, 1, 1)


def test_a_marginal_feed_is_reseated_and_the_average_narrows_u95(line):
    station = line()
    frequency_hz = station.run(SINGLE, dut="REF-1", reference="REF").frequency_hz
    true_ar_db = station.simulation.source.part("far").truth(frequency_hz).ar_db
    worst_db = true_ar_db[(frequency_hz >= 3.6e9) & (frequency_hz <= 4.2e9)].max()
    screen(station, ["REF-1"], sequence=short("single-connection", limits=ar_limit(worst_db)))
    result = station.result(station.runs()[0].id)
    u95 = [analysis.assessment.extraction.ports[3].u95_db.mean() for analysis in result.stored_run.analyses]
    assert len(u95) == len(result.stored_run.current_sweeps) == 3
    assert u95[2] < u95[0]


def test_a_loose_joint_is_caught_and_the_retake_counts_as_the_first_pass(line):
    station, script = line({"simulation": {"mistakes": ["loose-joint@REF-2"]}}), Script()
    summary = screen(station, GOOD, ui=script)
    assert (len(script.asked("finding")), summary.first_pass_yield) == (1, 1)


def test_a_sweep_confirmed_with_the_last_feed_still_bolted_cannot_pass(line, monkeypatch):
    station, hookup, left_on = line(), SimulatedOperator.hookup, []

    def forgetful(self, stored_run, step):
        left_on.append(hookup(self, stored_run, step))
        return left_on[0]

    monkeypatch.setattr(SimulatedOperator, "hookup", forgetful)
    script = Script()
    summary = screen(station, GOOD[:2], ui=script)
    assert "that of REF-1, which is still connected" in script.asked("finding")[0].message
    assert (summary.units, summary.open_serials) == (1, ("REF-2",))


def test_yields_count_serial_numbers_and_leave_out_bench_errors_and_void_runs(line, any_database):
    station = line()
    characterise(station)
    strict = short("single-connection", limits=ar_limit(0.01))
    screen(station, GOOD[:2])
    screen(station, GOOD[2:], sequence=strict)
    station.reanalyze(station.runs(dut=GOOD[2])[0].id, limits=SINGLE, reason="The wrong limits.")
    screen(station, [GOOD[2]], retest=True)
    screen(line({"simulation": {"mistakes": ["open-port@always"]}}), ["REF-5", GOOD[0]], retest=True)
    screen(station, ["REF-6"], sequence=strict)
    station.void(station.runs(dut="REF-6")[0].id, "The wrong feed.")
    summary = station.lot("L")
    assert (summary.units, summary.first_pass_yield, summary.final_yield) == (4, 0.5, 0.75)
    assert (summary.verdicts["fail"], summary.bench_errors, summary.void) == (1, 2, 1)
    assert summary.pareto == (("Axial ratio ≤ 0.01 dB, 3.6 GHz to 4.2 GHz", 1),)
    assert summary.open_serials == ("REF-5",)
    frequency_hz, curves = envelope(station.store, summary)
    assert curves.shape == (4, len(frequency_hz))


def test_about_one_simulated_feed_in_ten_is_bad_and_none_is_a_bench_error(line):
    summary = screen(line(), [f"SN{number}" for number in range(50)])
    assert 0.8 <= summary.final_yield <= 0.96
    assert summary.bench_errors == 0
    values = summary.trend.values_db
    assert summary.trend.capability.cpk == pytest.approx((0.4 - values.mean()) / 3 / np.std(values, ddof=1))


def test_a_gauge_study_takes_the_repeated_runs_of_each_operator(line):
    station = line()
    for operator in ("Ann", "B", "ann", "B"):
        screen(station, GOOD, retest=True, operator=operator)
    label, study = gauge_study(station.store, "L")
    assert (label[:11], study.parts, study.operators, study.readings) == ("Axial ratio", 4, 2, 16)
    assert 0 < study.percent_of_tolerance < 10

    station.rework("L", "REF-1", "Tuned.")
    assert gauge_study(station.store, "L")[1] == study
    station.simulation.source.mount("REF-1", feed(phase_deg=1.5))
    screen(station, ["REF-1"], retest=True, operator="B")
    _, study = gauge_study(station.store, "L")
    assert study.readings == 13 and "before a rework are left out: 4 of REF-1." in study.caution
    assert study.percent_of_tolerance < 10


def test_the_line_stops_after_five_bench_errors_in_a_row(line):
    station = line({"simulation": {"mistakes": ["open-port@always"]}})
    with pytest.raises(BenchFault, match="5 feeds in a row"):
        screen(station, [f"SN{number}" for number in range(9)])
    assert len(station.runs(lot="L")) == 5


def test_a_missing_void_old_or_worn_characterisation_is_refused(line, monkeypatch):
    station = line({"line": {"reference_max_matings": 3}})
    with pytest.raises(InputError, match="REF-X has not been characterised"):
        station.screen("L", reference="REF-X", sequence=SINGLE, serials=GOOD)
    with pytest.raises(BenchFault, match="3 matings"):
        screen(station, GOOD)
    assert station.lot("L").units == 2
    with monkeypatch.context() as later:
        later.setattr(gates, "now", lambda: now() + timedelta(days=91))
        with pytest.raises(BenchFault, match="91 days old"):
            screen(line(), GOOD)
    station.void(1, "The spacer was bent.")
    with pytest.raises(InputError, match="has not been characterised"):
        screen(line(), GOOD)


def test_every_result_names_the_characterisation_that_it_used(line):
    station = line()
    latest = characterise(station).stored_run.analyses[0].uid
    assert station.run(SINGLE, dut="REF-1", reference="REF").to_json()["characterisation"]["uid"] == latest


def test_checks_come_at_the_start_and_after_so_many_feeds(line):
    station = line({"line": {"check_part": "REF-C", "verify_at_start": True, "verify_every_feeds": 3}})
    with pytest.raises(InputError, match="--baseline"):
        screen(station, GOOD)
    station.verify("REF", sequence=SINGLE, baseline=True)
    assert screen(station, GOOD).units == 4
    order = [run.dut for run in reversed(station.runs(lot="L"))]
    assert order == ["REF-C", *GOOD[:3], "REF-C", GOOD[3]]


def test_a_failed_check_puts_the_feeds_since_the_last_good_one_in_doubt(line):
    station = line({"line": {"check_part": "REF-C"}})
    rig = station.simulation.source
    station.verify("REF", sequence=SINGLE, baseline=True)
    screen(station, GOOD[:1])
    assert station.verify("REF", sequence=SINGLE).good
    screen(station, GOOD[:3])
    sound, other = rig.part("near"), rig.part("far")
    rig.mount("REF", other)
    check = station.verify("REF", sequence=SINGLE)
    assert not check.good
    assert [run.dut for run in check.suspects] == GOOD[1:3]
    assert [run.dut for run in station.runs(lot="L", verdict="pass")] == GOOD[:1]
    with pytest.raises(BenchFault, match="needs a good check first"):
        station.run(SINGLE, dut="REF-4", reference="REF")
    with pytest.raises(BenchFault, match="test them again: REF-2, REF-3"):
        screen(station, GOOD)
    rig.mount("REF", sound)
    assert screen(station, GOOD).verdicts["pass"] == 4


def test_a_check_that_ends_in_a_bench_error_withdraws_results_and_blocks_a_paused_run(line):
    station = line({"line": {"check_part": "REF-C"}})
    station.verify("REF", sequence=SINGLE, baseline=True)
    screen(station, GOOD[:1])
    with pytest.raises(RunInterrupted):
        station.run(SINGLE, dut="REF-2", reference="REF", ui=Script("pause"))
    faulty = line({"simulation": {"mistakes": ["open-port@always"]}})
    assert not faulty.verify("REF", check_part="REF-C", sequence=SINGLE).good
    assert (station.runs(lot="L")[0].status, station.lot("L").open_serials) == ("suspect", ("REF-1",))
    with pytest.raises(BenchFault, match="needs a good check first"):
        station.resume()
    with pytest.raises(BenchFault, match="cannot give a baseline"):
        station.verify("REF", sequence=SINGLE, baseline=True)


def test_voiding_a_characterisation_withdraws_what_rests_on_it_and_stops_the_line(line, workdir):
    station = line()

    def void_the_reference(_prompt):
        station.void(1, "The spacer was bent.")
        return "REF-2"

    with pytest.raises(InputError, match="has not been characterised"):
        screen(station, ui=Script("REF", "REF-1", "confirm", void_the_reference))
    assert [(run.dut, run.status, run.verdict) for run in station.runs(lot="L")] == [
        ("REF-1", "suspect", "error")
    ]
    with pytest.raises(InputError, match="no certificate"):
        station.certificate(2, workdir / "c.pdf")


def test_a_pass_does_not_outlive_a_later_failure_even_one_that_is_in_doubt(line, workdir):
    station = line()
    screen(station, GOOD[:1])
    newer = characterise(station)
    screen(station, GOOD[:1], sequence=short("single-connection", limits=ar_limit(0.01)), retest=True)
    with pytest.raises(InputError, match="tested again since, in run 4"):
        station.certificate(2, workdir / "c.pdf")
    station.void(newer.id, "Wrong spacer.")
    assert (station.lot("L").units, station.lot("L").open_serials) == (0, ("REF-1",))
    assert screen(station, GOOD[:1]).runs == 3


def test_a_feed_that_has_failed_cannot_be_skipped(line, monkeypatch):
    station, mistakes = line(), iter([[], ["open-port"], []])
    monkeypatch.setattr(SimulatedOperator, "_mistakes", lambda *_: next(mistakes))
    script = Script()
    screen(station, GOOD[:1], sequence=short("single-connection", limits=ar_limit(0.01)), ui=script)
    assert "skip" in [choice.key for choice in script.asked("step")[0].choices]
    assert "skip" not in [choice.key for choice in script.asked("finding")[0].choices]


def test_a_lossy_feed_cannot_pass_unless_its_loss_is_judged(line):
    station = line()
    station.run(SINGLE, dut="REF-1", reference="REF")
    rig = station.simulation.source
    rig.mount("LOSSY", replace(rig.part("far"), loss_db=0.3))
    loss = {"quantity": "insertion_loss", "band": ["3.6 GHz", "4.2 GHz"], "max_db": 0.5}
    verdicts = [
        station.run(short("single-connection", limits=limits), dut="LOSSY", reference="REF").verdict
        for limits in (ar_limit(0.4), [*ar_limit(0.4), loss], SINGLE.model_dump()["limits"])
    ]
    assert verdicts == ["marginal-pass", "pass", "fail"]


def test_a_sweep_or_a_reference_with_too_few_points_is_refused_before_a_feed_is_bolted(station):
    def coarse(name, points):
        return short(name, sweep=SINGLE.sweep.model_dump() | {"points": points})

    station.run(coarse("reference", 7), dut="REF-2", reference="REF")
    for sequence, words in ((SINGLE, "^REF: "), (coarse("single-connection", 3), "too few points")):
        with pytest.raises(InputError, match=words):
            screen(station, GOOD, sequence=sequence)
    assert len(station.runs()) == 1

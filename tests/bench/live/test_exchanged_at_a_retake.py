"""Another feed that goes on at a retake must not look like the first one, mended."""

from dataclasses import replace

import pytest

from bench.live.identity import own_sweeps
from tests.operators import Answers, feed, short

SINGLE = short("single-connection")
GOOD = feed(like="REF-LOSSY")
LOSSY = replace(GOOD, loss_db=0.3)


def screen(station, *serials, **answers):
    ui = Answers(**answers)
    return station.screen("L", reference="REF", sequence=SINGLE, serials=serials, ui=ui), ui


def mounting(station, serial, part, answer=None):
    return lambda _: station.simulation.source.mount(serial, part) or answer


@pytest.mark.parametrize("label_read", [False, True])
def test_a_loss_that_has_proved_to_be_the_feeds_own_cannot_go_without_a_query(line, label_read):
    station = line()
    station.simulation.source.mount("SN1", LOSSY)
    swap = mounting(station, "SN1", GOOD, "reseat")
    summary, ui = screen(station, "SN1", reseat=[swap], finding=[None, *["label"] * label_read])
    assert "may not be the part that lost power" in ui.asked("finding")[1].message
    assert (summary.final_yield == 1) == label_read


def test_a_retake_after_a_loss_is_compared_with_more_feeds_than_the_last(line, monkeypatch):
    # Two feeds can differ in just the way that a loose joint and a tight one do.
    monkeypatch.setattr(own_sweeps, "another_part", lambda *_, **__: False)
    station = line()
    station.simulation.source.mount("REF-1", GOOD)
    station.simulation.source.mount("SN1", feed(loss_db=0.3, phase_deg=3.5))
    summary, ui = screen(station, "REF-1", "REF-2", "SN1", finding=[mounting(station, "SN1", GOOD)])
    assert "measures just like REF-1" in ui.asked("finding")[1].message
    assert summary.open_serials == ("SN1",)


def test_a_feed_that_has_gone_to_rework_is_not_asked_for_as_the_last_anchor(line):
    station = line()

    def rework_and_stop(_):
        station.rework("L", "REF-3", "A scratched flange")
        return "pause"

    ui = Answers(serial=["REF", "REF-1", "REF-2", "REF-3", rework_and_stop])
    station.screen("L", reference="REF", sequence=SINGLE, ui=ui)
    assert "REF-2" in ui.asked("reseat")[-1].message
    assert [run.sweeps for run in station.runs(lot="L")] == [1, 2, 2]


def test_a_third_feed_that_goes_on_at_the_query_about_a_retest_needs_its_label_read(line):
    station = line()
    for part in (feed(phase_deg=4), feed(phase_deg=-4)):
        station.simulation.source.mount("SN1", part)
        ui = Answers(finding=[mounting(station, "SN1", GOOD, "retake")])
        result = station.run(SINGLE, dut="SN1", reference="REF", ui=ui)
    assert (result.verdict, result.findings[0].code) == ("error", "boltings-differ")


@pytest.mark.parametrize(("phase_deg", "asked"), [(0, False), (1, True)])
def test_an_axial_ratio_that_moves_as_a_loss_goes_brings_a_question(line, monkeypatch, phase_deg, asked):
    monkeypatch.setattr(own_sweeps, "another_part", lambda *_, **__: False)
    station = line()
    station.simulation.source.mount("SN1", replace(GOOD, loss_db=0.12, phase_deg=phase_deg))
    _, ui = screen(station, "SN1", finding=[mounting(station, "SN1", GOOD)])
    assert "Put the same part back: SN1" in ui.asked("finding")[0].message
    assert [prompt.optional for prompt in ui.asked("finding")] == [False, *[True] * asked]
    assert ("like-another" in {each.code for each in station.result(2).findings}) == asked


def test_a_label_that_is_confirmed_after_a_calibration_puts_the_last_run_in_doubt(line):
    station = line()
    for serial in ("SN1", "SN2"):
        station.simulation.source.mount(serial, GOOD)
    screen(station, "SN1")
    station.record_calibration("kit")
    screen(station, "SN2", finding=["label"])
    assert [run.status for run in station.runs(lot="L")] == ["complete", "suspect"]

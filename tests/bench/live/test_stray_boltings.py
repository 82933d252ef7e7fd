"""Wrong feeds and loose joints within a run of boltings. The simulator says what is really on."""

from dataclasses import replace

import numpy as np
import pytest

from tests.operators import Answers, ar_limit, feed, short

GOOD = feed()
OTHER = feed(like="REF-OTHER")
NEAR_THE_LIMIT, TWIN = (replace(GOOD, phase_deg=deg) for deg in (-2.0, -1.45))
SWEEP = short("single-connection").sweep.model_dump() | {"points": 31}
SINGLE = short("single-connection", limits=ar_limit(0.4), sweep=SWEEP)


def screen(station, part, *before, **answers):
    station.simulation.source.mount("SN1", part)
    ui = Answers(**answers)
    station.screen("L", reference="REF", sequence=SINGLE, serials=[*before, "SN1"], ui=ui)
    return station.result(station.runs(dut="SN1")[0].id), ui.asked("finding")


def puts_on(station, part, answer=None):
    return lambda _: station.simulation.source.mount("SN1", part) or answer


def codes(result):
    return {finding.code for finding in result.findings}


def is_of(part, result):
    in_band = (result.frequency_hz >= 3.6e9) & (result.frequency_hz <= 4.2e9)
    return np.abs(result.ports[3].ar_db - part.truth(result.frequency_hz).ar_db[:, 0])[in_band].max() < 0.012


@pytest.mark.parametrize("retaken", [GOOD, OTHER], ids=["the same feed", "another"])
def test_a_loose_joint_brings_one_question_only_if_another_feed_goes_on(line, retaken):
    station = line({"simulation": {"mistakes": ["loose-joint"]}})
    result, asked = screen(station, GOOD, finding=[puts_on(station, retaken), "retake"])
    assert [prompt.optional for prompt in asked] == [False, *[True] * (retaken is OTHER)]
    assert (result.verdict, "like-another" in codes(result)) == ("pass", retaken is OTHER)


def test_a_loss_in_one_mode_is_the_joints_where_the_feed_stands_out_from_the_last(line):
    station = line()
    analytic = type(GOOD)._analytic_modes

    class Leaky(type(GOOD)):
        def _analytic_modes(self, frequency_hz):
            even, odd = analytic(self, frequency_hz)
            return even * np.array([[1, 0.975], [0.975, 1]]), odd

    result, asked = screen(station, Leaky(**vars(GOOD)), "REF-1", finding=[puts_on(station, GOOD)])
    assert (len(asked), result.verdict, codes(result)) == (1, "pass", set())


def test_a_wrong_bolting_leaves_the_mean_though_its_question_was_declined(line):
    station = line()
    result, asked = screen(
        station,
        NEAR_THE_LIMIT,
        "REF-1",
        reseat=[None, puts_on(station, TWIN, "reseat"), "reseat"],
        finding=["next", puts_on(station, NEAR_THE_LIMIT)],
    )
    assert [prompt.optional for prompt in asked] == [True, False, False]
    assert [sweep.step for sweep in result.stored_run.sweeps] == [0, 1, 2, 2, 1]
    assert result.verdict != "pass" and is_of(NEAR_THE_LIMIT, result)


@pytest.mark.parametrize("at_last", [GOOD, feed(like="REF-THIRD")], ids=["the labelled feed", "a third"])
def test_a_first_bolting_that_the_retakes_outvote_is_taken_again_once_the_label_is_read(line, at_last):
    station = line()
    result, asked = screen(
        station,
        replace(OTHER, phase_deg=3.5),
        reseat=[puts_on(station, GOOD, "reseat")],
        finding=[None, "label", puts_on(station, at_last)],
    )
    assert [prompt.step.index for prompt in asked[:3]] == [1, 1, 0]
    if at_last is GOOD:
        assert (len(asked), result.verdict) == (3, "pass") and is_of(GOOD, result)
    else:
        assert "the one whose label was read" in asked[3].message and result.verdict == "error"


def test_a_label_that_was_read_does_not_vouch_for_a_later_bolting(line):
    station = line()
    _, asked = screen(
        station,
        replace(OTHER, loss_db=0.3),
        "REF-1",
        finding=[puts_on(station, NEAR_THE_LIMIT), "label"],
        reseat=[None, puts_on(station, TWIN, "reseat"), "next"],
    )
    assert "bolting 2 is not that of bolting 1" in asked[2].message

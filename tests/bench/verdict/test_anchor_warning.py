"""Which results from one connection are warned that they have had no second bolting."""

from dataclasses import make_dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from bench.analysis.measurement import Budget
from bench.analysis.results import Anchor, Extraction, Finding
from bench.records.analysis import Assessment, Criteria, Outcome
from bench.verdict.anchoring import (
    gain_could_decide,
    is_anchored,
    lacks_anchor,
    with_anchor_warning,
    with_no_anchor_yet,
)

F = np.array([1e9, 2e9])
NOTE = Finding("poor-fit", "note", "")


def ar(worst_db):
    return Outcome("", "axial_ratio", "pass", limit_db=0.4, worst_db=worst_db)


def xpd(ar_db):
    limit_db, worst_db = (20 * np.log10((r + 1) / (r - 1)) for r in (10 ** (0.4 / 20), 10 ** (ar_db / 20)))
    return Outcome("", "xpd", "pass", limit_db=limit_db, worst_db=worst_db)


def warned(*outcomes, due=None, verdict="pass", method="single-connection", anchor=None):
    extraction = Extraction(method, F, {}, findings=(NOTE,), anchor=anchor)
    assessment = Assessment(Criteria(Budget()), extraction, outcomes, verdict)
    return with_anchor_warning(assessment, anchor_due=due, within_db=0.1)


@pytest.mark.parametrize(
    ("outcomes", "near"),
    [
        ([ar(0.1), ar(0.301)], True),
        ([ar(0.299)], False),
        ([xpd(0.301)], True),
        ([xpd(0.299)], False),
        ([Outcome("", "insertion_loss", "pass", limit_db=0.4, worst_db=0.39)], False),
        ([Outcome("", "axial_ratio", "error", limit_db=0.4), Outcome("", "hand", "pass")], False),
    ],
)
def test_only_a_pass_near_a_limit_on_polarization_needs_an_anchor_of_its_own(outcomes, near):
    assert lacks_anchor(warned(*outcomes)) == near
    assert not lacks_anchor(warned(*outcomes, verdict="fail"))


def test_a_due_anchor_is_one_warning_with_its_reason_on_a_sound_result_that_has_none():
    once = warned(due="it is time", verdict="fail")
    note, warning = with_anchor_warning(once, anchor_due="again", within_db=0.1).extraction.findings
    assert (note, warning.code, warning.severity) == (NOTE, "not-anchored", "warning")
    assert "it is time" in warning.message
    for changes in ({"verdict": "error"}, {"method": "spacer"}, {"anchor": Anchor(F, {})}):
        assert not lacks_anchor(warned(due="it is time", **changes))


@pytest.mark.parametrize(
    ("method", "stored_run", "code", "anchored"),
    [
        ("spacer", SimpleNamespace(anchor=None), "poor-fit", True),
        ("single-connection", SimpleNamespace(anchor=None), "poor-fit", False),
        ("single-connection", SimpleNamespace(anchor="named"), "poor-fit", True),
        ("single-connection", SimpleNamespace(anchor="named"), "not-anchored", False),
        ("single-connection", None, "poor-fit", True),
    ],
)
def test_one_connection_is_anchored_if_it_names_an_anchor_and_is_not_warned(
    method, stored_run, code, anchored
):
    result = SimpleNamespace(
        method=method, stored_run=stored_run, findings=[NOTE, Finding(code, "warning", "")]
    )
    assert is_anchored(result) == anchored


def test_a_result_that_no_anchor_has_followed_yet_gains_a_warning_and_keeps_its_remarks():
    note, warning = with_no_anchor_yet(make_dataclass("Result", ["remarks"])((NOTE,))).remarks
    assert (note, warning.code, warning.severity) == (NOTE, "not-anchored", "warning")
    assert "No anchor has followed" in warning.message


def loss(margin_db, u95_db=None, quantity="insertion_loss"):
    return Outcome("", quantity, "pass", margin_db=margin_db, u95_db=u95_db)


@pytest.mark.parametrize(
    ("known_db", "gain_db", "verdict", "outcomes", "decides"),
    [
        (None, 0.1, "pass", [loss(0.09)], True),
        (None, 0.1, "pass", [loss(0.11)], False),
        (None, 0.1, "pass", [loss(0.11, 0.02)], True),
        (None, 0.1, "pass", [loss(0.13, 0.02)], False),
        (None, 0.1, "pass", [loss(0.5), loss(0.09)], True),
        (None, 0.1, "pass", [loss(0.5), loss(0.01, quantity="axial_ratio")], False),
        (None, 0.1, "marginal-pass", [loss(0.0, 0.02)], True),
        (None, 0.1, "marginal-fail", [loss(-0.01, 0.02)], False),
        (None, 0.1, "fail", [loss(-0.1, 0.02)], False),
        pytest.param(None, 0.1, "pass", [], True, id="no limit on loss"),
        pytest.param(None, 0.03, "pass", [loss(0.01)], False, id="a step that flexing explains"),
        pytest.param(-0.04, 0.1, "pass", [loss(0.07)], False, id="known gain was added back"),
        pytest.param(-0.04, 0.1, "pass", [loss(0.05)], True, id="but not the rest"),
        pytest.param(0.04, 0.1, "pass", [loss(0.11)], False, id="known loss stayed in"),
    ],
)
def test_a_gain_could_decide_an_anchor_s_verdict_if_it_exceeds_the_margin_on_loss(
    known_db, gain_db, verdict, outcomes, decides
):
    assessment = SimpleNamespace(verdict=verdict, outcomes=outcomes)
    analysis = SimpleNamespace(recent_loss_db=known_db, assessment=assessment)
    assert gain_could_decide(analysis, excess_loss_db=-gain_db) == decides

"""Builders of a unit's history: runs, checks, decisions and certificates. Run N starts at minute 10·N."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from bench.records.analysis import Outcome
from bench.records.certificate import Certificate, Grounds, Statements
from bench.records.facts import AnalysisFacts, BenchCheck, Foundation, RunFacts
from bench.records.journal import JournalEntry
from bench.records.parts import Decision, Revision
from sequences.limits import Limit
from tests.operators import short

RANKS = ["pass", "marginal-pass", "marginal-fail", "fail"]


def at(minute):
    return datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=minute)


def ar(max_db=0.4, band=(3.6e9, 4.2e9), **more):
    return Limit(quantity="axial_ratio", max_db=max_db, band=band, **more)


def return_loss(min_db):
    return Limit(quantity="return_loss", min_db=min_db, band=(3.6e9, 4.2e9))


def analysis(results, uid="a", **changes):
    """`results` gives each limit its verdict."""
    outcomes = tuple(
        Outcome(limit.label, limit.quantity, verdict, start_hz=3.4e9, stop_hz=4.3e9)
        for limit, verdict in results.items()
    )
    verdict = max(results.values(), key=RANKS.index, default=None)
    facts = AnalysisFacts(uid, "single-connection", (3, 4), tuple(results), "guard-band", outcomes, verdict)
    return replace(facts, **changes)


def entry(kind, cause=None, text=""):
    return JournalEntry(at(0), "Ann", kind, text, cause)


def run(number, *analyses, **changes):
    analyses = tuple(analysis(each) if isinstance(each, dict) else each for each in analyses)
    minute = 10 * number
    facts = RunFacts(
        id=number,
        uid=f"run {number}",
        lot="L",
        status="complete",
        started_at=at(minute),
        swept=(at(minute + 1), at(minute + 2)),
        analyses=analyses,
    )
    return replace(facts, **changes)


def check(minute, passed, since=0, **more):
    return BenchCheck(
        run_id=minute, uid=f"check {minute}", at=at(minute), passed=passed, since=at(since), **more
    )


def foundation(status, **more):
    return [Foundation(run_id=9, uid="reference", role="characterisation", status=status, **more)]


PASS, FAIL = {ar(): "pass"}, {ar(): "fail"}
LIMITS = {"AR": ar(), "Match": return_loss(25)}
SEQUENCE = short("single-connection")
SUSPECT = {"status": "suspect", "journal": (entry("suspect", "check"),)}
VOIDED = {"status": "void", "journal": (entry("void", text="Voided: the wrong feed."),)}
SKIPPED = {"status": "void", "journal": (entry("skipped"),)}
PAUSED = {"status": "unfinished"}


def attempt(number, test, verdict="pass", **changes):
    """A run of one of the tests in LIMITS."""
    return run(number, {LIMITS[test]: verdict}, sequence_name=test, **changes)


def revision(**limits):
    """A part number with one test for each limit."""
    tests = (SEQUENCE.model_copy(update={"name": name, "limits": (each,)}) for name, each in limits.items())
    return Revision(
        part_number="POL",
        revision="A",
        approved_at=at(0),
        approved_by="Eve",
        reason="Drawing",
        max_attempts=3,
        sequences=tuple(tests),
    )


def decision(kind, after, basis=None):
    """Made between run `after` and the next."""
    return Decision(
        uid=f"{kind} {after}",
        at=at(10 * after + 5),
        engineer="Eve",
        kind=kind,
        lot="L",
        dut="SN",
        simulated=False,
        reason="Seen",
        basis=basis,
    )


TESTS = {"AR": "run 1", "Loss": "run 2"}


def issue(run_id=1, test="AR", **changes):
    plain = Certificate(
        number=f"No. {run_id}",
        run_id=run_id,
        run_uid=f"run {run_id}",
        analysis_uid="analysis",
        dut="SN",
        lot="L",
        simulated=False,
        verdict="pass",
        issued_at=at(0),
        issued_by="Li",
        statements=Statements(title="Title", word="Word", conclusion="So it is."),
        grounds=Grounds(test_name=test, sweeps=1, tests=TESTS),
    )
    return replace(plain, **changes)

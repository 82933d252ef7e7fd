"""When the check part is due, and what it is compared with."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.results import Extraction, PortResult
from bench.errors import BenchFault, InputError
from bench.line.verification import due_check_part, require_verified
from bench.live.session import Session, SessionContext
from bench.settings import LineRules
from tests.bench.stored import FREQUENCY_HZ, SINGLE, store_run
from tests.operators import Script, characterise, feed, short

TURNED = short("back-to-back")


@pytest.fixture
def session(make_station):
    """Of the simulated station A."""
    station = make_station({"station": "A"})
    context = SessionContext(station.store, station.settings, station.simulation, "Ann", Script())
    with closing(Session(context, SINGLE)) as session:
        yield session


def record(store, hours, verdict="pass", **changes):
    return store_run(store, hours, verdict, **{"simulated": True} | changes)


def check(store, hours, verdict="pass", **changes):
    return record(store, hours, verdict, purpose="verification", dut="USED", **changes)


def due(session, starting=False, **rules):
    line = LineRules(check_part="CHECK", **rules) if rules else LineRules()
    session.settings = session.settings.model_copy(update={"line": line})
    return due_check_part(session, "REF", starting=starting)


def test_a_check_is_due_at_the_start_and_after_a_time_or_a_count_of_feeds(session):
    store = session.store
    assert due(session, starting=True) is None
    assert due(session, verify_at_start=True) is None
    assert due(session, starting=True, verify_at_start=True) == "CHECK"
    assert due(session, verify_every="4 h") == due(session, verify_every_feeds=9) == "CHECK"

    record(store, 6)
    check(store, 5)
    # These are not of this bench.
    for changes in ({"station": "B"}, {"reference": "OTHER"}, {"simulated": False}):
        check(store, 1, **changes)
    assert due(session, verify_every="4.9 h") == "CHECK"
    assert due(session, verify_every="5.1 h") is None

    for changes in ({}, {}, {"purpose": "baseline"}, {"status": "unfinished"}):
        record(store, 2, **changes)
    assert due(session, verify_every_feeds=2) == "CHECK"
    assert due(session, verify_every_feeds=3) is None


@pytest.mark.parametrize("failure", [{"verdict": "error"}, {"status": "unfinished"}])
def test_a_check_that_was_not_passed_stops_the_bench_until_a_good_one(session, failure):
    due(session, verify_at_start=True)
    require_verified(session, "REF")
    check(session.store, 2, **failure)
    assert (due(session, verify_at_start=True), due(session)) == ("CHECK", "USED")
    with pytest.raises(BenchFault, match="--reference REF --check-part USED"):
        require_verified(session, "REF")
    check(session.store, 1)
    assert due(session) is None


def test_a_sequence_with_no_characterisation_has_no_check(session, station):
    check(session.store, 1, "error")
    session.sequence = TURNED
    assert due(session) is None
    with pytest.raises(InputError, match="single-connection sequence"):
        station.verify("REF", check_part="CHECK", sequence=TURNED)


def test_a_check_part_is_compared_with_its_baseline_or_else_its_first_full_result(line):
    station = line()
    curve = np.full(len(FREQUENCY_HZ), 0.1)
    full = PortResult(curve, curve, insertion_loss_db=curve, insertion_loss_u95_db=curve)

    def result(hours, port=full, **changes):
        extraction = Extraction("single-connection", FREQUENCY_HZ, {3: full, 4: port} if port else {})
        return record(station.store, hours, **{"extraction": extraction, "dut": "REF-C"} | changes)

    def verify():
        return station.verify("REF", check_part="REF-C", sequence=SINGLE).result.stored_run.run

    for port in (None, replace(full, ar_db=None), replace(full, insertion_loss_db=None)):
        result(9, port)
    for changes in ({"verdict": "error"}, {"simulated": False}, {"dut": "OTHER"}, {"status": "unfinished"}):
        result(8, **changes)
    result(7, purpose="verification")
    with pytest.raises(InputError, match="REF-C has no stored result"):
        verify()
    first, _ = result(6), result(5)
    assert verify().provenance.baseline == first.uid
    _, latest = result(4, purpose="baseline"), result(3, purpose="baseline")
    assert verify().provenance.baseline == latest.uid


def test_a_changed_check_part_fails_the_bench_which_then_gives_no_baseline(line):
    station = line({"line": {"check_part": "REF-C"}})

    def verify(**options):
        return station.verify("REF", sequence=SINGLE, **options)

    baseline = verify(baseline=True)
    run = baseline.result.stored_run.run
    assert (baseline.good, run.purpose, run.dut, run.reference) == (True, "baseline", "REF-C", "REF")
    good = verify()
    assert (good.good, good.result.verdict, good.suspects) == (True, "pass", ())
    assert verify(baseline=True).good
    station.run(SINGLE, dut="REF-1", reference="REF")

    station.simulation.source.mount("REF-C", feed(phase_deg=2, like="REF-C"))
    bad = verify()
    assert (bad.good, [run.dut for run in bad.suspects]) == (False, ["REF-1"])
    assert [outcome.verdict for outcome in bad.result.outcomes] == ["fail", "pass"]
    [finding] = [each for each in bad.result.findings if each.code == "verification-failed"]
    assert (finding.severity, finding.message[:24]) == ("error", "Axial ratio differs from")
    assert bad.failure.endswith("test them again: REF-1.")
    with pytest.raises(BenchFault, match="cannot give a baseline"):
        verify(baseline=True)
    characterise(station)
    assert verify(baseline=True).good


def test_a_check_part_that_goes_on_again_does_not_pass_for_the_first_feed(line):
    station, sequence, ui = line(), short("single-connection"), Script()
    for serial in ("CHECK", "SN1"):
        station.simulation.source.mount(serial, feed())
    for baseline in (True, False):
        station.verify("REF", check_part="CHECK", sequence=sequence, baseline=baseline)
    assert station.run(sequence, dut="SN1", reference="REF", ui=ui).verdict == "error"
    assert "measures just like CHECK" in ui.asked("finding")[0].message

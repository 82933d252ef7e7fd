from dataclasses import replace

import pytest

from bench.analysis.checks.review import check
from bench.analysis.checks.same_port import PortEvidence, PortMarks
from bench.analysis.extraction import extract
from bench.analysis.measurement import AnalysisError, Budget
from tests.bench.analysis.benches import Bench
from tests.bench.analysis.exchanged import evidence_at_a_retest, one_port_run, outcome


@pytest.mark.parametrize("change", ["rework", "reference", "way round"])
@pytest.mark.parametrize("exchanged", [False, True])
def test_the_port_is_known_across_a_calibration_and_one_more_change(change, exchanged):
    evidence = evidence_at_a_retest(Bench(1, points=11), 2, ("calibration", change), exchanged=exchanged)
    assert outcome(evidence, meant_same=not exchanged) == "accepted"
    assert outcome(evidence, meant_same=exchanged) != "accepted"
    assert outcome(evidence, meant_same=True).startswith("stopped") == exchanged


def test_runs_on_other_frequencies_and_analysers_are_compared():
    fine, coarse = Bench(1, points=31, span_hz=(3.5e9, 4.1e9)), Bench(1, points=11)
    before = PortMarks.of(fine.run(one_port_run(fine, 4)), Budget())
    for exchanged in (False, True):
        now = PortMarks.of(coarse.run(one_port_run(coarse, 2, exchanged=exchanged)), Budget())
        assert PortEvidence.between(now, before, same_reference=True).certain(same=not exchanged)


def test_findings_from_port_2_name_the_real_ports_and_two_runs_are_not_mixed():
    bench = Bench(1, points=11)
    from_1 = one_port_run(bench, 2)
    from_2 = [
        replace(sweep, ports=(2, 7 - sweep.ports[1])) for sweep in one_port_run(bench, 2, exchanged=True)
    ]
    not_moved = replace(from_2[0], ports=(2, 3))
    (finding,) = check(bench.run([*from_2[:4], not_moved], ports_known=True))
    assert "on port 3: the receiver is on port 4, not on port 3" in finding.message
    with pytest.raises(AnalysisError, match="They are two runs"):
        extract(bench.run([*from_1, *from_2]))
    with pytest.raises(AnalysisError, match="cannot be 'published'"):
        extract(bench.run(from_2), method="published")

"""The cases of recall and replacement that take long to bring about on a bench."""

from dataclasses import replace

import pytest

from bench.records.certificate import Certificate, Grounds, Statements
from bench.records.run import now
from bench.verdict.recall import PresentFacts, recall_reason
from bench.verdict.reissue import next_issue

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
        issued_at=now(),
        issued_by="Li",
        statements=Statements(title="Title", word="Word", conclusion="So it is."),
        grounds=Grounds(test_name=test, sweeps=1, tests=TESTS),
    )
    return replace(plain, **changes)


@pytest.mark.parametrize(
    ("verdict", "changes", "reason"),
    [
        ("pass", {"status": "unfinished", "under_test": True}, "swept again"),
        ("pass", {"sweeps": 2}, "swept again"),
        ("pass", {"tests": TESTS | {"AR": "run 3"}}, "not one of those"),
        ("pass", {"tests": TESTS | {"Loss": "run 3"}}, "stands for the test Loss"),
        ("pass", {"unit_verdict": None, "tests_elsewhere": True}, None),
        ("pass", {"withheld": "It failed.", "tests_elsewhere": True}, "It failed."),
        ("marginal-pass", {"withheld": "It failed."}, "It failed."),
        ("fail", {"tests": TESTS | {"AR": "run 3"}}, None),
        ("fail", {"verdict": "pass"}, "verdict is now pass"),
        (None, {"status": "void"}, "void"),
    ],
)
def test_what_recalls_a_certificate(verdict, changes, reason):
    as_issued = PresentFacts(verdict=verdict, sweeps=1, unit_verdict="pass", tests=TESTS)
    assert recall_reason(issue(verdict=verdict), as_issued) is None
    found = recall_reason(issue(verdict=verdict), replace(as_issued, **changes))
    assert reason in found if reason else found is None


def test_a_recalled_certificate_is_replaced_by_one_of_its_own_test():
    recalled = issue(2, "Loss", recalled_at=now(), recall_reason="Void")
    assert next_issue(issue(3, "AR"), [recalled]).replaces is None
    assert next_issue(issue(1, "Loss", verdict="fail"), [recalled]).replaces is None
    assert next_issue(issue(3, "Loss"), [recalled]).replaces == "No. 2"


def test_a_signature_with_a_password_replaces_one_without_and_not_the_reverse():
    named, proven = issue(signer="Eve"), issue(number="New", signer="Eve", signer_proven=True)
    assert next_issue(proven, [named]).replaces == named.number
    assert next_issue(named, [proven]) == proven

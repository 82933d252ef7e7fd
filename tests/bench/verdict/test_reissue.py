"""What asking for a certificate again gives, by "Issuing again" in docs/certificates.md."""

from dataclasses import replace

import pytest

from bench.verdict.reissue import next_issue
from tests.bench.verdict.histories import at, issue

RECALLED = {"recalled_at": at(5), "recall_reason": "The run is void."}
LABORATORY = {"laboratory": "Lab", "address": "1 Road", "place": "Hall 2"}


def saying(paper=None, /, **statements):
    paper = paper or issue(number="New")
    return replace(paper, statements=replace(paper.statements, **statements))


@pytest.mark.parametrize("asked", [{}, {"customer": "Orbit"}, LABORATORY])
def test_with_nothing_changed_the_same_certificate_is_given(asked):
    first = saying(issue(), customer="Orbit", **LABORATORY)
    assert next_issue(saying(**asked), [first]) is first


@pytest.mark.parametrize("customer", [None, "Orbit"])
def test_a_request_with_no_signer_gets_the_latest_signed_certificate(customer):
    signed = [saying(issue(number=number, signer="Eve"), customer="Orbit") for number in "ABC"]
    assert next_issue(saying(customer=customer, place="Elsewhere"), signed) is signed[-1]


@pytest.mark.parametrize(
    ("asked", "changed"),
    [
        (saying(customer="Other"), "customer"),
        (saying(laboratory="Lab"), "laboratory"),
        (saying(address="1 Road"), "laboratory's address"),
        (saying(place="Hall 2"), "place"),
        (saying(conclusion="Otherwise."), "conclusion"),
        (saying(limits=(("AR", "0.2 dB", "4 GHz", "0.2 dB", "PASS"),)), "results"),
        (saying(title="Another"), "wording"),
        (issue(number="New", signer="Eve"), "signature"),
        (
            saying(issue(number="New", signer="Eve"), customer="Other", item=(("Lot", "L"),)),
            "customer, lot, signature",
        ),
    ],
)
def test_any_other_change_gives_a_new_number_that_names_the_old_one_and_what_changed(asked, changed):
    new = next_issue(asked, [saying(issue(), customer="Orbit")])
    assert (new.number, new.replaces, new.customer) == ("New", "No. 1", asked.customer or "Orbit")
    assert new.amendment == f"Replaces No. 1 of 2026-01-01. Changed: {changed}."


@pytest.mark.parametrize(
    "asked", [{"laboratory": "B"}, {"address": "B"}, {"place": "B"}, {"test": (("Day", "2"),)}]
)
def test_another_laboratory_or_another_test_inherits_nothing_of_the_old_laboratory(asked):
    new = next_issue(saying(**asked), [saying(issue(), **LABORATORY)])
    assert new.statements == saying(**asked).statements


@pytest.mark.parametrize(
    ("run_id", "more"), [(1, ""), (3, " These results are from another test of the part.")]
)
def test_a_recall_is_final_and_the_new_certificate_says_why_it_was_made(run_id, more):
    new = next_issue(issue(run_id, number="New"), [issue(**RECALLED)])
    assert new.number == "New"
    assert new.amendment == f"Replaces No. 1 of 2026-01-01, which was recalled. The run is void.{more}"


@pytest.mark.parametrize(
    ("asked", "earlier", "replaces"),
    [
        pytest.param(issue(3), [issue(1)], None, id="another run's stands"),
        pytest.param(issue(3), [issue(1, replaced_by="No. 2", **RECALLED)], None, id="already replaced"),
        pytest.param(issue(3, verdict="fail"), [issue(2, **RECALLED)], "No. 2", id="a failed retest"),
        pytest.param(issue(1), [issue(2, **RECALLED)], "No. 2", id="an earlier pass stands again"),
        pytest.param(issue(1), [issue(1, **RECALLED), issue(2, **RECALLED)], "No. 1", id="its own run first"),
        pytest.param(
            issue(3), [issue(1, **RECALLED), issue(2, "Old", **RECALLED)], "No. 1", id="then its test"
        ),
    ],
)
def test_a_new_certificate_replaces_the_recalled_one_nearest_to_it(asked, earlier, replaces):
    assert next_issue(asked, earlier).replaces == replaces


def test_a_recalled_certificate_is_replaced_by_one_of_its_own_test():
    recalled = issue(2, "Loss", recalled_at=at(5), recall_reason="Void")
    assert next_issue(issue(3, "AR"), [recalled]).replaces is None
    assert next_issue(issue(1, "Loss", verdict="fail"), [recalled]).replaces is None
    assert next_issue(issue(3, "Loss"), [recalled]).replaces == "No. 2"


def test_a_signature_with_a_password_replaces_one_without_and_not_the_reverse():
    named, proven = issue(signer="Eve"), issue(number="New", signer="Eve", signer_proven=True)
    assert next_issue(proven, [named]).replaces == named.number
    assert next_issue(named, [proven]) == proven

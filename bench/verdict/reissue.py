"""Whether an earlier issue answers a request for a certificate, or which one a new issue replaces."""

from collections.abc import Sequence
from dataclasses import replace

from bench.records.certificate import Certificate, NoCertificate, Statements

_PLAIN_STATEMENTS = {
    "laboratory": "laboratory",
    "address": "laboratory's address",
    "place": "place",
    "customer": "customer",
    "conclusion": "conclusion",
    "limits": "results",
}


def next_issue(draft: Certificate, earlier: Sequence[Certificate]) -> Certificate:
    """One of the unit's `earlier` issues (oldest first), or else the draft with what it inherits.

    A request with no signer never displaces a signed issue that stands.
    """
    own = [each for each in earlier if each.run_uid == draft.run_uid]
    current = [each for each in own if each.status == "current"]
    if draft.signer is None and (signed := [each for each in current if each.signer]):
        if found := [each for each in signed if draft.customer in (None, each.customer)]:
            return found[-1]
        raise NoCertificate(
            f"Certificate {signed[-1].number} is signed by {signed[-1].signer}, so only another signed issue "
            "can name a different customer. Have an engineer sign it."
        )
    for each in reversed(current):
        said = (_inherited(draft.statements, each.statements), draft.grounds, draft.signer)
        if said == (each.statements, each.grounds, each.signer) and each.signer_proven >= draft.signer_proven:
            return each
    if not (candidates := current or _unanswered_recalls(draft, earlier) or own):
        return draft
    last = candidates[-1]
    draft = replace(draft, statements=_inherited(draft.statements, last.statements))
    return replace(draft, replaces=last.number, amendment=_amendment(draft, last))


def _unanswered_recalls(draft: Certificate, earlier: Sequence[Certificate]) -> list[Certificate]:
    """The likeliest predecessor comes last. That of another approved test awaits its own successor."""
    name = draft.grounds.test_name
    found = [
        each
        for each in earlier
        if each.recalled
        and not each.replaced_by
        and (draft.accepts or draft.run_id >= each.run_id)
        and (each.grounds.test_name == name or each.grounds.test_name not in draft.grounds.tests)
    ]
    return sorted(found, key=lambda each: (each.run_uid == draft.run_uid, each.grounds.test_name == name))


def _inherited(new: Statements, old: Statements) -> Statements:
    """A station that names no laboratory leaves that of the earlier issue on the same run as it is."""
    new = replace(new, customer=new.customer or old.customer)
    if new.laboratory or new.address or new.place or new.test != old.test:
        return new
    return replace(new, laboratory=old.laboratory, address=old.address, place=old.place)


def _amendment(new: Certificate, old: Certificate) -> str:
    """ISO/IEC 17025, 7.8.8: a new issue names the original, what has changed, and why."""
    named = f"Replaces {old.number} of {old.issued_at:%Y-%m-%d}"
    retested = " These results are from another test of the part." * (new.run_uid != old.run_uid)
    if old.recalled:
        return f"{named}, which was recalled. {(old.recall_reason or '').rstrip('.')}.{retested}"
    now, before = new.statements, old.statements
    changed = [
        word for name, word in _PLAIN_STATEMENTS.items() if getattr(now, name) != getattr(before, name)
    ]
    facts = {*now.item, *now.test} ^ {*before.item, *before.test}
    changed += sorted({heading.lower() for heading, _ in facts})
    changed += ["signature"] * ((new.signer, new.signer_proven) != (old.signer, old.signer_proven))
    return f"{named}. Changed: {', '.join(changed) or 'wording'}."

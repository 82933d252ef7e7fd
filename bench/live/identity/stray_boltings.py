"""What must be taken again once a run's boltings have disagreed. The runs here are at the flanges.

The checks blame the later bolting. But the first may be the odd one, and a wrong feed may have been on for
more boltings than the one that gave it away.
"""

from collections.abc import Iterator
from dataclasses import replace

from bench.analysis.checks.boltings import another_part
from bench.analysis.checks.retakes import Retake
from bench.analysis.results import Characterisation, Finding
from bench.live.identity.labels import IdentityDoubt, labelled, since_the_label
from bench.live.identity.own_sweeps import errors_of, has_several_boltings, through_the_ports
from bench.records.journal import BOLTINGS_DIFFER, LABEL_CONFIRMED
from bench.records.run import Run, StoredRun, SweepRecord

_OUTVOTED = "The retake agrees with the sweep before it, and neither agrees with bolting 1."
#: A bolting from before the stray one was found must be so many times nearer to the first, as a power.
_CLEARLY = 2.0


def stray_bolting(
    stored_run: StoredRun, errors: list[Finding], reference: Characterisation | None
) -> IdentityDoubt | None:
    """`errors` are those of the run's own sweeps."""
    current = stored_run.current_sweeps
    if reference is None or not 1 < len(current) < len(stored_run.sweeps):
        return None
    if not has_several_boltings(stored_run):
        return None
    if doubt := _first_is_due(stored_run) or _new_first_is_another(stored_run, reference):
        return doubt
    return (
        _first_outvoted(stored_run, errors, reference) if errors else _like_the_stray(stored_run, reference)
    )


def _first_outvoted(
    stored_run: StoredRun, errors: list[Finding], reference: Characterisation
) -> IdentityDoubt | None:
    """The majority must not decide which feed is meant, so the label does."""
    run, (*earlier, sweep) = stored_run.run, stored_run.sweeps
    place = [each.step for each in stored_run.current_sweeps].index(sweep.step)
    blamed = {each.code for each in errors if each.sweep == place}
    if any(each.sweep == 0 for each in errors) or not blamed or blamed - {BOLTINGS_DIFFER, "bad-joint"}:
        return None
    if earlier[-1].step != sweep.step or _differ(run, earlier[-1], sweep, reference):
        return None
    message = (
        f"{_OUTVOTED} Read the label of the part that is bolted on. If it reads {run.dut}, say so, and "
        f"bolting 1 is taken again. Otherwise put {run.dut} back."
    )
    finding = Finding(BOLTINGS_DIFFER, "error", message, sweep=place)
    return IdentityDoubt(finding, label_settles=True, comes_first=True)


def _first_is_due(stored_run: StoredRun) -> IdentityDoubt | None:
    swept_at = stored_run.current_sweeps[0].taken_at
    if not any(
        entry.kind == LABEL_CONFIRMED and _OUTVOTED in entry.text and entry.at > swept_at
        for entry in stored_run.journal
    ):
        return None
    message = f"Bolting 1 had a loose joint or another feed, so it is taken again with {stored_run.run.dut}."
    return IdentityDoubt(Finding(BOLTINGS_DIFFER, "error", message, sweep=0))


def _new_first_is_another(stored_run: StoredRun, reference: Characterisation) -> IdentityDoubt | None:
    """Or else the checks would blame the bolting whose label was read."""
    run, (known, *_), sweep = stored_run.run, since_the_label(stored_run), stored_run.sweeps[-1]
    if sweep.step != 0 or known.step == 0 or not _differ(run, known, sweep, reference):
        return None
    message = (
        f"This part does not measure as the one whose label was read. Read the label of the part that is "
        f"bolted on, and put {run.dut} back if need be."
    )
    finding = Finding(BOLTINGS_DIFFER, "error", message, sweep=0)
    return IdentityDoubt(finding, label_settles=True, comes_first=True)


def _differ(run: Run, one: SweepRecord, other: SweepRecord, reference: Characterisation) -> bool:
    before, after = (through_the_ports(run, each).s for each in (one, other))
    both = before, after, one.frequency_hz, reference, run.provenance.budget
    return another_part(*both) or Retake.of(*both).in_the_feed


def _like_the_stray(stored_run: StoredRun, reference: Characterisation) -> IdentityDoubt | None:
    """A turned bolting of another feed can pass for a small change of the reference."""
    run, (first, *later) = stored_run.run, stored_run.current_sweeps

    def distance(one: SweepRecord, other: SweepRecord) -> float:
        before, after = (through_the_ports(run, each).s for each in (one, other))
        return Retake.of(before, after, one.frequency_hz, reference, run.provenance.budget).distance

    for stray, retake in _strays(stored_run, reference):
        for place, sweep in enumerate(later, start=1):
            share = _CLEARLY if sweep.taken_at < retake.taken_at else 1
            if labelled(stored_run, sweep) or share * distance(first, sweep) < distance(stray, sweep):
                continue
            message = (
                f"Bolting {sweep.step + 1} may be of the feed that did not agree with the others. Read the "
                f"label of the part that is bolted on, and put {run.dut} back if need be."
            )
            # A label says nothing of what was on for an earlier sweep.
            on_now = sweep is stored_run.sweeps[-1]
            return IdentityDoubt(Finding(BOLTINGS_DIFFER, "error", message, sweep=place), on_now)
    return None


def _strays(stored_run: StoredRun, reference: Characterisation) -> Iterator[tuple[SweepRecord, SweepRecord]]:
    """Each bolting that was taken again as that of another feed, with its retake."""
    sweeps = stored_run.sweeps
    for count, retake in enumerate(sweeps):
        then = replace(stored_run, sweeps=sweeps[:count])
        steps = [each.step for each in then.current_sweeps]
        if len(steps) < 2 or retake.step not in steps:
            continue
        place = steps.index(retake.step)
        if place == 0:
            journal = tuple(entry for entry in then.journal if entry.at <= retake.taken_at)
            strayed = _first_is_due(replace(then, journal=journal)) is not None
        else:
            strayed = any((e.code, e.sweep) == (BOLTINGS_DIFFER, place) for e in errors_of(then, reference))
            # Against a first bolting that has since been taken again, it may well have been the right one.
            strayed = strayed and then.current_sweeps[0] is stored_run.current_sweeps[0]
        if strayed:
            yield then.current_sweeps[place], retake

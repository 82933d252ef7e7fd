"""Whether all the sweeps of a turned run are of one part, where the later ones speak against the first.

The majority must not decide that: the first sweep would be taken again, and the run would end wholly of
another part. So that sweep stays a witness. Its retake shows which part is on, or else the label does.
"""

from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from bench.analysis.checks.both_passes import PASSES_DIFFER
from bench.analysis.checks.changed_part import (
    agrees_with_the_first_pass,
    may_lose_power,
    step_in_ar_db,
    unlike_its_retake,
)
from bench.analysis.checks.cross_pass import ECHO_MISFIT
from bench.analysis.checks.joints import MISFIT
from bench.analysis.checks.other_part import another_coupling
from bench.analysis.checks.receiver import another_at_this_hole, step_in_the_pass
from bench.analysis.checks.review import check
from bench.analysis.results import Finding
from bench.live.identity.labels import IdentityDoubt
from bench.live.identity.likeness import passes_of
from bench.live.identity.pauses import after_each_pause
from bench.live.identity.replaced_first import clearly_another_part
from bench.records.journal import (
    BEGUN_AGAIN,
    BOLTINGS_DIFFER,
    CALIBRATION_CHANGED,
    LABEL_CONFIRMED,
    PART_QUERIED,
)
from bench.records.result import measurement_of
from bench.records.run import StoredRun, SweepRecord
from sequences.connections import CONNECTIONS

_TWO_PASSES = "The parts do not reflect in this pass as they did in the other."
_STEP = "The part's own reflection changes within the first pass."
#: So many of a run's latest retakes are looked at again.
_LOOK_BACK = 8


@dataclass(frozen=True)
class Exchange:
    doubt: IdentityDoubt
    #: A retake has shown that the first part is on the bench, so the sweeps in between were not of it.
    first_part_is_back: bool = False


def exchange(stored_run: StoredRun, errors: list[Finding]) -> Exchange | None:
    """`errors` are those of the run's own sweeps."""
    run = stored_run.run
    if not run.sequence.turned or run.provenance.source == "replay":
        return None
    stored_run = stored_run.at_the_flanges()
    turned = [each for each in stored_run.sweeps if CONNECTIONS[each.connection].turned and not each.third]
    for ports in dict.fromkeys(each.ports for each in turned):
        if found := _in_series(stored_run, [each for each in turned if each.ports == ports], errors):
            return found
    return _left_from_another_part(stored_run, errors) or _between_the_passes(stored_run, errors)


def begun_again_text(stored_run: StoredRun, why: str) -> str:
    """The latest sweep is of the part on the bench, so it alone still counts."""
    return f"The angles of the first {len(stored_run.sweeps) - 1} sweeps are taken again, since {why}."


def _in_series(stored_run: StoredRun, series: list[SweepRecord], errors: list[Finding]) -> Exchange | None:
    # A sweep has been accepted once another step has followed it.
    witness = next((one for one, following in pairwise(series) if one.step != following.step), None)
    if witness is None:
        return None
    current = stored_run.current_sweeps
    place = [each.step for each in current].index(witness.step)
    first = current[place]
    replaced, budget = first is not witness, stored_run.run.provenance.budget
    if replaced and any(each.sweep == place and each.code != "bad-joint" for each in errors):
        return None
    retaken = replaced and _was_queried(stored_run, first)
    unlike = retaken and unlike_its_retake(witness.s, measurement_of(stored_run), place, budget)
    if retaken and first.s.shape[-1] == 2 and not _recalibrated(stored_run):
        unlike = unlike or another_at_this_hole(witness.s, first.s, budget)
    if replaced and not _recalibrated(stored_run):
        unlike = unlike or clearly_another_part(witness, first, stored_run)
    # The rest of a pass that was in doubt must not outvote the part that has been put back.
    unlike = unlike or (retaken and bool(errors) and _TWO_PASSES in _query_answered(stored_run))
    if unlike or (replaced and _another_at_another_hole(stored_run, witness, first)):
        return Exchange(_doubt(stored_run, place, "This part does not measure as the run's first sweep did."))
    seen = _outvoted(stored_run, series, place, errors) or _changed_in_a_pause(stored_run, series, errors)
    seen = seen or _step_in_the_first_pass(stored_run, series, errors)
    is_back = retaken and first is series[-1]
    # The other part's sweeps may now fit just well enough, and must go all the same.
    # A query about a whole pass leaves no witness in it, so there a like retake shows nothing.
    if is_back and not seen and (query := _query_answered(stored_run)) and _TWO_PASSES not in query:
        seen = "The sweeps before this retake did not fit the first."
    return Exchange(_doubt(stored_run, place, seen), is_back) if seen else None


def _query_answered(stored_run: StoredRun) -> str:
    """The words of the query that the latest sweep answers, if any."""
    since = stored_run.sweeps[-2].taken_at
    return " ".join(e.text for e in stored_run.journal if e.kind == PART_QUERIED and e.at >= since)


def _left_from_another_part(stored_run: StoredRun, errors: list[Finding]) -> Exchange | None:
    """Once one of another part's sweeps is retaken, the rest may be too few to stand out."""
    sweeps, budget = stored_run.sweeps, stored_run.run.provenance.budget
    steps = [each.step for each in sweeps]
    retakes = [n for n, step in enumerate(steps) if step in steps[:n]]
    for count in [] if errors else retakes[-_LOOK_BACK:]:
        then = replace(stored_run, sweeps=sweeps[:count])
        found, swept = check(measurement_of(then), budget), then.current_sweeps
        of_another = {swept[e.sweep].step for e in found if e.code == BOLTINGS_DIFFER and e.sweep is not None}
        if steps[count] in of_another and (left := of_another - set(steps[count:])):
            message = (
                f"The sweep at {stored_run.run.plan[min(left)].name} was taken while another part seemed to "
                f"be on. See that the label reads {stored_run.run.dut}, and sweep again."
            )
            place = [each.step for each in stored_run.current_sweeps].index(min(left))
            return Exchange(IdentityDoubt(Finding(BOLTINGS_DIFFER, "error", message, sweep=place)))
    return None


def _between_the_passes(stored_run: StoredRun, errors: list[Finding]) -> Exchange | None:
    """Asked until the label has been read. If the passes then still differ, that withholds a pass."""
    current = stored_run.current_sweeps
    second = [n for n, each in enumerate(current) if each.ports != current[0].ports]
    if errors or len(second) < 3 or not stored_run.run.provenance.two_passes:
        return None
    if any(entry.kind == LABEL_CONFIRMED and _TWO_PASSES in entry.text for entry in stored_run.journal):
        return None
    found = check(measurement_of(stored_run), stored_run.run.provenance.budget)
    if not any(each.code == PASSES_DIFFER for each in found):
        return None
    oldest = min(second, key=lambda n: current[n].taken_at)
    return Exchange(_doubt(stored_run, oldest, _TWO_PASSES))


def _was_queried(stored_run: StoredRun, retake: SweepRecord) -> bool:
    """A later query, as about the other pass, does not make a mended joint its answer."""
    lately = takewhile(lambda entry: entry.kind != BEGUN_AGAIN, reversed(stored_run.journal))
    following = [each.taken_at for each in stored_run.sweeps if each.taken_at > retake.taken_at][:1]
    return any(entry.kind == PART_QUERIED and all(entry.at <= at for at in following) for entry in lately)


def _another_at_another_hole(stored_run: StoredRun, witness: SweepRecord, first: SweepRecord) -> bool:
    """Another part need not have been bolted on at the same holes, so the first sweep may seem turned."""
    budget, sweeps = stored_run.run.provenance.budget, stored_run.sweeps
    if first.s.shape[-1] == 2 or not another_coupling(witness.s, first.s, budget):
        return False
    since = next(n for n, each in enumerate(sweeps) if each is witness) + 1
    until = next(n for n in range(since, len(sweeps)) if sweeps[n].step == witness.step)
    then = replace(stored_run, sweeps=sweeps[:until])
    measurement, place = measurement_of(then), [each.step for each in then.current_sweeps].index(witness.step)
    turned = any((each.code, each.sweep) == ("wrong-angle", place) for each in check(measurement, budget))
    return turned and not may_lose_power(measurement, place)


def _outvoted(
    stored_run: StoredRun, series: list[SweepRecord], place: int, errors: list[Finding]
) -> str | None:
    current = stored_run.current_sweeps
    blamed = {
        current[each.sweep].step for each in errors if each.code == "bad-joint" and each.sweep is not None
    }
    # A new calibration makes a step in the terms, as another part does. Only the retake tells them apart.
    stepped = _recalibrated(stored_run) and any(
        e.code == BOLTINGS_DIFFER or _is_sheer_misfit(stored_run, e) for e in errors
    )
    for later in after_each_pause(stored_run):
        before = {each.step for each in series} - {each.step for each in later}
        if before and (before <= blamed or stepped) and any(each is series[-1] for each in later):
            return "The sweeps since the pause do not fit those before it."
    if any(each.sweep == place and _is_sheer_misfit(stored_run, each) for each in errors):
        return "The later sweeps do not fit the first, and no power is missing."
    misfit = any(e.sweep == place and (ECHO_MISFIT in e.message or MISFIT in e.message) for e in errors)
    if (
        misfit
        and series[0].s.shape[-1] == 2
        and agrees_with_the_first_pass(measurement_of(stored_run), place)
    ):
        return "The later sweeps of this pass do not fit its first, which agrees with the first pass."
    return None


def _recalibrated(stored_run: StoredRun) -> bool:
    return any(entry.kind == CALIBRATION_CHANGED for entry in stored_run.journal)


def _step_in_the_first_pass(
    stored_run: StoredRun, series: list[SweepRecord], errors: list[Finding]
) -> str | None:
    """Asked when the pass is complete, until the label has been read."""
    run, ports = stored_run.run, series[0].ports
    if not run.provenance.two_passes or ports != stored_run.sweeps[0].ports or _recalibrated(stored_run):
        return None
    if any(entry.kind == LABEL_CONFIRMED and _STEP in entry.text for entry in stored_run.journal):
        return None
    planned = {s.index for s in run.plan if s.kind.turned and not s.third and s.ports == ports}
    if errors or planned - {each.step for each in series}:
        return None
    through = passes_of(stored_run.current_sweeps, series[0].frequency_hz)[0]
    return _STEP if step_in_the_pass(through, run.provenance.budget) else None


def _is_sheer_misfit(stored_run: StoredRun, error: Finding) -> bool:
    """With no missing power to show a loose joint."""
    if error.sweep is None or MISFIT not in error.message:
        return False
    return not may_lose_power(measurement_of(stored_run), error.sweep)


def _changed_in_a_pause(
    stored_run: StoredRun, series: list[SweepRecord], errors: list[Finding]
) -> str | None:
    """Asked when the series is complete, since its own scatter then counts too."""
    run = stored_run.run
    planned = {s.index for s in run.plan if s.kind.turned and not s.third and s.ports == series[0].ports}
    if planned - {each.step for each in series} or any(each.code == "bad-joint" for each in errors):
        return None
    for later in after_each_pause(stored_run):
        steps = {each.step for each in later}
        if not (planned & steps and planned - steps):
            continue
        places = [n for n, each in enumerate(stored_run.current_sweeps) if each.step in planned & steps]
        if step_db := step_in_ar_db(measurement_of(stored_run), run.provenance.budget, places):
            return f"The axial ratio since the pause differs from that before it, by about {step_db:.2f} dB."
    return None


def _doubt(stored_run: StoredRun, place: int, seen: str) -> IdentityDoubt:
    dut = stored_run.run.dut
    message = (
        f"{seen} Another part may have taken the place of {dut}. Read the label of the part that is bolted "
        f"on. If it reads {dut}, say so, and the other angles are swept again. Otherwise put {dut} back."
    )
    return IdentityDoubt(Finding(BOLTINGS_DIFFER, "error", message, sweep=place), label_settles=True)

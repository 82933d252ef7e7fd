"""The mistakes that the simulated operator may be told to make, and where each one can happen."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import get_args

from bench.analysis.calibration.standards import verification_plan
from bench.errors import InputError
from bench.live.simulated_passes import PASS_SLIPS, PORTS_EXCHANGED
from bench.records.run import Run
from bench.settings import Settings
from sequences.connections import CONNECTIONS, either
from sequences.model import Sequence, Step
from simulators.hookup import Change, Mistake

#: These need an earlier bolting of the same feed, so in a single connection they wait for the second.
AT_A_LATER_BOLTING = ("not-turned", "hole-skipped", "other-feed")

#: The steps at which a kind makes a difference. One that is not listed does so at any step.
_NEEDS: dict[str, Callable[[Step], bool]] = {
    **dict.fromkeys(("not-turned", "hole-skipped"), lambda step: step.angle_deg is not None),
    **dict.fromkeys(("wrong-hand", "resonance"), lambda step: step.kind.joined),
    **dict.fromkeys(("wrong-standard", "wrong-ports"), lambda step: step.kind.standard),
    **dict.fromkeys(("other-reference", "blade-moved"), lambda step: step.kind.needs_reference),
    **dict.fromkeys((*PASS_SLIPS, PORTS_EXCHANGED), lambda step: step.kind.turned),
    **dict.fromkeys(
        ("loose-joint", "adapter-turned", "adapter-1-turned", "cables-crossed"),
        lambda step: step.connection != "alone",
    ),
    "other-feed": lambda step: step.angle_deg is not None or step.connection in ("spacer", "alone"),
    "wrong-shim": lambda step: step.connection == "shim",
}


@dataclass(frozen=True)
class Occasion:
    """What is about to be measured."""

    #: Every sweep that may yet be taken, in order.
    steps: tuple[Step, ...]
    #: The parts' serial numbers, or None where any may be scanned.
    serials: Collection[str] | None = ()
    #: Another feed may have been on the bench just before.
    on_line: bool = False
    resumed: bool = False
    port_count: int = 4

    @classmethod
    def of(cls, run: Run, *, on_line: bool, done: int = 0) -> "Occasion":
        steps = _with_further_boltings(run.plan, run.sequence)
        if run.provenance.kit and run.provenance.kit.verify:
            steps.append(Step(len(steps), "guide", None))
        return cls(
            tuple(steps[done:]),
            serials=None if on_line else (run.dut,),
            on_line=on_line,
            resumed=done > 0,
            port_count=len(run.sequence.ports),
        )

    @classmethod
    def of_list(cls, sequence: Sequence, serials: Collection[str]) -> "Occasion":
        return cls(tuple(_with_further_boltings(sequence.plan, sequence)), serials, on_line=True)

    @classmethod
    def of_verification(cls, port_count: int) -> "Occasion":
        plan = verification_plan(2 if port_count == 2 else 4)
        return cls(tuple(Step(index, name, None) for index, (name, _) in enumerate(plan)))


def _with_further_boltings(plan: tuple[Step, ...], sequence: Sequence) -> list[Step]:
    """A changed reference takes three, whatever the sequence allows."""
    steps = list(plan)
    while steps[-1].kind.takes_boltings and len(steps) < max(sequence.max_boltings, 3):
        steps.append(steps[-1].turned_on())
    return steps


def planned(mistakes: Iterable[str]) -> list[tuple[str, str]]:
    """Each KIND@WHERE as a pair."""
    kinds = (*get_args(Mistake), *get_args(Change), *PASS_SLIPS, PORTS_EXCHANGED)
    pairs = []
    for mistake in mistakes:
        kind, _, where = mistake.partition("@")
        if kind.strip() not in kinds:
            raise InputError(f"The mistake {kind!r} is not one of {', '.join(kinds)}.")
        pairs.append((kind.strip(), where.strip().removesuffix("°")))
    return pairs


def places(step: Step) -> list[str]:
    """The names of a step, as WHERE."""
    named = [] if step.kind.turned else [str(step.connection)]
    return named + ([] if step.angle_deg is None else [f"{step.angle_deg:g}"])


def require_possible_on(settings: Settings, *, simulated: bool, replayed: bool) -> None:
    """Refuse what no sequence could show on this bench."""
    for kind, _ in planned(settings.simulation.mistakes):
        if replayed:
            why = "replayed files are served as they are. Use --sim in place of --replay"
        elif not simulated:
            why = "this bench is not simulated. Add --sim"
        elif kind in PASS_SLIPS and len(settings.vna.ports) > 2:
            why = "only a 2-port analyser takes a second pass. Set vna.ports to [1, 2]"
        elif kind == "adapter-turned" and len(settings.vna.ports) == 2:
            why = "a 2-port analyser has a load in that adapter's place. Use adapter-1-turned"
        else:
            continue
        raise InputError(f"The mistake {kind} cannot happen, since {why}.")


def require_possible_in(occasion: Occasion, mistakes: Iterable[str]) -> None:
    """A mistake that silently never happens would look like one that the bench has missed."""
    for kind, where in planned(mistakes):
        steps = [step for step in occasion.steps if kind not in _NEEDS or _NEEDS[kind](step)]
        if kind == "feed-left-on" and not occasion.on_line:
            steps = steps[1:]
        if not steps or (kind == "cables-swapped" and occasion.port_count == 1):
            raise InputError(f"The mistake {kind} cannot happen in this sequence. Leave it out.")
        lasts = kind in (*get_args(Change), *PASS_SLIPS, PORTS_EXCHANGED)
        waits = kind in AT_A_LATER_BOLTING and steps[0].kind.takes_boltings
        named = [] if lasts else list(dict.fromkeys(place for step in steps for place in places(step)))
        # With no place, or with a serial number, it falls on the run's first sweep.
        at_the_start = lasts or waits or (steps[0] == occasion.steps[0] and not occasion.resumed)
        a_part = where not in CONNECTIONS if occasion.serials is None else where in ("", *occasion.serials)
        if where not in (*named, "always") and not (at_the_start and a_part):
            serials = list(occasion.serials or ())[:3] if at_the_start else []
            instead = either(tuple(f"@{place}" for place in (*named, *serials, "always")))
            place = f"at {where}" if where else "at the first step"
            raise InputError(f"The mistake {kind} cannot happen {place}. Give {kind} with {instead}.")

"""What the operator is told to do before each sweep."""

from dataclasses import dataclass

from sequences.model import Step

_HOLE_DEG = 45.0


@dataclass(frozen=True)
class Parts:
    """The serial numbers on the bench, and the VNA port for each bench port in use."""

    dut: str
    reference: str | None
    third: str | None
    vna_ports: dict[int, int]


def same_clamping(step: Step, before: Step | None) -> bool:
    """Whether both steps turn the same part, whatever their cables."""
    return (
        before is not None
        and step.kind.turned
        and (step.connection, step.third) == (before.connection, before.third)
    )


def same_mounting(step: Step, before: Step | None) -> bool:
    """Whether turning the far part is all that it takes to get from one step to the other."""
    return before is not None and same_clamping(step, before) and step.ports == before.ports


def instruction(step: Step, before: Step | None, parts: Parts, *, motorised: bool) -> str:
    """`before` is how the bench stands now, or None if that is not known."""
    words = _action(step, before, parts, motorised)
    return f"{words} {step.instruction}" if step.instruction else words


def on_coming_back(step: Step, last: Step | None, parts: Parts, *, has_zero: bool) -> str:
    """On a stage, at the start or after a pause or a homing.

    `has_zero` says that some of this part's angles still count, which clamping it anew would spoil.
    """
    if not same_clamping(step, last):
        return instruction(step, None, parts, motorised=True)
    far, cables = parts.third if step.third else parts.dut, _cables(step, parts)
    words = (
        f"Leave {far} clamped as it was, and stand clear. {cables} "
        f"If {far} has been out of its clamp, start a new run instead."
        if has_zero
        else f"See that {far} is tight in its clamp, and stand clear. {cables}"
    )
    return f"{words} {step.instruction}" if step.instruction else words


def _cables(step: Step, parts: Parts) -> str:
    far = parts.third if step.third else parts.dut
    if step.ports and step.in_a_pass:
        source, receiving = step.ports
        return (
            f"Connect VNA port {parts.vna_ports[source]} to port {source}, on {parts.reference}, and "
            f"the receiver (VNA port {parts.vna_ports[receiving]}) to port {receiving}, on {far}. "
            f"Put loads on ports {3 - source} and {7 - receiving}."
        )
    cables = f"{parts.reference} goes on {_ports(parts, 1, 2)}, {far} on {_ports(parts, 3, 4)}."
    if 1 not in parts.vna_ports:
        return f"{cables} The cable goes on port 2 of {parts.reference}, and a load on its port 1."
    return cables if 2 in parts.vna_ports else f"{cables} End the other port of {parts.reference} in a load."


def _action(step: Step, before: Step | None, parts: Parts, motorised: bool) -> str:
    kind, far = step.kind, parts.third if step.third else parts.dut
    if motorised and same_mounting(step, before):
        return f"Stand clear: the stage turns {far} to {step.angle_deg or 0:g}°."
    if step.in_a_pass:
        return _in_a_pass(step, before, parts, motorised)
    if before is not None and same_mounting(step, before):
        return _turn(f"{far}", before.angle_deg or 0.0, step.angle_deg or 0.0)
    if kind.takes_boltings and step.angle_deg is not None:
        return _reseat(f"{far}", step.angle_deg, before, parts)
    prompt = kind.prompt
    if kind.prompt_again and before is not None and before.connection == step.connection:
        prompt = kind.prompt_again
    elif kind.prompt_motorised and motorised:
        prompt = kind.prompt_motorised
    return prompt.format(
        far=far,
        reference=parts.reference,
        angle=f"{step.angle_deg or 0:g}",
        ports=_ports(parts, *(step.ports or kind.bench_ports)),
        near_ports=_ports(parts, 1, 2),
        far_ports=_ports(parts, 3, 4),
        cables=_cables(step, parts),
    )


def _in_a_pass(step: Step, before: Step | None, parts: Parts, motorised: bool) -> str:
    """On a 2-port analyser. "Port" alone is the bench's, since the analyser's second one moves."""
    assert step.ports
    far, angle_deg = f"{parts.third if step.third else parts.dut}", step.angle_deg or 0.0
    source, receiving = step.ports
    idle = 7 - receiving
    receiver = f"the receiver (VNA port {parts.vna_ports[receiving]})"
    if before is None or before.third != step.third:
        cables = _cables(step, parts)
        prompt = (motorised and step.kind.prompt_motorised) or step.kind.prompt
        return prompt.format(far=far, reference=parts.reference, angle=f"{angle_deg:g}", cables=cables)
    turn = _turn(far, before.angle_deg or 0.0, angle_deg)
    if before.ports == step.ports:
        return f"{turn} The receiver stays on port {receiving}, with loads on {3 - source} and {idle}."
    exchange = (
        f"On {far}, exchange {receiver} with the load: the receiver goes on port {receiving}, "
        f"and the load on port {idle}."
    )
    if motorised:
        return f"{exchange} Then stand clear of the rotary fixture."
    return f"{exchange} {turn} The same part stays on for this pass: its label must read {far}."


def _reseat(far: str, angle_deg: float, before: Step | None, parts: Parts) -> str:
    place = f"{angle_deg:g}° from its first bolting"
    if before is None:
        return f"Bolt {far} to {parts.reference}, {place}, and tighten all bolts."
    turn_deg = angle_deg - (before.angle_deg or 0.0)
    if turn_deg == 0:
        return f"Unbolt {far}, seat it again {place}, and tighten all bolts."
    way = "either way" if before.angle_deg is None else f"{'on' if turn_deg > 0 else 'back'}, to {place}"
    turn = f"{abs(turn_deg):g}° ({abs(turn_deg) / _HOLE_DEG:g} holes)"
    return f"Unbolt {far}, turn it by {turn} {way}, and tighten all bolts."


def _turn(far: str, from_deg: float, to_deg: float) -> str:
    holes = (to_deg - from_deg) / _HOLE_DEG
    if holes == 0:
        return f"Check that {far} is at {to_deg:g}° and that all bolts are tight."
    way = "on" if holes > 0 else "back"
    if holes != round(holes):
        return f"Turn {far} {way} to {to_deg:g}°, and tighten the joint."
    count = "one hole" if abs(holes) == 1 else f"{abs(holes):g} holes"
    return f"Turn {far} {count} {way}, to {to_deg:g}°, and tighten all bolts."


def _ports(parts: Parts, *bench_ports: int) -> str:
    *others, last = [str(parts.vna_ports[port]) for port in bench_ports if port in parts.vna_ports] or [""]
    return f"ports {', '.join(others)} and {last}" if others else f"port {last}"

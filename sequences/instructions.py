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


def same_mounting(step: Step, before: Step | None) -> bool:
    """Whether turning the far part is all that it takes to get from one step to the other."""
    return (
        before is not None and step.connection == before.connection == "pair" and step.third == before.third
    )


def instruction(step: Step, before: Step | None, parts: Parts, *, motorised: bool) -> str:
    """`before` is how the bench stands now, or None if that is not known."""
    words = _action(step, before, parts, motorised)
    return f"{words} {step.instruction}" if step.instruction else words


def _action(step: Step, before: Step | None, parts: Parts, motorised: bool) -> str:
    far = parts.third if step.third else parts.dut
    if step.connection == "alone":
        return f"Connect {far} to VNA {_ports(parts, 1, 2, 3, 4)}."
    if step.connection == "load":
        return (
            f"Take {far} off and end {parts.reference} in the matched load. "
            f"Leave the cables on {_ports(parts, 1, 2)} as they are."
        )
    if step.connection == "spacer":
        return f"Put the spacer between {parts.reference} and {far}, at any hole, and tighten all bolts."
    if step.connection == "single":
        if before is not None:
            return f"Unbolt {far}, seat it again, and tighten all bolts."
        return f"Bolt {far} to {parts.reference}, at any hole, and connect it to {_ports(parts, 3, 4)}."
    if before is not None and same_mounting(step, before):
        return _turn(f"{far}", before.angle_deg or 0.0, step.angle_deg or 0.0)
    cables = f"{parts.reference} goes on {_ports(parts, 1, 2)}, {far} on {_ports(parts, 3, 4)}."
    if 2 not in parts.vna_ports:
        cables += f" End the other port of {parts.reference} in a load."
    if motorised:
        return f"Mount {far} on the rotary fixture, facing {parts.reference}, and stand clear. {cables}"
    return f"Bolt {far} directly to {parts.reference} at {step.angle_deg:g}°. {cables}"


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
    *others, last = (str(parts.vna_ports[port]) for port in bench_ports if port in parts.vna_ports)
    return f"ports {', '.join(others)} and {last}" if others else f"port {last}"

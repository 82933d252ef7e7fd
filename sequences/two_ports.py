"""A sequence on a 2-port analyser, where one receiver serves the far part's two ports in turn."""

from dataclasses import replace

from sequences.connections import FROM_PORT_1, FROM_PORT_2, passes_from
from sequences.errors import InputError
from sequences.model import Sequence, Step

#: The built-in sequence that measures a polarizer on two ports.
FITS_TWO_PORTS = "back-to-back-terminated"
#: The one that judges the port which that leaves out.
FOR_THE_OTHER_PORT = "back-to-back-other-port"


def takes_two_passes(sequence: Sequence, vna_ports: tuple[int, ...]) -> bool:
    return len(vna_ports) == 2 and sequence.ports in (FROM_PORT_1, FROM_PORT_2)


def cabling(sequence: Sequence, vna_ports: tuple[int, ...]) -> dict[int, int]:
    """The analyser's port for each bench port that is ever connected. Raises InputError if it has too few."""
    if takes_two_passes(sequence, vna_ports):
        for limit in sequence.limits:
            if set(limit.s_indices or ()) == {3, 4}:
                raise InputError(
                    f"A 2-port analyser is never on ports 3 and 4 at once, so it cannot judge "
                    f"'{limit.label}'. Take that limit out of the sequence."
                )
        return {sequence.ports[0]: vna_ports[0], 3: vna_ports[1], 4: vna_ports[1]}
    if max(sequence.ports) > len(vna_ports):
        raise InputError(_why_not(sequence, len(vna_ports)))
    return {port: vna_ports[port - 1] for port in sequence.ports}


def in_two_passes(plan: tuple[Step, ...]) -> tuple[Step, ...]:
    """Each far part goes through all its angles with the receiver on the through path, and then again."""
    passes = passes_from(plan[0].ports[0] if plan[0].ports else 1)
    steps = [
        replace(step, ports=ports, instruction=step.instruction if ports == passes[0] else None)
        for third in dict.fromkeys(step.third for step in plan)
        for ports in passes
        for step in plan
        if step.third == third
    ]
    return tuple(replace(step, index=index) for index, step in enumerate(steps))


def _why_not(sequence: Sequence, count: int) -> str:
    lacking = f"The sequence needs the bench's port {max(sequence.ports)}, which vna.ports lacks."
    if count != 2:
        return lacking
    needed = "all four" if len(sequence.ports) == 4 else "three"
    lacking += f" It takes {needed} ports at once, and this analyser has two."
    if sequence.needs_reference:
        return f"{lacking} To measure axial ratio on two ports, use the sequence {FITS_TWO_PORTS}."
    return (
        f"{lacking} Measure two of the part's ports at a time with loads on the others, as the sequence "
        f"bend does. For a polarizer's axial ratio, use {FITS_TWO_PORTS}."
    )

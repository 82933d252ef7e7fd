"""What the simulated operator does, and gets wrong, when a 2-port analyser takes two passes."""

from dataclasses import replace

from bench.records.run import StoredRun
from sequences.connections import mirrored, passes_from
from sequences.model import Step

PASS_SLIPS = ("receiver-not-exchanged", "second-pass-shifted", "second-pass-reversed")
#: The two ports of each part change places.
PORTS_EXCHANGED = "ports-exchanged"
_HOLE_DEG = 45.0


def as_done(step: Step, stored_run: StoredRun, planned: list[tuple[str, str]]) -> Step:
    """The step as it is carried out. A slip lasts until a sweep of the second pass is taken again."""
    first, second = passes_from(stored_run.run.sequence.ports[0])
    if not (step.ports == second and step.kind.turned):
        return step
    taken = [*(sweep.step for sweep in stored_run.sweeps if sweep.ports == step.ports), step.index]
    mended = len(set(taken)) < len(taken)
    slips = {
        kind
        for kind, where in planned
        if where == "always" or (where in ("", stored_run.run.dut) and not mended)
    }
    angle_deg = step.angle_deg or 0.0
    if "second-pass-reversed" in slips:
        angle_deg = -angle_deg
    if "second-pass-shifted" in slips:
        angle_deg += _HOLE_DEG
    return replace(
        step, angle_deg=angle_deg, ports=first if "receiver-not-exchanged" in slips else step.ports
    )


def wiring(step: Step, stored_run: StoredRun, planned: list[tuple[str, str]]) -> list[int | None]:
    """The analyser's port on each of the bench's four, or None where a load takes its place."""
    sequence, vna_ports = stored_run.run.sequence, stored_run.run.provenance.vna_ports
    if step.ports and step.in_a_pass:
        cabled = dict(zip(step.ports, vna_ports, strict=False))
    else:
        cabled = {port: vna_ports[port - 1] for port in sequence.ports}
    taken = [*(sweep.step for sweep in stored_run.sweeps), step.index]
    places = ("always",) if taken.count(0) > 1 else ("always", "", stored_run.run.dut)
    if step.kind.turned and any((PORTS_EXCHANGED, where) in planned for where in places):
        cabled = {mirrored(port): vna_port for port, vna_port in cabled.items()}
    return [cabled.get(port) for port in (1, 2, 3, 4)]

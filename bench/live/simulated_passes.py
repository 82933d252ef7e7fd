"""What the simulated operator does, and gets wrong, when a 2-port analyser takes two passes."""

from dataclasses import replace

from bench.records.run import StoredRun
from sequences.connections import PASSES
from sequences.model import Step

PASS_SLIPS = ("receiver-not-exchanged", "second-pass-shifted", "second-pass-reversed")
_HOLE_DEG = 45.0


def as_done(step: Step, stored_run: StoredRun, planned: list[tuple[str, str]]) -> Step:
    """The step as it is carried out. A slip lasts until a sweep of the second pass is taken again."""
    if not (step.ports == PASSES[1] and step.kind.turned):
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
        step, angle_deg=angle_deg, ports=PASSES[0] if "receiver-not-exchanged" in slips else step.ports
    )


def wiring(step: Step, stored_run: StoredRun) -> list[int | None]:
    """The analyser's port on each of the bench's four, or None where a load takes its place."""
    sequence, vna_ports = stored_run.run.sequence, stored_run.run.provenance.vna_ports
    if step.kind.turned and step.ports:
        cabled = dict(zip(step.ports, vna_ports, strict=False))
    else:
        cabled = {port: vna_ports[port - 1] for port in sequence.ports}
    return [cabled.get(port) for port in (1, 2, 3, 4)]

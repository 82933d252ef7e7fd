"""Retests on either port of a part, for the tests and for benchmarks/wrong_port.py."""

from dataclasses import replace

import numpy as np

from bench.analysis.checks.same_port import PortEvidence, PortMarks
from bench.analysis.measurement import Budget
from simulators.parts.polarizer import made_polarizer
from tests.bench.analysis.benches import EIGHT_HOLES
from tests.bench.analysis.passes import two_passes

CHANGES = ("calibration", "rework", "reference", "way round")


def one_port_run(bench, ports, *, exchanged=False, angles_deg=EIGHT_HOLES[:4], **hookup):
    """On an analyser with so many `ports`, always under the names of a run from port 1."""
    take = {2: lambda *a, **k: two_passes(bench, *a, **k), 3: bench.terminated, 4: bench.turned}[ports]
    return take(angles_deg, changes=("cables-crossed",) * exchanged, **hookup)


def evidence_at_a_retest(bench, ports, changes=(), *, exchanged, **hookup):
    """After the retest's third sweep, and after its last. It begins at another hole."""
    before = PortMarks.of(bench.run(one_port_run(bench, ports, **hookup)), Budget())
    bench.zero_deg += 45 * int(bench.rng.integers(8))
    if "way round" in changes:
        bench.direction *= -1
    if "reference" in changes:
        bench.mount("near", made_polarizer(f"REF-other-{bench.seed}", bench.guide))
    if "rework" in changes:
        bends = tuple(10 ** (-38 / 20) * np.exp(2j * np.pi * bench.rng.random(2)))
        bench.mount("far", replace(bench.parts["far"], phase_deg=0.0, bend_reflections=bends))
    hookup |= {"calibration": f"{bench.seed}, anew"} if "calibration" in changes else {}
    sweeps = one_port_run(bench, ports, exchanged=exchanged, **hookup)
    return [
        PortEvidence.between(
            PortMarks.of(bench.run(taken), Budget()), before, same_reference="reference" not in changes
        )
        for taken in (sweeps[:3], sweeps)
    ]


def outcome(evidence, *, meant_same):
    """What the operator meets, where the run could lift a failure or count as the other port."""
    early, last = evidence
    if early.certain(same=not meant_same):
        return "stopped early"
    if last.certain(same=not meant_same):
        return "stopped"
    return "accepted" if last.likely(same=meant_same) else "asked"

"""A true part in the conventions of `part_network`, for the tests and benchmarks/part_network.py."""

import numpy as np
import skrf

from bench.analysis.measurement import Budget
from bench.analysis.methods.reference import anchored
from bench.records.analysis import Criteria
from bench.records.result import Result
from bench.verdict.assessment import assess

WAYS = ("coherent", "load", "spacer", "one bolting", "one bolting, anchored", "two boltings")


def in_circular_modes(s):
    """From (N, 4, 4) with two linear modes on ports 3 and 4. S31 and S42 come out real and positive."""
    bases = (np.array([[1, 1j * hand], [1, -1j * hand]]) / np.sqrt(2) for hand in (1, -1))
    modes = max(bases, key=lambda basis: np.median(np.abs(basis @ s[:, 2:, :2])[:, 0, 0]))
    change = np.tile(np.eye(4, dtype=complex), (len(s), 1, 1))
    through = np.einsum("nii->ni", modes @ s[:, 2:, :2])
    change[:, 2:, 2:] = np.exp(-1j * np.angle(through))[:, :, None] * modes
    return change @ s @ change.swapaxes(1, 2)


def true_matrix(part, frequency_hz):
    return in_circular_modes(part.section(frequency_hz).matrix())


def ellipse_ar_db(s):
    """(N, 2), as a user works it out: by way of the linear fields, and the axes of their ellipse."""
    x, y = s[:, 2, :2] + s[:, 3, :2], 1j * (s[:, 2, :2] - s[:, 3, :2])
    fields = np.stack([x, y], axis=-1)
    axes = np.linalg.svd(np.stack([fields.real, fields.imag], axis=-1), compute_uv=False)
    return 20 * np.log10(axes[..., 0] / axes[..., 1])


def joined(reference, part, sweep):
    """Two parts' matrices cascaded by scikit-rf, with the two phases that `sweep` shows in the joint."""
    grid = skrf.Frequency(1, 2, len(part), "GHz")
    near, far = (skrf.Network(frequency=grid, s=s) for s in (reference, part))
    joint = np.zeros_like(part)
    joint[:, [2, 3, 0, 1], [0, 1, 2, 3]] = 1
    for _ in range(3):
        pair = (near ** skrf.Network(frequency=grid, s=joint) ** far.flipped()).s
        turn = np.exp(1j * np.angle(sweep[:, [2, 3], [0, 1]] / pair[:, [2, 3], [0, 1]]))
        joint[:, [2, 3, 0, 1], [0, 1, 2, 3]] *= np.tile(turn, 2)
    return pair


def result_of(measurement, reference=None, **criteria):
    assessment = assess(measurement, Criteria(**{"budget": Budget()} | criteria), reference=reference)
    return Result(measurement, assessment, simulated=True, title="PART")


def results_by_way(bench, angles_deg=(0, 45, 90, 135)):
    """The bench's far part, measured in each of the `WAYS`."""
    turned = bench.turned(angles_deg)
    runs = (turned, [*turned, bench.sweep("load")], [*turned, bench.sweep("spacer")])
    results = [result_of(bench.run(sweeps)) for sweeps in runs]
    reference = results[-1].assessment.extraction.characterisation

    def bolted(angles_deg, against, **hookup):
        return result_of(bench.run([bench.sweep("single", each, **hookup) for each in angles_deg]), against)

    anchor = bolted([0.0, 90.0], reference, far="third").assessment.extraction.anchor
    results += [bolted([None], reference), bolted([None], anchored(reference, anchor))]
    return dict(zip(WAYS, [*results, bolted([45.0, 135.0], reference)], strict=True))

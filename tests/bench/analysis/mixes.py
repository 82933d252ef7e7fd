"""Turned runs that are not of one pair as it was cabled, for the tests and for benchmarks/mixed_runs.py."""

from dataclasses import replace

import numpy as np

from bench.analysis.checks.receiver import Pass
from bench.analysis.measurement import Budget
from bench.records.analysis import Criteria
from bench.verdict.assessment import assess
from sequences.limits import Limit
from tests.bench.analysis.passes import two_passes


def swept(bench, ports, angles_deg, **hookup):
    """On an analyser with so many `ports`."""
    take = {2: lambda *a, **k: two_passes(bench, *a, **k), 3: bench.terminated, 4: bench.turned}[ports]
    return [replace(sweep, third=False) for sweep in take(angles_deg, **hookup)]


def adapter_turned(sweeps, row, start):
    """With the sign of this row and column changed from the sweep `start` on."""
    signs = np.where(np.arange(sweeps[0].s.shape[-1]) == row, -1, 1)
    return [*sweeps[:start], *(replace(each, s=each.s * np.outer(signs, signs)) for each in sweeps[start:])]


def worst_ar_db(bench, name="far"):
    """Of port 4, which every kind of run judges."""
    return float(bench.truth(name).ar_db[:, 1].max())


def assessed(bench, sweeps, max_db, rule="guard-band", method=None):
    limits = (Limit(quantity="axial_ratio", max_db=max_db),)
    return assess(bench.run(sweeps, ports_known=True), Criteria(Budget(), limits, rule, method))


def codes(assessment):
    return {finding.code for finding in assessment.extraction.findings}


def both_passes(bench, angles_deg, **hookup):
    s = np.array([sweep.s for sweep in swept(bench, 2, angles_deg, **hookup)])
    return [Pass(half, np.array(angles_deg, dtype=float)) for half in np.split(s, 2)]


def mixed_pass(first, second, start):
    return replace(first, s=np.concatenate([first.s[:start], second.s[start:]]))

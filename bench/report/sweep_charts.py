"""The charts of a run's raw S-parameters."""

from dataclasses import replace
from itertools import product

import numpy as np

from bench.analysis.decibels import decibels
from bench.analysis.measurement import Real, Sweep
from bench.records.result import Result
from bench.report.chart import COLOURS, STYLES, Chart, Trace
from bench.report.run_charts import band_hz
from bench.report.spectra import spectrum
from sequences.quantities import S_PARAMETER


def sweep_charts(result: Result) -> tuple[str, list[Chart]]:
    """Every term of the first sweep, four at most to a chart, and a sentence that says which sweep it is."""
    measurement = result.measurement
    if not measurement.sweeps:
        return "No sweep has been taken.", []
    first = min(measurement.sweeps, key=lambda sweep: (sweep.third, sweep.kind.characterises))
    alike = [s for s in measurement.sweeps if (s.connection, s.third) == (first.connection, first.third)]
    # A 2-port analyser's sweeps hold different terms, and some terms are in none.
    terms: dict[tuple[int, int], list[Real]] = {}
    for sweep in alike:
        for (row, receiver), (column, source) in product(enumerate(sweep.bench_ports), repeat=2):
            terms.setdefault((receiver, source), []).append(np.abs(sweep.s[:, row, column]))
    groups: dict[str, list[Trace]] = {}
    for (receiver, source), measured in sorted(terms.items()):
        traces = groups.setdefault(_group(first, receiver, source), [])
        sizes = np.array(measured)
        low, high = decibels(sizes.min(axis=0)), decibels(sizes.max(axis=0))
        numbers = [str(measurement.vna_ports[port - 1]) for port in (receiver, source)]
        name = "S" + ("," if max(measurement.vna_ports) > 9 else "").join(numbers)
        trace = Trace(
            name,
            measurement.frequency_hz / 1e9,
            decibels(sizes[0]),
            low=low,
            high=high,
            colour=COLOURS[len(traces)],
            style=STYLES[len(traces)],
            opacity=0.1,
        )
        traces.append(trace if len(alike) > 1 else replace(trace, low=None, high=None))
    charts = [
        replace(
            spectrum(title, S_PARAMETER, traces=traces, limits=[], band_hz=band_hz(result)),
            quantity=title.lower(),
        )
        for title, traces in groups.items()
    ]
    sentence = "As measured, with the analyser's port numbers."
    if first.in_a_pass:
        sentence = (
            "As measured in two passes, with the bench's port numbers. "
            f"S43 and port {3 - first.bench_ports[0]} were not measured."
        )
    if len(alike) > 1:
        which = f"the sweep at {first.angle_deg:g}°" if first.kind.turned else "the first sweep"
        sentence += f" Lines are {which}; shading spans all {len(alike)}."
    return sentence, charts


def _group(sweep: Sweep, receiver: int, source: int) -> str:
    if receiver == source:
        return "Reflection"
    # Ports 1 and 2 are on one side, as are 3 and 4; the through paths are 1 to 3 and 2 to 4.
    kind = (receiver - 1) ^ (source - 1)
    if not sweep.kind.needs_reference:
        return "Transmission" if sweep.s.shape[1] == 2 else f"Transmission ({kind} of 3)"
    return ("Coupling within a side", "Through paths", "Cross-polar paths")[kind - 1]

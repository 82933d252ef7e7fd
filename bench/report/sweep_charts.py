"""The charts of a run's raw S-parameters."""

from dataclasses import replace
from itertools import product

import numpy as np

from bench.analysis.decibels import decibels
from bench.analysis.measurement import Sweep
from bench.records.result import Result
from bench.report.chart import COLOURS, STYLES, Chart, Trace
from bench.report.run_charts import band_hz
from bench.report.spectra import spectrum


def sweep_charts(result: Result) -> tuple[str, list[Chart]]:
    """Every term of the first sweep, four at most to a chart, and a sentence that says which sweep it is."""
    measurement = result.measurement
    if not measurement.sweeps:
        return "No sweep has been taken.", []
    first = min(measurement.sweeps, key=lambda sweep: (sweep.third, sweep.connection in ("spacer", "load")))
    alike = [s.s for s in measurement.sweeps if (s.connection, s.third) == (first.connection, first.third)]
    count = first.s.shape[1]
    ports = (1, 3, 4) if count == 3 and first.connection == "pair" else range(1, count + 1)
    groups: dict[str, list[Trace]] = {}
    for (row, receiver), (column, source) in product(enumerate(ports), repeat=2):
        traces = groups.setdefault(_group(first, receiver, source), [])
        sizes = np.array([np.abs(s[:, row, column]) for s in alike])
        low, high = decibels(sizes.min(axis=0)), decibels(sizes.max(axis=0))
        numbers = [str(measurement.vna_ports[port - 1]) for port in (receiver, source)]
        name = "S" + ("," if max(measurement.vna_ports) > 9 else "").join(numbers)
        look = (COLOURS[len(traces)], STYLES[len(traces)], 0.1)
        trace = Trace(name, measurement.frequency_hz / 1e9, decibels(sizes[0]), low, high, *look)
        traces.append(trace if len(alike) > 1 else replace(trace, low=None, high=None))
    charts = [spectrum(title, "Level", traces, [], band_hz(result)) for title, traces in groups.items()]
    sentence = "As measured, with the analyser's port numbers."
    if len(alike) > 1:
        which = "the first sweep" if first.angle_deg is None else f"the sweep at {first.angle_deg:g}°"
        sentence += f" Lines are {which}; shading spans all {len(alike)}."
    return sentence, charts


def _group(sweep: Sweep, receiver: int, source: int) -> str:
    if receiver == source:
        return "Reflection"
    # Ports 1 and 2 are on one side, as are 3 and 4; the through paths are 1 to 3 and 2 to 4.
    kind = (receiver - 1) ^ (source - 1)
    if sweep.connection == "alone":
        return "Transmission" if sweep.s.shape[1] == 2 else f"Transmission ({kind} of 3)"
    return ("Coupling within a side", "Through paths", "Cross-polar paths")[kind - 1]

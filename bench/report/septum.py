"""Plots of a septum design: its blade, its solved response, and its spread under machining errors."""

import numpy as np
from matplotlib.figure import Figure

from bench.report.model_figures import (
    BLUE,
    GREY,
    ORANGE,
    SpreadPanel,
    label_axes,
    note_shading,
    spread_figure,
    titled_figure,
)
from simulators.models.septum.design import Design
from simulators.models.septum.goals import Goals
from simulators.models.septum.outline import outline_mm
from simulators.models.septum.solver import Solution
from simulators.models.septum.tolerance import Spread


def solution_figure(name: str, design: Design, solution: Solution) -> Figure:
    response = solution.response
    frequency_ghz = response.frequency_hz / 1e9
    figure = titled_figure(f"{name}: simulated response", height=6.8)
    note_shading(figure)
    (ar, phase), (losses, blade) = figure.subplots(2, 2)
    marker = "o" if len(frequency_ghz) < 12 else None
    for axes, values, error in (
        (ar, response.ar_db, solution.ar_error_db),
        (phase, response.phase_deg, solution.phase_error_deg),
    ):
        axes.plot(frequency_ghz, values, color=BLUE, marker=marker)
        axes.fill_between(frequency_ghz, values - error, values + error, color=BLUE, alpha=0.25, linewidth=0)
    # Resonances near the band's top would otherwise flatten the useful part.
    ar.set_ylim(0, min(ar.get_ylim()[1], max(1.5, 2 * float(np.median(response.ar_db)))))
    reach = max(12.0, 2 * float(np.median(np.abs(response.phase_deg - 90))))
    phase.axhline(90, color=GREY, linewidth=0.8)
    phase.set_ylim(max(phase.get_ylim()[0], 90 - reach), min(phase.get_ylim()[1], 90 + reach))
    losses.plot(frequency_ghz, response.return_loss_db, color=BLUE, marker=marker, label="Return loss")
    losses.plot(frequency_ghz, response.isolation_db, "--", color=ORANGE, marker=marker, label="Isolation")
    losses.set_ylim(min(losses.get_ylim()[1], 55), 0)
    losses.legend()
    for axes, label in ((ar, "Axial ratio (dB)"), (phase, "Differential phase (°)"), (losses, "Loss (dB)")):
        label_axes(axes, label)
    blade.fill(*outline_mm(design).T, facecolor="#d9c58a", edgecolor="black", linewidth=0.8)
    blade.set(
        aspect="equal", xlabel="From the blade's tip (mm)", ylabel="Height (mm)", ylim=(0, design.height_mm)
    )
    return figure


def blade_spread_figure(name: str, spread: Spread, goals: Goals, tolerance_um: float) -> Figure:
    labels = {
        "ar_db": "Axial ratio (dB)",
        "return_loss_db": "Return loss (dB)",
        "isolation_db": "Isolation (dB)",
    }
    panels = [
        SpreadPanel(
            label, getattr(spread.nominal, key), getattr(spread, key), getattr(goals, key), key != "ar_db"
        )
        for key, label in labels.items()
    ]
    return spread_figure(name, spread.nominal.frequency_hz, panels, spread.passing, tolerance_um)

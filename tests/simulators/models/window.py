"""A model with an answer in closed form: a dielectric window in free space."""

from typing import Literal

import numpy as np

from simulators.models.design import DesignTable, Dimension, Length, Number, PartDesign
from simulators.models.protocol import CurveKind, Explanation, PartModel, Prediction


class Pane(DesignTable):
    thicknesses_mm: list[Length]


class WindowDesign(PartDesign):
    noun = "window"

    kind: Literal["window"]
    index: Number = 2.0
    design_frequency: float | None = None
    pane: Pane


def window_s(thickness_mm, frequency_hz, index=2):
    delay, r = (
        np.exp(-2j * np.pi * index * thickness_mm * frequency_hz / 299_792_458e3),
        (1 - index) / (1 + index),
    )
    reflection, through = np.array([r * (1 - delay**2), (1 - r**2) * delay]) / (1 - (r * delay) ** 2)
    return np.moveaxis([[reflection, through], [through, reflection]], -1, 0)


class WindowModel(PartModel):
    design_class = WindowDesign
    curves = {"return_loss_db": CurveKind("Return loss", "dB", "loss", goal=20, panel="dB")}  # noqa: RUF012
    solved = 0

    def usual_band_hz(self, design):
        return 10e9, 14e9

    def solvable_band_hz(self, design):
        return 10.2e9, 16e9

    def respond(self, design, frequency_hz, level):
        self.solved += 1
        s = window_s(sum(design.pane.thicknesses_mm), frequency_hz, design.index)
        return Prediction(frequency_hz, {"return_loss_db": s[:, 0, 0]}, s=s)

    def port_count(self, design):
        return 2

    def free_dimensions(self, design):
        return {Dimension("pane.thicknesses_mm", 0): 0.3}

    def explain(self, design, measured):
        trials = np.linspace(5, 8, 301)
        errors = [np.std(abs(window_s(mm, measured.frequency_hz)) - abs(measured.s)) for mm in trials]
        best = trials[np.argmin(errors)]
        return Explanation(f"It is {best:.2f} mm thick.", design.changed(pane={"thicknesses_mm": [best]}))


MODEL = WindowModel()

"""What a model provides. The cache, optimiser, tolerance study, plots, commands and `--sim` need no more."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from simulators.models.design import LIGHT_MM_PER_S, Dimension, PartDesign
from simulators.source import Complex, Real

MAX_POINTS = 20_001

DesignT = TypeVar("DesignT", bound=PartDesign)


class Level(IntEnum):
    """How fine the mesh is, or how many modes are kept."""

    DRAFT = 0
    COARSE = 1
    NORMAL = 2
    FINE = 3


@dataclass(frozen=True)
class CurveKind:
    """One curve of a model. The solver gives its *raw* value, which is smooth in the dimensions."""

    title: str
    unit: str = ""
    #: The curve is the raw value itself, a complex wave's magnitude, or that magnitude in positive dB.
    scale: Literal["plain", "magnitude", "loss"] = "plain"
    #: The default goal of `optimize` and `tolerance`. Only a curve that has one can be given another.
    goal: float | None = None
    #: For a plain curve with a goal: the value that no part can better, such as an efficiency of 1.
    ideal: float = 0.0
    digits: int = 3
    #: Whether the printed table has it. JSON and CSV have every curve.
    listed: bool = True
    #: Curves of one panel are plotted together, with this as the axis's label. None is not plotted.
    panel: str | None = None

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def higher_is_better(self) -> bool:
        return self.scale == "loss" or (self.scale == "plain" and self.ideal > (self.goal or 0))

    def of(self, raw: Complex | Real) -> Real:
        if self.scale == "loss":
            return loss_db(raw)
        return np.asarray(np.abs(raw) if self.scale == "magnitude" else np.real(raw), dtype=float)

    def share(self, raw: Complex | Real, goal: float) -> Complex:
        """A smooth number whose magnitude is 1 at the goal, and less where that is met."""
        if self.scale == "loss":
            return np.asarray(raw * 10 ** (goal / 20), dtype=complex)
        return np.asarray((raw - self.ideal) / (goal - self.ideal), dtype=complex)


@dataclass(frozen=True)
class Prediction:
    """A design's response at N frequencies."""

    frequency_hz: Real
    #: Each (N,) and finite, under its key in the model's `curves`. A curve may be left out.
    raw: Mapping[str, Complex | Real]
    #: (N, P, P), between power waves.
    s: Complex | None = None
    warnings: tuple[str, ...] = ()
    #: Sentences that `solve` prints, and further keys of its JSON.
    remarks: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    #: From `solve`: the convergence error of each raw value, so a linear amplitude for a loss.
    errors: Mapping[str, Real] = field(default_factory=dict)

    def at(self, frequency_hz: Real) -> "Prediction":
        """At some of its own rising frequencies."""
        rows = np.searchsorted(self.frequency_hz, frequency_hz)
        return replace(
            self,
            frequency_hz=frequency_hz,
            raw={key: raw[rows] for key, raw in self.raw.items()},
            s=None if self.s is None else self.s[rows],
            errors={key: error[rows] for key, error in self.errors.items()},
        )


@dataclass(frozen=True)
class MeasuredPart:
    """A part measured alone, on the bench's ports, over its limits' band and the model's usual one."""

    frequency_hz: Real
    #: (N, P, P). The reference planes are the flanges, so only magnitudes compare with a model's.
    s: Complex
    #: The U95 of a reflection's magnitude, (N,).
    reflection_u95: Real
    passed: bool


@dataclass(frozen=True)
class Explanation:
    """A sentence for the report. With a `design`, the report also draws that one's curves, under `label`."""

    sentence: str
    design: PartDesign | None = None
    label: str = "Best fit"


class PartModel(ABC, Generic[DesignT]):
    """Its module must load quickly: import the solver, and SciPy, inside the methods."""

    design_class: type[DesignT]
    curves: Mapping[str, CurveKind]
    #: Raise it whenever the solver's answers change, so that cached tables are solved again.
    version = 1
    #: Frequencies: of `solve` by default, and at most; of a cached table; of `optimize` and `tolerance`.
    usual_points = 101
    max_points = MAX_POINTS
    table_points = 192
    design_points = 33
    #: Where frequencies cost next to nothing, `solve` finds the worst point and the band on at least these.
    summary_points = 0
    #: The optimiser's rough search takes every so many of `design_points`, which should keep the last.
    search_every = 2
    #: Of the tables behind simulated parts and the curves in reports.
    table_level = Level.NORMAL

    @abstractmethod
    def usual_band_hz(self, design: DesignT) -> tuple[float, float]:
        """The sweep when none is given."""

    @abstractmethod
    def solvable_band_hz(self, design: DesignT) -> tuple[float, float]:
        """`respond` answers above the first frequency, up to and including the second."""

    @abstractmethod
    def respond(self, design: DesignT, frequency_hz: Real, level: Level) -> Prediction:
        """The response on one mesh, at checked frequencies. Raises ValueError if there is no answer."""

    def solve(self, design: DesignT, frequency_hz: Real, level: Level = Level.NORMAL) -> Prediction:
        """The response, with its change from the next coarser level as the estimate of its error."""
        self.check_frequencies(design, frequency_hz)
        fine, coarse = (self.respond(design, frequency_hz, each) for each in (level, Level(level - 1)))
        errors = {key: np.abs(raw - coarse.raw[key]) for key, raw in fine.raw.items() if key in coarse.raw}
        return replace(fine, errors=errors)

    def respond_for_goals(self, design: DesignT, frequency_hz: Real, level: Level) -> Prediction:
        """At least the curves that have goals. A model may find those sooner than all of them."""
        return self.respond(design, frequency_hz, level)

    def s_matrix(self, design: DesignT, frequency_hz: Real, level: Level) -> Complex:
        """Likewise for the S-matrix, of a model that has one."""
        s = self.respond(design, frequency_hz, level).s
        assert s is not None
        return s

    def patterns_dbi(self, design: DesignT, frequency_hz: float, theta_deg: Real) -> dict[str, Real]:
        """An antenna's `e_plane_dbi`, `h_plane_dbi`, and at 45° `diagonal_dbi` and `cross_polar_dbi`."""
        raise ValueError(f"The model of a {design.noun} gives no patterns.")

    def pattern_warnings(self, design: DesignT, frequency_hz: float) -> tuple[str, ...]:
        """Why those patterns may mislead."""
        return ()

    def check_frequencies(self, design: DesignT, frequency_hz: Real) -> None:
        if not 1 <= len(frequency_hz) <= self.max_points:
            raise ValueError(f"The solver takes 1 to {self.max_points} frequencies, not {len(frequency_hz)}.")
        low, high = self.solvable_band_hz(design)
        for hz in (frequency_hz.min(), frequency_hz.max()):
            if not low < hz <= high:
                raise ValueError(
                    f"This {design.noun} can be solved from {low / 1e9:.5g} to {high / 1e9:.5g} GHz, "
                    f"and {hz / 1e9:.5g} GHz is outside that. Choose another band."
                )

    def port_notes(self, design: DesignT) -> tuple[str, ...]:
        """Sentences that tell the reader of a Touchstone file what the ports are."""
        return ()

    def port_count(self, design: DesignT) -> int:
        """Of the S-matrix, or 0 if the model gives none."""
        return 0

    def bench_ports(self, design: DesignT) -> tuple[int, ...]:
        """The S-matrix's indices that go to the bench's ports 1, 2 and so on. The rest end in loads."""
        return tuple(range(min(self.port_count(design), 4)))

    def free_dimensions(self, design: DesignT) -> dict[Dimension, float]:
        """What `optimize` may move, each with a fair first step."""
        return {}

    def redesigned(self, design: DesignT, by: Mapping[Dimension, float]) -> DesignT:
        """With these amounts added to the free dimensions. A model may move others along with them."""
        return design.moved(by)

    def worth_trying(self, start: DesignT, design: DesignT) -> bool:
        """False keeps `optimize` from a design, such as one where it would exploit the solver's error."""
        return True

    def machined_dimensions(self, design: DesignT) -> list[Dimension]:
        """What `tolerance` varies."""
        return [each for each, value in design.numbers().items() if each.key.endswith("_mm") and value]

    def scattered_dimensions(self, design: DesignT) -> list[Dimension]:
        """The few that differ between simulated parts. Each costs one sweep on the draft mesh."""
        return self.machined_dimensions(design)[:3]

    def size_mm(self, design: DesignT) -> float:
        """The guide's width, or the like. Tolerances, scatter and difference steps are shares of it."""
        return 0.7 * LIGHT_MM_PER_S / float(np.mean(self.usual_band_hz(design)))

    def drawing_mm(self, design: DesignT) -> list[Real]:
        """Lines, each (points, 2), that show the part beside its plotted curves."""
        return []

    def explain(self, design: DesignT, measured: MeasuredPart) -> Explanation | None:
        """What about the part, if anything, accounts for its measurement. Reports and `show` call it."""
        return None


def loss_db(amplitude: Complex | Real) -> Real:
    return np.asarray(-20 * np.log10(np.maximum(np.abs(amplitude), 1e-10)))

"""The septum polarizer as one of the models."""

from simulators.models.protocol import CurveKind, Level, PartModel, Prediction
from simulators.models.septum import solver
from simulators.models.septum.design import Design
from simulators.source import Real

# Over the cut-off frequency: where septum polarizers work.
_USUAL_BAND = (1.07, 1.35)


class SeptumModel(PartModel[Design]):
    design_class = Design
    curves = {  # noqa: RUF012
        "ar_db": CurveKind("AR", "dB"),
        "phase_deg": CurveKind("Phase", "°", digits=2),
        "return_loss_db": CurveKind("Return loss", "dB", "loss", digits=1),
        "isolation_db": CurveKind("Isolation", "dB", "loss", digits=1),
    }
    version = 3

    def usual_band_hz(self, design: Design) -> tuple[float, float]:
        low, high = (share * design.single_mode_band_hz[0] for share in _USUAL_BAND)
        return low, high

    def solvable_band_hz(self, design: Design) -> tuple[float, float]:
        return solver.solvable_band_hz(design)

    def respond(self, design: Design, frequency_hz: Real, level: Level) -> Prediction:
        response = solver.respond(design, frequency_hz, level)
        return Prediction(
            frequency_hz,
            {
                "ar_db": response.ar_db,
                "phase_deg": response.phase_deg,
                "return_loss_db": response.reflection,
                "isolation_db": response.leakage,
            },
            s=response.s,
            warnings=solver.check_frequencies(design, frequency_hz),
        )

    def port_count(self, design: Design) -> int:
        return 4

    def port_notes(self, design: Design) -> tuple[str, ...]:
        return (
            "Ports 1 and 2 are the rectangular guides, at the closed end of the blade, "
            "with their fields alike.",
            "Ports 3 and 4 are the common port at the tip, with the field across the blade and along it.",
        )

    def bench_ports(self, design: Design) -> tuple[int, ...]:
        return (0, 1)


MODEL = SeptumModel()

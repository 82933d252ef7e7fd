"""Whether a check part still measures as it did."""

import numpy as np

from bench.analysis.measurement import Real
from bench.analysis.results import Extraction
from bench.records.analysis import Outcome

# The two results' combined U95 is about 2 σ, so this is 3 σ: a sound bench seldom strays further.
_ALLOWANCE = 1.5
# Lone noisy points are no drift.
_SHARE_OF_POINTS = 0.05

_COMPARED = (
    ("Axial ratio", "ar_db", "u95_db"),
    ("Insertion loss", "insertion_loss_db", "insertion_loss_u95_db"),
)


def agreement(today: Extraction, stored: Extraction, band_hz: tuple[float, float]) -> tuple[Outcome, ...]:
    """One outcome for each quantity, over the far ports and the band. `worst_db` is the largest change."""
    frequency_hz = today.frequency_hz[(today.frequency_hz >= band_hz[0]) & (today.frequency_hz <= band_hz[1])]
    outcomes = []
    for name, *fields in _COMPARED:
        label = f"{name} as in the stored result"
        (now, now_u95), (then, then_u95) = (
            [_far_curves(each, field, frequency_hz) for field in fields] for each in (today, stored)
        )
        change, allowed = np.abs(now - then), _ALLOWANCE * np.hypot(now_u95, then_u95)
        if not change.size or not np.isfinite(change + allowed).all():
            outcomes.append(Outcome(label, "agreement", "error", reason="the two do not cover the same band"))
            continue
        worst = np.unravel_index(np.argmax(change), change.shape)
        drifted = (change > allowed).mean(axis=1).max() > _SHARE_OF_POINTS
        outcomes.append(
            Outcome(
                label,
                "agreement",
                "fail" if drifted else "pass",
                limit_db=float(allowed[worst]),
                start_hz=band_hz[0],
                stop_hz=band_hz[1],
                worst_db=float(change[worst]),
                worst_hz=float(frequency_hz[worst[1]]),
                margin_db=float((allowed - change)[worst]),
            )
        )
    return tuple(outcomes)


def _far_curves(extraction: Extraction, field: str, frequency_hz: Real) -> Real:
    """Shape (2, N), with NaN where it is not known."""
    curves = np.full((2, len(frequency_hz)), np.nan)
    for row, port in enumerate((3, 4)):
        if (curve := getattr(extraction.ports.get(port), field, None)) is not None:
            curves[row] = np.interp(frequency_hz, extraction.frequency_hz, curve, left=np.nan, right=np.nan)
    return curves

"""Which of a station's turned runs a sweep is of, where no characterisation gives it a fingerprint."""

import numpy as np

from bench.analysis.checks.among_many import SAMPLED_POINTS, distance_at_one_hole, standing_out
from bench.analysis.checks.same_part import AMONG_MANY
from bench.analysis.passband import spread
from bench.live.identity.likeness import Likeness, calibration_id, has_a_series, same_hookup, sampled
from bench.records.run import Run, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep, turned_sweeps
from bench.store.store import Store


def one_among(store: Store, run: Run, sweep: SweepRecord, earlier: list[EarlierSweep]) -> EarlierSweep | None:
    """The feed that this one is closely like, as it is not like the rest. Quick, even for many."""
    points = spread(len(sweep.s), SAMPLED_POINTS)
    frequency_hz = sweep.frequency_hz[points]

    def distance(other: EarlierSweep) -> float:
        if (key := frequency_hz.tobytes()) not in other.samples:
            series = (each for each in turned_sweeps(store, other) if same_hookup(each, sweep))
            other.samples[key] = np.array([sampled(each, frequency_hz) for each in series])
        sample = other.samples[key]
        return distance_at_one_hole(sample, sweep.s[points], run.provenance.budget) if len(sample) else np.nan

    # A run in doubt may have had this very part, and a check part may have two numbers.
    sound = (each for each in earlier if each.purpose == "measurement" and not (each.doubted or each.suspect))
    others = [
        each
        for each in sound
        if each.dut != run.dut
        and each.calibration_id == calibration_id(run)
        and has_a_series(each)
        and same_hookup(each.sweep, sweep)
    ]
    likeness = Likeness(store, run, sweep, None)
    near = (others[place] for place in standing_out(np.array([*map(distance, others)])))
    return next((other for other in near if likeness.close(other, AMONG_MANY)), None)

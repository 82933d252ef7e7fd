"""What must hold before the bench measures, on records written by hand."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from bench.errors import BenchFault, InputError
from bench.evaluation import criteria_of, evaluate, find_reference
from bench.live import gates
from bench.records.calibration import CalibrationRecord
from bench.records.journal import OVERRIDE, JournalEntry
from bench.records.run import Provenance, StoredRun, SweepRecord, now
from bench.settings import LineRules, Settings
from drivers.errors import UncalibratedError
from drivers.protocols import Identity
from tests.bench.analysis.benches import Bench
from tests.bench.stored import FREQUENCY_HZ, SINGLE, hours_ago, new_run, store_run
from tests.operators import short

ANALYSER = Identity("Maker", "N1", "100", "1.0", "pna", simulated=False)
STAGE = Identity("Maker", "Stage", "7", "1.0", "grbl", simulated=False)


@pytest.fixture
def store(make_station):
    return make_station(sim=False).store


@cache
def with_spacer():
    bench = Bench(span_hz=(FREQUENCY_HZ[0], FREQUENCY_HZ[-1]))
    return bench.run([*bench.turned(), bench.sweep("spacer", 0.0)])


@cache
def characterisation():
    return extract(with_spacer())


def characterise(store, hours=1, **changes):
    return store_run(store, hours, None, extraction=characterisation(), characterises="REF", **changes)


def calibration(hours, station="A", simulated=False):
    return CalibrationRecord(0, station, hours_ago(hours), f"{hours} h", "Ann", None, None, simulated)


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (0.6, "1 second"),
        (100, "100 seconds"),
        (120, "2 minutes"),
        (110 * 60, "110 minutes"),
        (2 * 3600, "2 hours"),
        (47 * 3600, "47 hours"),
        (48 * 3600, "2 days"),
    ],
)
def test_an_age_is_told_in_the_largest_unit_of_which_it_has_two(seconds, words):
    assert gates.age(hours_ago(seconds / 3600)) == words


def test_a_calibration_serves_only_its_own_station_and_a_simulated_one_no_real_bench(store):
    store.calibrations.add(calibration(1, simulated=True))
    store.calibrations.add(calibration(2, station="B"))
    assert gates.latest_calibration(store, "A", simulated=False) is None
    for hours in (3, 4):
        store.calibrations.add(calibration(hours))
    assert gates.latest_calibration(store, "A", simulated=False).kit == "3 h"
    assert gates.latest_calibration(store, "A", simulated=True).kit == "1 h"


def test_a_calibration_has_to_be_on_record_and_fresh_only_if_the_bench_sets_an_age():
    strict = Settings.model_validate({"calibration": {"max_age": "8 h"}})
    gates.require_fresh(None, Settings())
    gates.require_fresh(calibration(7.9), strict)
    with pytest.raises(UncalibratedError, match="is 9 hours old, and the bench allows 8 hours"):
        gates.require_fresh(calibration(9), strict)
    with pytest.raises(UncalibratedError, match="No calibration is on record"):
        gates.require_fresh(None, strict)


@pytest.mark.parametrize(
    ("limit", "points", "enough"),
    [
        ({"quantity": "axial_ratio", "max_db": 1}, 5, True),
        ({"quantity": "axial_ratio", "max_db": 1}, 4, False),
        ({"quantity": "axial_ratio", "max_db": 1, "band": ["3.7 GHz", "3.9 GHz"]}, 5, False),
        ({"quantity": "hand"}, 4, True),
    ],
)
def test_a_sweep_needs_four_steps_across_the_band_of_each_limit(limit, points, enough):
    sweep = {"start": "3.6 GHz", "stop": "4.2 GHz", "points": points}
    sequence = short("back-to-back", sweep=sweep, limits=[limit])
    if enough:
        gates.require_enough_points(sequence)
    else:
        with pytest.raises(InputError, match="too few points"):
            gates.require_enough_points(sequence)


@pytest.mark.parametrize(
    ("simulated", "words"), [(False, "on a real bench.*--dut MATE$"), (True, "simulated bench.*MATE --sim$")]
)
def test_a_reference_serves_only_the_kind_of_bench_that_characterised_it(store, simulated, words):
    characterise(store, simulated=not simulated)
    with pytest.raises(InputError, match=words):
        gates.require_reference(store, "REF", SINGLE, simulated=simulated)
    own = characterise(store, hours=2, simulated=simulated)
    assert gates.require_reference(store, "REF", SINGLE, simulated=simulated).run.id == own.id


def test_a_reference_serves_no_sweep_outside_its_band(store):
    characterise(store)
    other_band = short("single-connection", sweep={"start": "7 GHz", "stop": "8 GHz", "points": 5}, limits=[])
    with pytest.raises(InputError, match=r"^REF: "):
        gates.require_reference(store, "REF", other_band, simulated=False)


def test_a_reference_wears_out_by_age_and_by_matings_on_its_own_kind_of_bench(store):
    characterise(store, hours=10)
    reference = find_reference(store, "REF", simulated=False)
    for hours, changes in ((11, {}), (3, {}), (2, {"simulated": True}), (1, {})):
        store_run(store, hours, **changes)

    def require(**rules):
        gates.require_unworn(store, reference, LineRules(**rules), simulated=False)

    require()
    require(reference_max_age="10.1 h", reference_max_matings=3)
    with pytest.raises(BenchFault, match="REF is 10 hours old, and the bench allows 9 hours"):
        require(reference_max_age="9 h")
    with pytest.raises(BenchFault, match="REF has had 2 matings"):
        require(reference_max_matings=2)


@pytest.mark.parametrize(
    ("then", "present", "error", "words"),
    [
        ({}, {"instrument": replace(ANALYSER, serial="200")}, BenchFault, "N1 100, and this is N1 200"),
        ({}, {"vna_ports": (1, 2, 4, 3)}, InputError, r"port map \[1, 2, 3, 4\]"),
        ({}, {"stage": STAGE}, InputError, "began without a rotary stage"),
        ({"stage": STAGE}, {}, InputError, "began with a rotary stage"),
    ],
)
def test_a_run_goes_on_only_on_the_bench_that_it_began_on(then, present, error, words):
    bench = Provenance("instrument", "1.0.0", Budget(), instrument=ANALYSER)
    run = new_run(provenance=replace(bench, **then))
    gates.require_same_bench(run, replace(run.provenance, instrument=replace(ANALYSER, firmware="2.0")))
    gates.require_same_bench(run, replace(run.provenance, instrument=None))
    with pytest.raises(error, match=words):
        gates.require_same_bench(run, replace(bench, **present))


@pytest.mark.parametrize("fault", [None, "override", "no data"])
def test_only_a_sound_run_characterises_a_reference(fault):
    measurement, run = with_spacer(), new_run(sequence=short("reference"))
    sweeps = [
        SweepRecord(
            step, each.connection, each.angle_deg, False, None, now(), measurement.frequency_hz, each.s
        )
        for step, each in enumerate(measurement.sweeps)
    ]
    if fault == "no data":
        sweeps[2] = replace(sweeps[2], s=np.zeros_like(sweeps[2].s))
    journal = (JournalEntry(now(), "Ann", OVERRIDE, "Not calibrated."),) * (fault == "override")
    analysis = evaluate(StoredRun(run, tuple(sweeps), journal=journal), criteria_of(run), None)
    assert analysis.assessment.extraction.characterisation is not None
    assert analysis.characterises == (None if fault else "REF")

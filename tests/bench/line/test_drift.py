"""Drift on the line. The truth is the gain that each test gives the analyser, and the parts' own loss."""

import pytest

from bench import BenchFault, InputError
from tests.operators import ar_limit, characterise, feed, loss_limit, short

SINGLE = short("single-connection", limits=ar_limit(1) + loss_limit(0.15), max_boltings=2)


class Line:
    def __init__(self, station):
        self.station = station

    def gain(self, gain_db):
        self.station.simulation.source.drift_db = gain_db

    def screen(self, *serials, loss_db=0.03):
        for serial in serials:
            self.station.simulation.source.mount(serial, feed(loss_db=loss_db, like=f"REF-{serial}"))
        self.station.screen("L", reference="REF", sequence=SINGLE, serials=serials)

    def verdicts(self, *serials):
        return [self.station.runs(dut=serial)[0].verdict for serial in serials]


@pytest.fixture
def used(line):
    """A line that has screened the good feed A."""
    used = Line(line())
    used.screen("A")
    return used


def errors(result):
    return [finding.code for finding in result.findings if finding.severity == "error"]


def test_a_step_in_gain_past_the_bound_stops_the_station_at_once_and_gives_its_size(used):
    used.gain(0.18)
    with pytest.raises(BenchFault, match=r"drifted by 0\.1[789] dB towards gain"):
        used.screen("B", "C")
    assert used.verdicts("B") == ["error"]
    with pytest.raises(BenchFault, match="not been calibrated since run 3"):
        characterise(used.station)


def test_a_fall_past_the_bound_leaves_no_good_feed_failed(used):
    used.gain(-0.18)
    with pytest.raises(BenchFault, match=r"drifted by 0\.1[789] dB towards loss.*again: B, C, D\."):
        used.screen(*"BCDE")
    assert used.verdicts(*"ABCD") == ["pass", "error", "error", "error"]


def test_a_calibration_settles_that_a_lot_is_lossy(used):
    with pytest.raises(BenchFault, match="towards loss"):
        used.screen(*"BCD", loss_db=0.3)
    used.station.record_calibration("kit")
    used.screen(*"EFGH", loss_db=0.3)
    used.screen("I")
    used.screen(*"BCD", loss_db=0.3)
    assert used.verdicts(*"BCDEFGHI") == ["fail"] * 7 + ["pass"]


def test_a_gain_that_a_later_feed_shows_recalls_every_lossy_feed_that_it_let_pass(used):
    used.gain(0.13)
    used.screen("B", "C", loss_db=0.17)
    assert used.verdicts("B", "C") == ["pass", "pass"]
    used.screen("D")
    assert used.verdicts(*"BCD") == ["error", "error", "pass"]


@pytest.mark.parametrize("shown_by_a_feed", [False, True])
def test_characterising_again_does_not_make_a_gain_the_norm(used, shown_by_a_feed):
    """The gain is too small for the pair's power balance to show it."""
    used.gain(0.065)
    if shown_by_a_feed:
        used.screen("B")
    mate = "REF-OTHER" if shown_by_a_feed else "REF-MATE"
    assert errors(used.station.run(short("reference"), dut=mate, reference="REF")) == ["drifted"]
    with pytest.raises(BenchFault, match="not been calibrated"):
        used.screen("C")


def test_a_reference_loss_above_its_pair_s_is_refused_before_any_sweep(line):
    station = line({"errors": {"reference_loss_db": 0.3}})
    with pytest.raises(InputError, match=r"reference_loss_db is 0\.3 dB.*only 0\.0[567]"):
        station.run(SINGLE, dut="A", reference="REF")
    assert not station.runs(dut="A")

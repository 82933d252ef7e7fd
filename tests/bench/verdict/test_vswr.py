"""Limits on VSWR, against the textbook: a load of R ohms on a 50 ohm line has a VSWR of R/50."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader

from bench import analyze
from bench.console.views import result_view
from bench.files.touchstone import write_touchstone
from bench.line.lots import gauge_study
from bench.report import lot_wording, wording
from bench.report.certificate import certificate_pdf
from bench.report.run_charts import RunCharts
from bench.verdict.curves import vswr
from tests.operators import characterise, short

BAND = ["3.6 GHz", "4.2 GHz"]


def test_the_interval_is_lopsided_and_stops_at_one():
    # |Γ| = 0.2 ± 0.05, and 0.01 ± 0.05.
    curve = vswr(-20 * np.log10([0.2, 0.01]), np.full(2, 0.05))
    assert curve.value == pytest.approx([3 / 2, 101 / 99])
    assert curve.low == pytest.approx([23 / 17, 1])
    assert curve.high == pytest.approx([5 / 3, 53 / 47])


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.floats(1.001, 100), st.floats(0, 1))
def test_a_resistor_gives_its_ratio_to_the_line_inside_a_finite_interval(ratio, u95):
    curve = vswr(np.array([-20 * np.log10((ratio - 1) / (ratio + 1))]), np.array([u95]))
    assert curve.value[0] == pytest.approx(ratio)
    assert 1 <= curve.low[0] <= curve.value[0] <= curve.high[0] < np.inf


def test_a_total_reflection_is_huge_and_an_unknown_one_stays_unknown():
    curve = vswr(np.array([0.0, -0.1, np.nan]), np.full(3, 0.01))
    assert (curve.low[:2] > 100).all()
    assert np.isnan([curve.value[2], curve.low[2], curve.high[2]]).all()


@pytest.mark.parametrize(
    ("most", "verdict"), [(1.6, "pass"), (1.505, "marginal-pass"), (1.495, "marginal-fail"), (1.4, "fail")]
)
def test_a_75_ohm_load_is_judged_as_1_5(tmp_path, most, verdict):
    write_touchstone(tmp_path / "part.s1p", np.linspace(10e9, 13e9, 31), np.full((31, 1, 1), 25 / 125))
    sequence = short("bend", ports=[1], limits=[{"quantity": "vswr", "max": most}])
    result = analyze(tmp_path / "part.s1p", limits=sequence, settings={})
    (outcome,) = result.to_json()["limits"]
    assert (result.verdict, outcome["unit"], outcome["limit_db"]) == (verdict, "", most)
    assert (outcome["worst_db"], outcome["margin_db"]) == pytest.approx((1.5, most - 1.5))


@pytest.mark.parametrize("name", ["reference", "reference-load", "single-connection"])
def test_a_joined_part_shows_its_true_vswr(station, name):
    if name == "single-connection":
        characterise(station)
    result = station.run(
        short(name, limits=[{"quantity": "vswr", "band": BAND, "max": 1.5}]), dut="REF-1", reference="REF"
    )
    (outcome,) = station.result(result.id).outcomes
    truth = station.simulation.source.part("far").truth(np.linspace(3.6e9, 4.2e9, 61))
    reflection = 10 ** (-truth.return_loss_db.min() / 20)
    assert (outcome.verdict, outcome.unit) == ("pass", "")
    assert outcome.worst_db == pytest.approx((1 + reflection) / (1 - reflection), abs=outcome.u95_db)


def test_a_gauge_study_takes_the_tolerance_from_1_to_the_limit(station):
    sequence = short("bend", limits=[{"quantity": "vswr", "band": ["10.7 GHz", "12.7 GHz"], "max": 1.5}])
    for dut in ("REF-1", "REF-2") * 2:
        station.run(sequence, dut=dut, lot="L")
    _, study = gauge_study(station.store, "L")
    assert study.percent_of_tolerance == pytest.approx(100 * 6 * study.gauge / 0.5)


def test_it_is_never_shown_in_db(station):
    sequence = short("bend", limits=[{"quantity": "vswr", "band": ["10.7 GHz", "12.7 GHz"], "max": 1.5}])
    result, _ = (station.run(sequence, dut=dut, lot="L") for dut in ("REF-1", "REF-2"))
    (chart,) = RunCharts(result, result.assessment).other_limits()
    (shown,) = (each for each in result_view(result)["charts"] if each["title"] == "VSWR")
    assert (chart.y_label, chart.y_range[0], shown["unit"], shown["yRange"][0]) == ("VSWR", 1, "", 1)
    certificate = PdfReader(io.BytesIO(certificate_pdf(result))).pages[0].extract_text()
    lot = lot_wording.lot_rows(station.lot("L"))
    for text in map(str, (wording.reason(result), wording.limit_rows(result), certificate, lot)):
        assert "VSWR ≤ 1.5" in text
        assert "dB" not in text.replace("dBm", "")

from dataclasses import replace

import numpy as np
import pytest

from bench.line.gauge import gauge_rr
from bench.line.lots import LotSummary, Trend, envelope
from bench.line.statistics import capability, control_chart
from bench.report import lot_wording
from bench.report.lot_report import lot_html
from tests.bench.report.samples import HOSTILE, Page

LABEL = "Axial ratio ≤ 0.4 dB, 3.6 GHz to 4.2 GHz"


def lot_of(values):
    count, bad = len(values), int((values > 0.4).sum())
    serials = tuple(f"SN{number}" for number in range(count))
    statistics = (capability(values, 0.4, True), control_chart(values))
    summary = LotSummary(
        *("L", False, count, 1 - bad / count, 1 - bad / count, {"pass": count - bad, "fail": bad}),
        *(count, 0, 0, 0, (), ((LABEL, bad),) if bad else (), (LABEL,)),
        Trend(LABEL, 0.4, True, serials, tuple(range(count)), values, *statistics),
        {},
    )
    return summary, (np.linspace(3.4e9, 4.3e9, 101), np.outer(values, np.linspace(0.5, 1, 101)))


def scatter(count):
    return np.random.default_rng(3).normal(0.2, 0.02, count)


def test_a_lot_of_one_has_its_curve_under_the_limit_and_no_statistics(line, passed):
    summary = line.lot("L7")
    page = Page(lot_html(summary, envelope(line.store, summary)))
    assert passed.outcomes[0].label in page.figures["Axial ratio of the lot"]
    assert all("SIMULATED" in text for text in page.figures.values())
    assert "100.0 % Final yield" in page.text and "Cpk needs at least two parts" in page.text


def test_a_small_lot_gives_cpk_with_its_caution():
    page = Page(lot_html(*lot_of(np.array([0.1, 0.2, 0.3]))))
    assert "0.67 (one-sided; mean 0.200 dB, σ 0.100 dB). Only 3 parts" in page.text
    assert "drifting" not in page.text.lower() and "SIMULATED" not in page.text


def test_drift_is_told_in_words_with_where_it_began():
    page = Page(lot_html(*lot_of(scatter(60) + 0.12 * (np.arange(60) >= 30))))
    assert "The process is drifting" in page.text
    assert "shift to a new level at SN30, part 31 of 60" in page.text


def test_ten_thousand_feeds_make_a_small_page_on_which_one_failure_shows():
    values = scatter(10_000)
    values[4321] = 0.9
    html = lot_html(*lot_of(values))
    page = Page(html)
    assert len(html) < 150_000
    assert "99.9 % Final yield" in page.text and "9999 PASS, 1 FAIL" in page.text
    assert f"{LABEL} 1 100.0 %" in page.text and "Outside" in page.text


def test_a_lot_with_no_verdict_lists_its_open_serial_numbers_as_text():
    summary, _ = lot_of(scatter(2))
    nothing = {"units": 0, "first_pass_yield": None, "final_yield": None, "verdicts": {}, "trend": None}
    serials = (*(f"SN{number}" for number in range(11)), HOSTILE)
    summary = replace(summary, **nothing, lot=HOSTILE, bench_errors=2, open_serials=serials)
    page = Page(lot_html(summary, None))
    assert page.text.count(HOSTILE) == 3 and "script" not in page.tags and not page.figures
    rows = dict(lot_wording.lot_rows(summary))
    assert rows["Final yield"] == "none yet" and rows["Without a verdict"].endswith("SN9 and 2 more")


@pytest.mark.parametrize(
    ("tolerance", "share", "rating"),
    [(1.2, 7.1, "acceptable"), (0.4, 21.2, "marginal"), (0.2, 42.4, "not acceptable")],
)
def test_a_gauge_is_rated_by_its_share_of_the_tolerance(tolerance, share, rating):
    # Repeats 0.02 apart have a σ of 0.02/√2.
    study = gauge_rr("aabb", "xxxx", [0.10, 0.12, 0.30, 0.32], tolerance)
    rows = dict(lot_wording.gauge_rows(study))
    assert rows["Gauge R&R"] == f"{share} % of tolerance (σ 0.0141): {rating}"
    assert rows["Reproducibility"] == "not studied"
    assert rows["Gauge R&R"] in Page(lot_html(lot_of(scatter(2))[0], None, (LABEL, study))).text

import numpy as np
import pytest

from bench.report.expectation import expectation
from bench.report.run_report import run_html
from simulators.parts.polarizer import Polarizer
from tests.bench.report.samples import Page, ar_limit, in_error, sequence, with_run


@pytest.fixture
def measure(line):
    """Runs a feed that is cut to S1 and has only the given flaws."""

    def run(max_db=0.4, **flaws):
        serial = f"S1-{len(line.runs())}"
        line.simulation.source.mount(serial, Polarizer(design="S1", **flaws))
        test = sequence("single-connection", design="S1", limits=[ar_limit(max_db)])
        return line.run(test, dut=serial, reference="REF1")

    return run


def test_a_sequence_with_no_design_expects_nothing(passed):
    assert expectation(passed) is None


def test_a_perfect_feed_measures_as_expected(measure):
    result = measure()
    expected, band = expectation(result), np.abs(result.frequency_hz - 3.9e9) < 0.3e9
    assert result.verdict == "pass" and expected.phase_error_deg is None
    np.testing.assert_allclose(expected.ar_db[band], result.ports[4].ar_db[band], atol=0.03)


@pytest.mark.parametrize(("error_um", "shape"), [(700, "wider than"), (-900, "higher than")])
def test_a_guide_out_of_square_is_found_with_its_sign(measure, error_um, shape):
    expected = expectation(measure(out_of_square_um=error_um))
    assert expected.out_of_square_um == pytest.approx(error_um, rel=0.06)
    assert shape in expected.sentence


def test_a_phase_error_is_found_and_drawn_in_the_report(measure):
    result = measure(phase_deg=-3.0)
    expected, page = expectation(result), Page(run_html(result))
    assert expected.phase_error_deg == pytest.approx(-3.0, abs=0.15)
    assert expected.sentence in page.text
    assert "As designed Design with -" in page.figures[f"Axial ratio of {result.title}"]
    assert expectation(in_error(result)).phase_error_deg is None


def test_a_twisted_feed_is_not_explained_by_a_phase_error(measure):
    expected = expectation(measure(skew_deg=3.0))
    assert "No differential phase error fits" in expected.sentence and expected.explained_ar_db is None


def test_a_limit_that_the_design_cannot_meet_is_not_blamed_on_the_feed(measure):
    assert "measures as designed" in expectation(measure(max_db=0.15)).sentence


@pytest.mark.parametrize(
    ("design", "why"), [("BL-K", "works only from"), ("S9", "no built-in septum design")]
)
def test_a_design_that_cannot_be_compared_says_why_and_spoils_no_report(passed, design, why):
    run = passed.stored_run.run
    result = with_run(passed, sequence=run.sequence.model_copy(update={"design": design}))
    assert expectation(result).ar_db is None and why in Page(run_html(result)).text

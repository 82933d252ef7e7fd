import re
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from bench import AnalysisError, InputError, analyze
from tests.bench.report.samples import HOSTILE, Page, ar_limit, sequence, with_run


def new_axes():
    return Figure().add_axes((0.1, 0.1, 0.8, 0.8))


def key_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.fixture(scope="module")
def mismatched(line):
    """Its axial ratio passes, and its return loss does not."""
    limits = [ar_limit(3), {"quantity": "return_loss", "min_db": 70}]
    return line.run(sequence("single-connection", limits=limits), dut="REF-MATCH", reference="REF1")


def test_a_plot_has_each_ports_curve_its_u95_the_limit_and_the_simulated_mark(passed):
    axes = new_axes()
    assert passed.plot(axes) is axes
    *curves, limit = axes.lines
    for number, curve, shading in zip((4, 2), curves, axes.patches, strict=False):
        port = passed.ports[number]
        assert curve.get_label() == f"REF3 (run {passed.id}, PASS, simulated): Port {number}"
        np.testing.assert_allclose(curve.get_xydata().T, [passed.frequency_hz / 1e9, port.ar_db])
        assert shading.get_path().vertices[:, 1].max() == pytest.approx((port.ar_db + port.u95_db).max())
    assert len(curves) == 2 and limit.get_xydata().tolist() == [[3.6, 0.4], [4.2, 0.4]]
    assert (axes.get_title(), axes.get_ylabel()) == (
        "Axial ratio of REF3\nShading is U95.",
        "Axial ratio (dB)",
    )
    assert [text.get_text() for text in axes.texts] == ["SIMULATED"]


def test_with_no_axes_it_makes_a_pyplot_figure_and_a_real_part_has_no_mark(passed):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    axes = with_run(passed, simulated=False).plot(quantity="vswr")
    assert axes is pyplot.gca()
    pyplot.close()
    assert axes.get_ylabel() == "VSWR" and not axes.texts and "simulated" not in str(key_of(axes))


def test_the_limit_that_failed_is_the_one_shown(mismatched):
    assert mismatched.plot(new_axes()).get_ylabel() == "Return loss (dB)"
    assert list(Page(mismatched._repr_html_()).figures) == ["Return loss of REF-MATCH"]


def test_results_on_the_same_axes_share_a_quantity_and_are_told_apart(passed, mismatched):
    axes = mismatched.plot(with_run(passed, simulated=False).plot(new_axes()))
    assert (axes.get_title(), axes.get_ylabel(), len(axes.texts)) == ("", "Axial ratio (dB)", 1)
    first, second = (
        {line.get_color() for line in axes.lines if line.get_label().startswith(f"{name} (")}
        for name in ("REF3", "REF-MATCH")
    )
    assert first and second and not first & second and axes.get_ylim()[1] > 3
    with pytest.raises(InputError, match="These axes show 'axial_ratio'"):
        passed.plot(axes, quantity="isolation")


def test_a_part_measured_directly_and_analysed_from_files_draws_itself(line, tmp_path):
    run = line.run(sequence("polarizer-with-horn"), dut="H7")
    result = analyze(line.export_run(run.id, tmp_path / "H7"), limits=sequence("polarizer-with-horn"))
    limit = next(outcome.label for outcome in result.outcomes if outcome.quantity == "isolation")
    assert limit in key_of(result.plot(new_axes(), quantity="isolation"))
    page = Page(result._repr_html_())
    assert limit in page.text and len(page.figures) == 1


def test_what_cannot_be_plotted_is_refused_by_name(passed, without_verdict):
    axes = new_axes()
    with pytest.raises(InputError, match=r"no curve of 'gain'. It can plot 'axial_ratio', 'return_loss'"):
        passed.plot(axes, quantity="gain")
    with pytest.raises(InputError, match="by keyword"):
        passed.plot("xpd")
    with pytest.raises(AnalysisError, match="no sweep"):
        without_verdict["UNFINISHED"].plot(axes)


@pytest.mark.parametrize("word", ["UNFINISHED", "VOID", "SUSPECT", "BENCH ERROR"])
def test_a_doubtful_run_shows_why_and_never_reads_pass(without_verdict, word):
    result = without_verdict[word]
    text = Page(result._repr_html_()).text
    assert word in text and "PASS" not in text and "SIMULATED" in text
    assert all(finding.message in text for finding in result.findings)
    if result.measurement.sweeps:
        assert word in key_of(result.plot(new_axes()))[0]


def test_users_text_stays_text(passed):
    result = replace(passed, title=f"_{HOSTILE}")
    with matplotlib.rc_context({"font.size": 6}):
        axes = with_run(passed, dut=result.title).plot(new_axes())
        # As maths, this serial number would raise an error.
        axes.legend()
        axes.figure.draw_without_rendering()
    assert len(key_of(axes)) == 3
    page = Page(result._repr_html_())
    assert result.title in page.text and not {"script", "font"} & set(page.tags)


def test_two_results_in_a_notebook_share_no_ids_and_style_nothing_else(passed):
    first, second = passed._repr_html_(), passed._repr_html_()
    ids = re.findall(r' id="([^"]+)"', first + second)
    assert ids and len(ids) == len(set(ids)) and "http" not in first
    style = re.search(r"<style>(.*?)</style>", first, re.DOTALL)[1]
    assert re.fullmatch(r"\s*div\.feedbench \{([^{}]|\{[^{}]*\})*\}\s*", style)


def test_ipythons_plain_text_is_one_line(passed):
    class Printer(list):
        text = list.append

    passed._repr_pretty_(printed := Printer(), False)
    assert re.fullmatch(r"REF3: PASS\. Axial ratio .* SIMULATED: no real part was measured\.", printed[0])

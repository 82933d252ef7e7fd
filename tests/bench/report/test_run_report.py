import re
from dataclasses import replace

import numpy as np
import pytest

from bench import Result, analyze
from bench.report import wording
from bench.report.run_charts import RunCharts
from bench.report.run_report import run_html
from sequences.library import builtin_sequences
from tests.bench.report.samples import HOSTILE, Page, ar_limit, sequence, with_run


def page_of(result):
    return Page(run_html(result))


@pytest.mark.parametrize("name", builtin_sequences())
def test_every_built_in_sequence_has_its_limits_in_the_table_and_on_a_plot(line, name):
    test = sequence(name)
    reference = "REF1" if "single" in test.connections else "REF9"
    result = line.run(test, dut="D1", reference=reference, third="T1" if test.has_third else None)
    page = page_of(result)
    for limit in test.limits:
        assert limit.label in page.text
        assert limit.quantity == "hand" or any(limit.label in text for text in page.figures.values())
    assert all("SIMULATED" in text for text in page.figures.values())
    assert "Reflection" in page.figures
    assert ("Polarization loss factor" in page.figures) == ("pair" in test.connections)
    assert ("Axial ratio of the third polarizer, T1" in page.figures) == test.has_third
    assert result.stored_run.checksum in page.text


@pytest.mark.parametrize("folder", ["port-2-terminated", "not-turned-at-135"])
def test_a_folder_of_files_has_a_report(sample_runs, folder):
    result = analyze(sample_runs / folder)
    page = page_of(result)
    assert "Axial ratio of the far part" in page.figures
    assert all(finding.message in page.text for finding in result.findings)


def test_a_real_runs_page_stands_alone_and_is_not_marked_as_simulated(passed):
    html = run_html(with_run(passed, simulated=False))
    page = Page(html)
    assert "SIMULATED" not in html and "http" not in html
    assert not {"script", "img"} & set(page.tags)
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids)) and set(re.findall(r'(?:url\(|href=")#(\w+)', html)) <= set(ids)


def test_users_text_stays_text(passed):
    page = page_of(
        with_run(passed, **dict.fromkeys(("dut", "lot", "operator", "note", "reference"), HOSTILE))
    )
    assert not {"script", "font"} & set(page.tags)
    assert f"Axial ratio of {HOSTILE}" in page.figures


@pytest.mark.parametrize("word", ["UNFINISHED", "VOID", "SUSPECT", "BENCH ERROR"])
def test_nothing_doubtful_reads_pass(without_verdict, word):
    text = page_of(without_verdict[word]).text
    assert word in text and "PASS" not in text


def test_an_unfinished_run_shows_the_sweeps_that_it_has(passed):
    page = page_of(with_run(passed, status="unfinished", verdict=None))
    assert set(page.figures) == {"Reflection", "Coupling within a side", "Through paths", "Cross-polar paths"}


def test_a_check_of_the_bench_is_not_drawn_against_the_parts_limits(line, passed):
    page = page_of(
        line.verify("REF1", check_part=passed.title, sequence=sequence("single-connection")).result
    )
    assert "Check of the bench" in page.text and "≤" not in page.text


def test_curves_carry_the_analysers_port_numbers(passed):
    chart = RunCharts(passed, passed.assessment).part()
    drawn = {trace.label: trace for trace in chart.traces}
    for port, values in passed.to_json()["ports"].items():
        if port in "42":
            np.testing.assert_allclose(drawn[f"Port {port}"].high, np.add(values["ar_db"], values["u95_db"]))
    limit = drawn["Axial ratio ≤ 0.4 dB, 3.6 GHz to 4.2 GHz"]
    assert (limit.x.tolist(), limit.y.tolist()) == ([3.6, 4.2], [0.4, 0.4])
    assert {"S43", "S21"} <= set(page_of(passed).figures["Through paths"].split())


def test_the_table_of_ports_agrees_with_the_verdict_where_the_worst_is_at_the_bands_edge(line):
    limits = [ar_limit(2) | {"band": [3.407e9, 4.2e9]}]
    result = line.run(sequence("single-connection", limits=limits), dut="REF-OWN-LIMITS", reference="REF1")
    (judged,) = wording.limit_rows(result)
    assert judged.at.startswith("3.407 GHz")
    assert judged.worst in [row.worst_ar for row in wording.port_rows(result)]


def test_a_new_analysis_shows_its_chamber_curve_its_limits_and_the_one_before(line, tmp_path):
    first = line.run(sequence("back-to-back-fast"), dut="REF5", reference="REF9")
    rows = zip(first.frequency_hz / 1e9, first.ports[4].ar_db + 0.125, strict=True)
    (chamber := tmp_path / "range.csv").write_text(
        "GHz,AR\n" + "".join(f"{f},{ar}\n" for f, ar in rows), encoding="utf-8"
    )
    limits = [{"quantity": "S31", "min_db": -1}, {"quantity": "xpd", "min_db": 20}]
    judged_by = sequence("back-to-back-fast", limits=limits)
    page = page_of(line.reanalyze(first.id, limits=judged_by, chamber=chamber, chamber_port=3))
    assert "range.csv, port 4" in page.figures["Axial ratio of REF5"]
    assert "differs from range.csv by at most 0.125 dB" in page.text
    assert "S31 ≥ -1 dB" in page.figures["S31"] and "XPD ≥ 20 dB" in page.figures["XPD"]
    assert "which are the analyser's 3, 1, 4, 2" in page.text
    assert "Axial ratio ≤ 0.4 dB" in page.text.partition("Earlier analyses")[2]


def test_the_unlabelled_pair_takes_the_limit_and_is_marked_where_it_is_not_resolved(line):
    result = line.run(sequence("back-to-back-fast", method="published"), dut="REF5", reference="REF9")
    extraction = result.assessment.extraction
    pair = replace(extraction.published, resolved=np.abs(result.frequency_hz - 3.85e9) > 0.05e9)
    chart = RunCharts(
        result, replace(result.assessment, extraction=replace(extraction, published=pair))
    ).part()
    areas = {trace.label: outline for trace in chart.traces for outline in chart.outlines(trace)}
    assert {"Worse of the pair", "Better of the pair", result.outcomes[0].label} < set(areas)
    marked = areas["Not resolved"][:, 0]
    assert (marked.min(), marked.max()) == pytest.approx((3.8, 3.9), abs=0.008)


def test_the_longest_sweep_makes_a_small_page(passed):
    noise = np.random.default_rng(1).normal(size=(100_001, 4, 4))
    sweep = replace(
        passed.stored_run.sweeps[0], frequency_hz=np.linspace(3e9, 5e9, len(noise)), s=0.1j * noise
    )
    unfinished = with_run(passed, status="unfinished", verdict=None).stored_run
    assert len(run_html(Result.of(replace(unfinished, sweeps=(sweep,))))) < 400_000


def test_a_port_that_no_limit_names_is_not_drawn_against_the_limit(line):
    result = line.run(sequence("tee"), dut="TEE1")
    judged, others = (
        [trace.label for trace in chart.traces]
        for chart in RunCharts(result, result.assessment).losses()
        if chart.quantity == "return_loss"
    )
    assert (judged, others) == (["Port 3", result.outcomes[0].label], ["Port 1", "Port 4"])

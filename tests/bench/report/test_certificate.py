import io

import pytest
from pypdf import PdfReader

from bench import InputError
from bench.report.certificate import certificate_pdf
from tests.bench.report.samples import HOSTILE, ar_limit, sequence, with_run


def pages_of(result):
    pages = PdfReader(io.BytesIO(certificate_pdf(result)), strict=True).pages
    assert all((round(page.mediabox.width), round(page.mediabox.height)) == (595, 842) for page in pages)
    return [" ".join(page.extract_text().split()) for page in pages]


def real(result, **changes):
    return with_run(result, simulated=False, **changes)


def test_a_pass_is_certified_on_one_page_with_all_that_explains_it(passed):
    (text,) = pages_of(real(passed))
    worst = passed.outcomes[0]
    for fact in (
        *("Certificate of conformity", "REF3", "PASS", "The part conforms", "Okafor", "L7", "REF1", "spacer"),
        *("WR229 kit 17", "ILAC-G8", "Frequency (GHz)", f"{worst.worst_db:.3f} ± {worst.u95_db:.3f} dB"),
        *(outcome.label for outcome in passed.outcomes),
        passed.stored_run.run.provenance.instrument.model,
        f"{passed.stored_run.run.finished_at:%Y-%m-%d}",
        passed.stored_run.checksum,
    ):
        assert fact in text
    assert "SIMULATED" not in text


def test_a_simulated_pass_certifies_nothing(passed):
    (text,) = pages_of(passed)
    assert "SIMULATED: no real part was measured" in text and "conform" not in text


@pytest.mark.parametrize(
    ("dut", "room_db", "word"),
    [
        ("REF-F1", -0.1, "FAIL"),
        ("REF-F2", -0.001, "MARGINAL FAIL"),
        ("REF-F3", 0.001, "MARGINAL PASS"),
        ("REF-FEED", None, "NO LIMITS"),
    ],
)
def test_only_a_pass_reads_as_conformity(line, dut, room_db, word):
    first = line.run(sequence("single-connection"), dut=dut, reference="REF1")
    limits = [] if room_db is None else [ar_limit(first.outcomes[0].worst_db + room_db)]
    judged = sequence("single-connection", limits=limits)
    result = (
        line.reanalyze(first.id, limits=judged) if limits else line.run(judged, dut=dut, reference="REF1")
    )
    (text,) = pages_of(real(result))
    assert word in text
    assert "Certificate" not in text and "conforms" not in text


@pytest.mark.parametrize(
    ("word", "why"),
    [
        ("UNFINISHED", "is unfinished"),
        ("VOID", "is void.*wrong label"),
        ("SUSPECT", "is suspect.*The check failed"),
        ("BENCH ERROR", "bench error.*The joint was loose"),
    ],
)
def test_a_run_that_says_nothing_about_the_part_is_refused(without_verdict, word, why):
    with pytest.raises(InputError, match=why):
        certificate_pdf(without_verdict[word])


def test_a_good_check_of_the_bench_is_no_certificate(passed):
    with pytest.raises(InputError, match="check of the bench"):
        certificate_pdf(with_run(passed, purpose="verification"))


def test_many_limits_run_on_to_pages_that_are_each_marked(line):
    limits = [ar_limit(1 + step / 100) for step in range(100)]
    result = line.run(sequence("single-connection", limits=limits), dut="REF-MANY", reference="REF1")
    pages = pages_of(result)
    assert len(pages) > 1
    for number, text in enumerate(pages, start=1):
        assert "SIMULATED" in text and f"Page {number} of {len(pages)}" in text
    assert all(outcome.label in " ".join(pages) for outcome in result.outcomes)


def test_a_part_with_no_axial_ratio_has_its_own_limits_plotted(line):
    (text,) = pages_of(line.run(sequence("polarizer-with-horn"), dut="H1"))
    assert "Return loss (dB)" in text and "Isolation (dB)" in text
    (text,) = pages_of(line.run(sequence("four-port-horn"), dut="H2"))
    assert "Excitation: equal and in phase" in text


@pytest.mark.parametrize("serial", [HOSTILE, "Облучатель-Ωé-7", "給電-馈源-한글", "W" * 64])
def test_a_serial_number_is_printed_as_it_was_given(passed, serial):
    (text,) = pages_of(real(passed, dut=serial, lot="W" * 64))
    assert serial.replace(" ", "") in text.replace(" ", "")


def test_a_character_that_no_font_is_sure_to_have_is_spelled_out(passed):
    (text,) = pages_of(real(passed, dut="ไ-給"))
    assert "[U+0E44]-[U+7D66]" in text


def test_a_note_that_is_longer_than_a_page_runs_on(passed):
    pages = pages_of(real(passed, note="ไ" * 2000))
    assert "".join(pages).count("[U+0E44]") == 2000 and f"Page {len(pages)} of {len(pages)}" in pages[-1]

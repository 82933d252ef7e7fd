"""What the analyser could not tell of its calibration stays with the run, for its report and certificate."""

import io

import pytest
from pypdf import PdfReader

from bench.exchange.bundle import pack
from bench.files.declarations import correction_shortfall
from bench.files.evidence import stated_doubts
from bench.files.touchstone import parse_touchstone
from bench.report.certificate import certificate_pdf
from bench.report.provenance import provenance_rows
from tests.operators import short


@pytest.mark.parametrize(("family", "said"), [("anritsu", True), ("zna", False)])
def test_a_run_says_what_was_not_checked(make_station, family, said):
    station = make_station({"simulation": {"vna": family}})
    result = station.run(short("back-to-back-fast"), dut="REF-D", reference="REF")
    row = dict(provenance_rows(result))["Correction"]
    assert row.endswith("does not tell: the calibration's type, ports and band.") == said
    assert bool(result.stored_run.run.provenance.setup.correction.unchecked) == said
    assert not row.lower().startswith("correction")
    comments = parse_touchstone(*reversed(next(pack(result.stored_run)))).comments
    assert any(text.startswith("Not checked") for text in comments) == said
    assert not stated_doubts(comments) and not correction_shortfall(comments, 4)
    certificate = " ".join(
        page.extract_text() for page in PdfReader(io.BytesIO(certificate_pdf(result))).pages
    )
    assert ("type, ports and band" in " ".join(certificate.split())) == said

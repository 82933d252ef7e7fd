"""What the analyser could not tell of its calibration stays with the run, for its report and certificate."""

import io
from contextlib import closing

import pytest
from pypdf import PdfReader

from bench import RunInterrupted
from bench.exchange.bundle import pack
from bench.files.declarations import correction_shortfall
from bench.files.evidence import stated_doubts
from bench.files.touchstone import parse_touchstone
from bench.report.certificate import certificate_pdf
from bench.report.provenance import provenance_rows
from drivers.vna import open_analyser
from simulators.vna import SimulatedVna
from tests.drivers.device import PORTS, STIMULUS, SixteenTerms, quick
from tests.operators import Script, short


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


@pytest.mark.parametrize("family", ["ena", "cmt", "anritsu"])
def test_the_band_stays_in_doubt_until_the_analyser_is_set_to_cover_it(family):
    vna = SimulatedVna(family, SixteenTerms())
    vna.respond(b"SENS1:FREQ:STOP 12e9;STAR 10e9")
    doubts = []
    with vna:
        for command in (b"", b"", b"SENS1:FREQ:STAR 1e9"):
            vna.respond(command)
            with closing(open_analyser(quick(vna.address))) as analyser:
                doubts.append(analyser.configure(STIMULUS, PORTS).band_doubt)
                analyser.sweep()
    assert ["found sweeping 10 to 12 GHz" in doubt for doubt in doubts[:2]] == [True, True] and not doubts[2]


def test_a_band_in_doubt_is_told_before_the_first_sweep_and_on_the_certificate(make_station):
    station, heard = make_station({"simulation": {"vna": "ena"}}), []
    station.simulation.vna.respond(b"SENS1:FREQ:STOP 12e9;STAR 10e9")
    script = Script(lambda _: heard.append(script.told))
    result = station.run(short("back-to-back-fast"), dut="REF-D", reference="REF", ui=script)
    [caution] = result.findings
    assert (caution.code, caution.severity) == ("band-in-doubt", "warning") and caution.message in heard[0]
    pages = PdfReader(io.BytesIO(certificate_pdf(result))).pages
    certificate = " ".join(" ".join(page.extract_text() for page in pages).split())
    asked = f"cover {result.frequency_hz[0] / 1e9:g} to {result.frequency_hz[-1] / 1e9:g} GHz"
    assert asked in certificate and "sweeping 10 to 12 GHz" in certificate


def test_a_band_that_comes_into_doubt_during_a_pause_is_cautioned(make_station):
    station = make_station({"simulation": {"vna": "ena"}})
    with pytest.raises(RunInterrupted):
        station.run(short("back-to-back-fast"), dut="REF-D", reference="REF", ui=Script("confirm", "pause"))
    station.simulation.vna.respond(b"SENS1:FREQ:STOP 12e9;STAR 10e9")
    assert [finding.code for finding in station.resume().findings] == ["band-in-doubt"]

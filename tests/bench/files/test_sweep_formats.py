import pickle

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from skrf.networkSet import NetworkSet

from bench.files.locating import read_sweep
from bench.files.sweep_formats import parse_sweep
from sequences.errors import InputError
from tests.bench.files.exports import WRITERS, acdata_mdif, citi, general_mdif, pna_csv, rohde_csv, table
from tests.bench.files.samples import GRID_HZ, SHARED, matrices, needs_shared

S = matrices(2)
CITI, CSV = citi(S), pna_csv(S)
FIELDFOX = (
    "! FILETYPE CSV\n" + "! DATA Freq,S11\n! FREQ UNIT Hz\n! DATA UNIT {}\nBEGIN\n1e9,{}\n2e9,{}\nEND\n"
)


def parse(content, name="a"):
    return parse_sweep(content if isinstance(content, bytes) else content.encode(), name)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("ports", [1, 2, 4])
def test_each_format_is_known_by_its_content_and_gives_the_matrix(write, ports):
    s = matrices(ports, seed=ports)
    for content in (write(s), write(s).replace("\n", "\r\n").encode("utf-16")):
        read = parse(content)
        assert_allclose(read.s, s, atol=1e-11)
        assert_allclose(read.frequency_hz, GRID_HZ)
        assert (read.simulated, read.correction_shortfall, read.notes) == (
            False,
            None,
            (f"Read as {read.file_type}.",),
        )


@pytest.mark.parametrize("form", ["MA", "DB"])
def test_citi_in_polar_form_with_segments(form):
    listed = citi(S, np.array([1.0, 2, 3]), form)
    segments = "SEG_LIST_BEGIN\nSEG 1e9 2e9 2\nSEG 5e9 5e9 1\nSEG_LIST_END"
    read = parse(listed.replace("VAR_LIST_BEGIN\n1\n2\n3\nVAR_LIST_END", segments))
    assert_allclose(read.s, S, atol=1e-11)
    assert (read.frequency_hz.tolist(), "8753E" in read.instrument) == ([1e9, 2e9, 5e9], True)


def test_citi_with_a_package_for_each_trace():
    packages = (
        citi(S[:, i : i + 1, j : j + 1]).replace("[1,1]", f"[{i + 1},{j + 1}]") for i, j in np.ndindex(2, 2)
    )
    assert_allclose(parse("".join(packages)).s, S)


@pytest.mark.parametrize("ports", [2, 4])
def test_mdif_as_scikit_rf_writes_it(tmp_path, ports):
    network = skrf.Network(frequency=skrf.Frequency.from_f(GRID_HZ, unit="hz"), s=matrices(ports), name="a")
    NetworkSet([network]).write_mdif(str(tmp_path / "a.mdf"))
    assert_allclose(read_sweep(tmp_path / "a.mdf").s, network.s)


def test_what_was_renumbered_or_passed_over_is_said():
    read = parse("Freq (GHz),S33 re,S33 im,S33 SWR,Temperature\n3.6,0.1,0.2,1.5,23\n")
    assert read.s.tolist() == [[[0.1 + 0.2j]]]
    assert "ports 3 were numbered from 1" in read.notes[1]
    assert "S33 SWR, Temperature" in read.notes[2]


@pytest.mark.parametrize(
    "content",
    [
        '"Freq(GHz)";"S11 re";"S11 im";""\n"3,600";"0";"1";""\n',
        ",f (GHz),ReS11,ImS11\n0,3.6,0,1\n",
        "2026-03-02 S11 of F9\nFrequency\tS11\tS11\nMHz\tdB\tdeg\n3600\t0\t90\n",
        "! Stimulus(Hz), Real S11, Imag S11\n3.6e9, 0, 1\n",
    ],
)
def test_a_table_that_has_been_through_a_spreadsheet_or_a_script(content):
    read = parse(content, "a.csv")
    assert_allclose([read.frequency_hz[0], read.s[0, 0, 0]], [3.6e9, 1j])


def test_a_fieldfox_with_a_trace_of_each_part():
    read = parse(FIELDFOX.format("dB", -20, -40) + FIELDFOX.format("Deg", 90, 180))
    assert_allclose(read.s.ravel(), [0.1j, -0.01], atol=1e-15)


def test_receiver_readings_are_raw_ratios():
    read = parse('Freq(Hz),"A,1"(REAL),"A,1"(IMAG),"R1,1"(REAL),"R1,1"(IMAG)\n1e9,1,0,0,2\n', "a.csv")
    assert (read.s[0, 0, 0], read.correction_shortfall) == (-0.5j, "correction was off")


def test_solvers_and_raw_data_are_known_in_every_format():
    assert parse(CITI.replace("#NA VERSION HP8753E.07.74", "#Momentum: B.12.070 (*) built: 2022")).simulated
    assert parse(general_mdif(S).replace("sweep", "SP1.SP")).simulated
    assert parse('"Freq [GHz]","re(S(1,1)) []","im(S(1,1)) []"\n3.6,0.1,0\n').simulated
    assert parse(CITI.replace("NAME DATA", "NAME RAW_DATA")).correction_shortfall
    assert parse("!Correction: S21(Response)\n" + CSV).correction_shortfall


REFUSED = {
    "no phase": (FIELDFOX.format("dB", -20, -40), "CSV file has no phase for S11.*Touchstone"),
    "citi with no phase": (CITI.replace("[2,1] RI", "[2,1] MAG"), "CITI file has no phase for S21"),
    "formatted": ('"# Trace 1"\nFrequency, Formatted Data, Formatted Data\n1e9,-3,0\n', "names no S-param"),
    "half a matrix": ("Freq(Hz),S11 re,S11 im,S21 re,S21 im\n1e9,0,0,1,0\n", "lacks S12, S22"),
    "time": (CSV.replace("Freq(Hz)", "Time(s)"), "time sweep"),
    "power": (rohde_csv(S).replace("freq[Hz]", "power[dBm]"), "power sweep"),
    "citi time": (CITI.replace("VAR FREQ", "VAR TIME"), "time sweep"),
    "citi parameter": (
        CITI.replace("VAR FREQ", "VAR gap MAG 5\nVAR FREQ"),
        "parameter sweep: 5 sweeps over 'gap'",
    ),
    "mdif parameter": (acdata_mdif(S) + acdata_mdif(S).replace("= 1", "= 2"), "2 sweeps over 'bolt'"),
    "mixed mode": (table(S, ["Freq(Hz)", "Sdd{i}{j}(REAL)", "Sdd{i}{j}(IMAG)"], GRID_HZ), "mixed-mode"),
    "no unit": ("Freq,S11 re,S11 im\n3600,0,1\n", "names no unit"),
    "radians?": ("Freq(Hz),S11 dB,S11 phase\n1e9,-3,1.2\n", "degrees or radians"),
    "decibels?": ("Freq(Hz),S11 mag,S11 deg\n1e9,-3,12\n", "negative magnitude"),
    "thousands": ("Freq(MHz);S11 re;S11 im\n3.600;0,1;0\n", "line 2: .*both points and commas"),
    "twice": (CSV + pna_csv(matrices(2, seed=1)), "S11 twice"),
    "empty cell": ("Freq(Hz),S11 re,S11 im\n1e9,0,1\n2e9,,1\n", "line 3: .*missing"),
    "short row": ("Freq(Hz),S11 re,S11 im\n1e9,0,1\n2e9,1\n", "line 3: .*3 numbers"),
    "bad last row": ("Freq(Hz),S11 re,S11 im\n1e9,0,1\nx2e9,1,0\n", "line 3: 'x2e9' is not a number"),
    "lost last row": ("Freq(Hz),S11 re,S11 im\n1e9,0,1\n#N/A,#N/A,#N/A\n", "not a row of numbers"),
    "bad first row": ("Freq(Hz),S11 re,S11 im\n#N/A,0,1\n2e9,1,0\n", "line 2: '#N/A' is not a number"),
    "thousands alone": ('Freq(MHz),S11 dB,S11 deg\n"3,600",-20,100\n', "decimals or for thousands"),
    "nan": ("Freq(Hz),S11 re,S11 im\n1e9,nan,1\n", "line 2: .*missing or infinite"),
    "too many": (CITI.replace("MAG 3", "MAG 999999999"), "limit of 200,001"),
    "pickle": (pickle.dumps({"s": 1}), "pickle.*never opened"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_data_that_cannot_do_are_refused_by_cause(kind):
    content, cause = REFUSED[kind]
    with pytest.raises(InputError, match=cause):
        parse(content)


@pytest.mark.parametrize("write", [pna_csv, citi, acdata_mdif, general_mdif])
def test_a_file_cut_anywhere_is_refused(write):
    content = write(S).rstrip()
    for end in range(0, len(content), 7):
        with pytest.raises(InputError):
            parse(content[:end], f"a.{WRITERS[write]}")


@pytest.mark.parametrize(("name", "maker"), [("a.csa", "PNA"), ("a.STA", "ENA"), ("a.znx", "Rohde")])
def test_a_makers_state_file_is_named(name, maker):
    with pytest.raises(InputError, match=f"{maker}.*save the data as Touchstone"):
        parse(b"\xd0\xcf\x11\xe0\0\0\1", name)


@needs_shared
def test_other_peoples_files():
    real = SHARED / "cases" / "real"
    assert read_sweep(real / "diff_amp.s4p").s.shape == (101, 4, 4)
    assert_allclose(read_sweep(real / "pna_reim.csv").s.ravel(), [(1 + 2j) / (3 + 4j), (5 + 6j) / (7 + 8j)])
    causes = {
        "ads_4p.cti": "parameter sweep",
        "ads_4p.mdf": "parameter sweep",
        "fieldfox_n9918a.csv": "no phase",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_sweep(real / name)
    for path in (SHARED / "touchstone").glob("*.s?p"):
        file, solved = read_sweep(path), path.name.startswith(("hfss", "cst", "simulated"))
        assert (file.simulated, file.correction_shortfall) == (solved, None), path.name
        assert file.instrument or path.name.startswith("simulated")

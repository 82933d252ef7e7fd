import pytest

from bench.files.choosing import UploadedFile
from bench.files.curves import read_curve
from bench.files.tables import format_csv
from sequences.errors import InputError


@pytest.fixture
def curve(tmp_path):
    def read(text, column=None):
        (tmp_path / "chamber.csv").write_text(text, encoding="utf-16")
        found = read_curve(tmp_path / "chamber.csv", column)
        return [found.frequency_hz.tolist(), found.ar_db.tolist()]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,ar_db\n3600000000,0.15\n4100000000,0.3\n",
        "3.6,0.15\n4.1,0.3",
        "3600,0.15\n4100,0.3",
        "4.1e9\t0.3\n3.6e9\t0.15\n",
        "Frequenz [GHz];Achsverhältnis [dB]\n3,600;0,150\n4,100;0,300\n",
        "f/MHz;AR\n3.600;0,15\n4.100;0,30\n",
        "f/MHz;AR\n3 600;0,15\n4 100;0,30\n",
        'Freq (MHz),AR\n"3,600",0.15\n"4,100",0.3\n',
        '"3,6","0,15"\n"4,1","0,3"\n',
        "3,6 0,15\n4,1 0,3\n",
        "3600 0,15\n4100 0,3\n",
        "sep=;\nf;AR\n3,6;0,15\n4,1;0,3\n",
        "Chamber 2, 2026-03-15\nRange,3.6,4.1\n\n"
        "No,Gain,Freq,Axial ratio\n1,12,3.6,0.15\n2,13,4.1,0.3\n,,,\nEnd\n",
        "Frequency,Gain,AR\nMHz,dBi,dB\n3600,12,0.15\n4100,13,0.3\n",
        "# Freq (GHz)   Gain (dBi)   Axial Ratio (dB)\n-------\n  3.6  12  0.15\n# lunch\n  4.1  13  0.3\n",
        "3.6 GHz,0.15 dB\n4100 MHz,0.3 dB\n",
        "AR at boresight,Freq\n0.15,3.6\n0.3,4.1\n",
        "Freq,AR,AR limit\n3.6,0.15,0.4\n4.1,0.3,0.4\nMean,0.225,0.4\n",
        "Freq,Theta,dB(AxialRatioValue)\n3.6,0,0.15\n4.1,0,0.3\n",
    ],
)
def test_a_curve_reads_the_same_however_it_was_saved(curve, text):
    assert curve(text) == [[3.6e9, 4.1e9], [0.15, 0.3]]


def test_a_linear_axial_ratio_becomes_decibels(curve):
    assert curve("GHz,AR (linear)\n1,1\n2,10\n")[1] == [0, 20]


def test_several_curves_need_a_column(curve):
    text = "frequency_hz,ar1_db,ar2_db\n1e9,0.1,0.2\n2e9,0.3,0.4\n"
    for column in ("ar2_db", "AR2", 3, "3"):
        assert curve(text, column)[1] == [0.2, 0.4]
    for column in (None, "ar", 1, 9):
        with pytest.raises(InputError, match="2 'ar1_db', 3 'ar2_db'"):
            curve(text, column)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no row holds two numbers"),
        ("3.6,0.1\n", "one point"),
        ("3,600;1\n4,100;2\n", "line 1, column 1: .*ambiguous"),
        ("3,6,0,15\n4,1,0,3\n", "which column"),
        ("GHz,AR\n3,6,0,15\n4,1,0,3\n", "line 2: .*more cells"),
        ("GHz,Gain\n3.6,12\n4.1,13\n", "which column"),
        ("100,0.1\n500,0.2\n", "cannot tell the unit"),
        ("3.6 GHz,0.1\n4.1,0.2\n", "cannot tell the unit"),
        ("GHz,AR\n3.5,n/a\n3.6,0.1\n3.7,0.1\n", "line 2, column 2: 'n/a'"),
        ("GHz,AR\n3.6,0.1\nNaN,0.1\n3.8,0.1\n", "line 3, column 1: 'NaN'"),
        ("GHz,AR\n3.6,0.1\n3.7,0.1\n3.8\n", "line 4, column 2"),
        ("GHz,AR\n3.6,0.1\n3.7,-0.1\n", "line 3: .*sign"),
        ("GHz,AR\n3.6,0.1\n3.7,0.1\n3.6,0.2\n", "line 4: 3.6 GHz is repeated from line 2"),
        ('GHz,AR,Note\n3.6,0.1,"open\n3.7,0.1\n', "line 2: .*never closed"),
    ],
)
def test_doubt_is_refused(curve, text, cause):
    with pytest.raises(InputError, match=rf"chamber\.csv.*{cause}"):
        curve(text)


@pytest.mark.parametrize(
    "text",
    [
        "GHz,Temp,AR of specimen 2 (dB)\n3.6,21,0.15\n4.1,22,0.3",
        "GHz,AR spec (dB),AR lossless (dB),AR error (dB)\n3.6,1,0.15,0.01\n4.1,1,0.3,0.01",
        "IF BW (Hz),Freq,AR\n1000,3.6,0.15\n1000,4.1,0.3",
        "Freq (GHz),Freq (MHz),AR\n3.6,3600,0.15\n4.1,4100,0.3",
        "Freq (GHz),Gain,Freq (MHz),AR\n3.6,9,3600,0.15\n4.1,9,4100,0.3",
        "1,3.6,0.15\n2,4.1,0.3",
        '#Parameters = {a=1}\n#"Frequency / GHz"\t"Axial Ratio [dB]"\n#------\n3.6\t0.15\n4.1\t0.3',
        "Frequency GHz   Gain RHCP   AR of the feed\n3.6   12   0.15\n4.1   12   0.3",
    ],
)
def test_the_one_column_that_fits_is_taken(curve, text):
    assert curve(text) == [[3.6e9, 4.1e9], [0.15, 0.3]]


@pytest.mark.parametrize(
    ("heading", "expected_db"),
    [
        *((text, 10) for text in ("AR rotating linear [dB]", "Linear AR (dB)", "AR spinning linear")),
        *((text, 10) for text in ("dB(AxialRatioValue) []", "ar_db", "Axial ratio")),
        *(
            (text, 20)
            for text in ("AR [V/V]", "AR (ratio)", "AR (Emax/Emin)", "AxialRatioValue []", "ar_lin")
        ),
    ],
)
def test_the_unit_comes_from_the_brackets_before_any_word(curve, heading, expected_db):
    assert curve(f"GHz,{heading}\n1,10\n2,10\n")[1] == [expected_db] * 2


def test_the_unit_may_stand_in_a_row_of_its_own_or_in_each_cell(curve):
    assert curve("Freq,AR\nGHz,V/V\n1,1\n2,10")[1] == curve("GHz,AR\n1,1:1\n2,10:1")[1] == [0, 20]


@pytest.mark.parametrize("row", [",0.9", "n/a,0.9", "3.5,", "3.5,over", "#N/A,#N/A", "03. Jun,0.9"])
@pytest.mark.parametrize("heading", ["GHz,AR\n", ""])
def test_a_broken_row_is_refused_at_either_end(curve, heading, row):
    for line, text in ((1, f"{row}\n3.6,0.1\n3.7,0.2"), (3, f"3.6,0.1\n3.7,0.2\n{row}")):
        with pytest.raises(InputError, match=f"line {line + bool(heading)}, column"):
            curve(heading + text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("GHz,Humidity\n3.6,40\n3.7,41", "2 'Humidity'.*--chamber-column"),
        ("GHz,Pressure (hPa)\n3.6,40\n3.7,41", "which column"),
        ("GHz,AR (%)\n3.6,4\n3.7,4", "which column"),
        ("GHz,AR limit,Oven\n3.6,0.4,22\n3.7,0.4,23", "which column"),
        ("GHz,AR,Oven\n3.6,,22\n3.7,,23", "line 2, column 2: .*empty"),
        ("Theta (deg),AR (dB)\n1,0.2\n2,0.3", "no column seems to hold frequencies"),
        ("GHz,AR\n3.6,0.2\n3.7,0,3", "line 3: .*more cells"),
        ("GHz Temp AR Gain\n3.6 22 0.2 12\n3.7 0.3 12\n3.8 22 0.3 12", "line 3: a cell is missing"),
        ("Frequency (Hz),AR\n3.6,0.2\n3.7,0.3", "line 2: 3.6 Hz"),
        ("GHz,AR\n3.6,0.2\n3.7,999", "line 3: 999 is too large"),
        ("Scale: linear\nGHz,AR\n3.6,1.2\n3.7,1.1", "line 1: .*not in dB"),
        ("GHz,AR (V/V)\n3.6,1.2 dB\n3.7,1.1 dB", "both as dB and as a ratio"),
    ],
)
def test_what_could_be_misread_is_refused(curve, text, cause):
    with pytest.raises(InputError, match=cause):
        curve(text)


def test_curves_side_by_side_keep_their_own_frequencies(curve):
    text = "GHz,AR 1,GHz,AR 2\n3.6,0.1,7.9,0.3\n3.7,0.2,8.4,0.4\n3.8,0.2,,"
    assert curve(text, "AR 2") == [[7.9e9, 8.4e9], [0.3, 0.4]]


def test_one_line_says_what_was_chosen_converted_and_skipped():
    found = read_curve(UploadedFile("c.csv", b"Range 2\nFreq,AR (V/V)\n4100,1.1\n3600,1.2\nMax,1.2\n"))
    assert found.reading == (
        "c.csv: 2 points from the column 'AR (V/V)'; frequencies from the column 'Freq', taken as MHz; "
        "AR converted from a voltage ratio to dB; sorted by frequency; 2 rows skipped (lines 1, 5)."
    )


def test_its_own_table_of_a_result_is_read_by_port_and_without_its_unknown_values():
    headings = ["frequency_hz", "port1_ar_db", "port1_u95_db", "port4_ar_db", "simulated"]
    rows = [[3.5e9, 0.1, 0.01, None, True], [3.6e9, 0.2, 0.01, 1e-5, True], [3.7e9, 0.3, 0.01, 0.5, True]]
    found = read_curve(UploadedFile("result.csv", format_csv(headings, rows).encode()), port=4)
    assert (found.frequency_hz.tolist(), found.ar_db.tolist()) == ([3.6e9, 3.7e9], [1e-5, 0.5])
    assert "'port4_ar_db'; 1 row skipped (line 2)" in found.reading


@pytest.mark.parametrize(
    "text",
    [
        "GHz;AR\n3,625;1,125\n4,125;2,250",
        "MHz;AR\n-;-\n3.625;1,125\n4.125;2,250",
        "Freq（ＧＨｚ）,AR（ｄＢ）\n3.625,1.125\n4.125,2.25",
    ],
)
def test_the_axial_ratio_shows_how_decimals_are_marked(curve, text):
    assert curve(text) == [[3.625e9, 4.125e9], [1.125, 2.25]]


@pytest.mark.parametrize(
    "headings", ["AR simulated,Measured", "AR (HFSS),SN9", "AR,Messung", "AR nominal,AR meas +/- 0.1"]
)
def test_a_computed_column_is_not_chosen_beside_a_measured_one(curve, headings):
    text = f"GHz,{headings}\n3.6,0.1,0.15\n4.1,0.1,0.3"
    with pytest.raises(InputError, match="which column"):
        curve(text)
    assert curve(text, 3)[1] == [0.15, 0.3]


@pytest.mark.parametrize(
    ("text", "ar_db"),
    [
        ("GHz,AR,Unit\n3.6,1,V/V\n4.1,10,V/V", [0, 20]),
        ("No,GHz,Einheit,AR\n1,3.6,linear,1\n2,4.1,linear,10", [0, 20]),
        ("Freq,Unit,AR,Unit\n3600,MHz,1,V/V\n4100,MHz,10,", [0, 20]),
        ("GHz,AR,Unit\n3.6,1,F9\n4.1,10,F9", [1, 10]),
        ("GHz,AR,Temp,Unit\n3.6,1,20,°C\n4.1,10,21,°C", [1, 10]),
    ],
)
def test_a_column_of_units_is_heeded(curve, text, ar_db):
    assert curve(text) == [[3.6e9, 4.1e9], ar_db]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("GHz,AR (dB),Unit\n3.6,1,V/V\n4.1,10,V/V", "both as dB and as a ratio"),
        ("GHz,AR,Format\n3.6,1,lin mag\n4.1,10,lin mag", "line 2: .*not in dB"),
        ("Freq,Unit,AR\n3600,MHz,1\n4100,kHz,1", "line 3: kHz stands among"),
    ],
)
def test_units_that_leave_doubt_are_refused(curve, text, cause):
    with pytest.raises(InputError, match=cause):
        curve(text)

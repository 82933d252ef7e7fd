import pytest

from bench.files.curves import read_curve
from sequences.errors import InputError


@pytest.fixture
def curve(tmp_path):
    def read(text, column=None):
        (tmp_path / "chamber.csv").write_text(text, encoding="utf-16")
        return [values.tolist() for values in read_curve(tmp_path / "chamber.csv", column)]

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

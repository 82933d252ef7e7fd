import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import skrf
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bench.files import touchstone_numbers
from bench.files.sweep_file import MAX_BYTES, MAX_POINTS
from bench.files.touchstone import (
    format_touchstone,
    parse_touchstone,
    read_touchstone,
    write_touchstone,
)
from sequences.errors import InputError
from tests.bench.files.samples import GRID_HZ, SHARED, by_scikit_rf, data_lines, matrices, needs_shared, text

S = matrices()
BODY = data_lines(S)
CLEAN = text(S)
VERSION_2 = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 4\n[Number of Frequencies] 3\n"


def parse(content, name="a.s4p"):
    return parse_touchstone(content if isinstance(content, bytes) else content.encode(), name)


def with_line(number, change):
    lines = CLEAN.split("\n")
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


def ending_in(word):
    return lambda line: f"{line.rpartition(' ')[0]} {word}"


@needs_shared
def test_real_files_read_as_scikit_rf_reads_them():
    paths = [path for path in (SHARED / "touchstone").iterdir() if re.search(r"\.(s\dp|ts)$", path.name)]
    assert paths
    for path in paths:
        ours, theirs = read_touchstone(path), by_scikit_rf(path.read_text(encoding="latin-1"), path.name)
        assert_allclose(ours.frequency_hz, theirs.f, rtol=1e-12, err_msg=path.name)
        assert_allclose(ours.s, theirs.s, rtol=1e-12, err_msg=path.name)


ORDINARY = {
    "utf-16": CLEAN.encode("utf-16"),
    "legacy comment": ("! 23 °C\n" + CLEAN).encode("cp1252"),
    "asian comment": ("! 网络分析仪\n" + CLEAN).encode("gbk"),
    "ctrl-z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "nuls": CLEAN + "\0" * 100,
    "no last newline": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(".", ",").replace("R 50", "R 50,0"),
    "comma separators": "# Hz S RI R 50,,\n" + BODY.replace(" ", ","),
    "spreadsheet": '"! a, b";;\n# Hz S RI R 50;;\n' + BODY.replace(" ", ";").replace(".", ","),
    "pasted": CLEAN.replace(" ", "\xa0").replace("-", "−"),
    "fortran": "# Hz S RI\n" + data_lines(S, pair=lambda z: f"{z.real:.6E} {z.imag:.6E}".replace("E", "D")),
    "option order": "#ri R 50.0 s HZ\n" + BODY,
    "ohm": "# Hz S RI R 50 ohm ! note\n" + BODY,
    "waveguide": "# Hz S RI R 0\n" + BODY,
    "gigahertz": text(S, GRID_HZ / 1e9, "# GHz RI\n"),
    "frequency alone": re.sub(r"(?m)^(\d+) ", r"\1\n", CLEAN),
    "one line a point": CLEAN.replace("\n ", " "),
    "solver words": "! Gamma is small\n! Port impedance as set\n! not mixed-mode\n" + CLEAN,
    "comments in data": "# Hz S RI\n" + BODY.replace("\n", " ! row [1], #2\n\n! Gamma 0 1\n"),
    "option line twice": with_line(7, lambda line: "# Hz S RI R 50\n" + line),
    "information": VERSION_2
    + "[Begin Information]\n1 2\n[Any] x\n[End Information]\n[Network Data]\n"
    + BODY,
    "end": VERSION_2 + "[Reference]\n1 1\n1 1\n[Network Data]\n" + BODY + "[End]\nleft over",
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_file_gives_exactly_what_a_clean_one_does(kind):
    read = parse(ORDINARY[kind])
    assert_array_equal(read.frequency_hz, GRID_HZ)
    assert_array_equal(read.s, S)


DAMAGED = {
    "empty": ("", "no data"),
    "header only": ("! x\n# Hz S RI R 50\n", "no data"),
    "nan": (with_line(5, ending_in("NaN")), "line 5: 'NaN' stands for a missing"),
    "inf": (with_line(6, ending_in("-1.#INF")), "line 6: .*infinite"),
    "scpi nan": (with_line(8, ending_in("9.91E37")), "line 8: '9.91E37'"),
    "text": (with_line(9, ending_in("1_0")), "line 9: '1_0' is not a number"),
    "repeated": (text(S, [1e9, 2e9, 2e9]), "line 11: .*2 GHz is repeated"),
    "falling": (text(S, [2e9, 1e9, 3e9]), "line 7: .*falls back from 2 GHz"),
    "negative": (text(S, [-1, 0, 1]), "line 3: .*negative"),
    "lost line": (with_line(8, lambda line: ""), "line 7: .*33 numbers"),
    "lost number": (with_line(4, ending_in("")), "line 3: .*33 numbers"),
    "cut in a point": (CLEAN[:-30], "line 14: .*cut short"),
    "cut in a number": (CLEAN[:-3], "line 14: the last number"),
    "cut exponent": (format_touchstone(GRID_HZ, S)[:-2], "line 13: the last number"),
    "cut free format": (
        "# Hz RI\n" + data_lines(matrices(points=9) / np.pi, range(9), lambda z: f"{z.real} {z.imag}")[:-9],
        "last number",
    ),
    "fewer than declared": (VERSION_2 + data_lines(S[:2], GRID_HZ[:2]), "line 12: .*2 points but declares 3"),
    "no option line": (BODY, "line 1: no option line"),
    "unknown option": ("# Hz S XY R 50\n" + BODY, "line 1: 'xy'"),
    "two units": ("# Hz GHz S RI\n" + BODY, "line 1: .*both"),
    "options change": (with_line(7, lambda line: "# Hz S MA\n" + line), "line 7: .*contradicts"),
    "hybrid": ("# Hz H RI\n" + BODY, "line 1: .*H-parameters"),
    "mixed-mode comment": ("!\n!S4P File: Measurements: <Sdd11,Sdd12>\n" + CLEAN, "line 2.*mixed-mode"),
    "mixed-mode keyword": (VERSION_2 + "[Mixed-Mode Order] D1,2 C1,2\n" + BODY, "line 5: .*mixed-mode"),
    "wrong extension": (text(matrices(2)), "line 3: .*2 ports.*Rename it to .s2p"),
    "absurd level": ("# Hz S DB\n" + BODY.replace(" 0.", " 9000"), "line 2: .*absurd"),
    "too many declared": (VERSION_2.replace("] 3", "] 200002") + BODY, "limit of 200,001"),
    "too many ports": (VERSION_2.replace("] 4", "] 99999") + BODY, "limit of 32"),
    "web page": ("<!DOCTYPE html>\n<html>", "line 1: .*not Touchstone"),
}


@pytest.mark.parametrize("kind", DAMAGED)
def test_a_damaged_file_is_refused_with_its_line_and_cause(kind):
    content, cause = DAMAGED[kind]
    with pytest.raises(InputError, match=rf"^a\.s4p.*{cause}"):
        parse(content)


def test_lines_are_counted_across_blocks(monkeypatch):
    monkeypatch.setattr(touchstone_numbers, "_BLOCK", 200)
    assert_array_equal(parse(CLEAN).s, S)
    for kind in ("text", "repeated", "cut in a number"):
        with pytest.raises(InputError, match=DAMAGED[kind][1]):
            parse(DAMAGED[kind][0])


@pytest.mark.parametrize("style", ["g", ".4g", ".9g", ".3f", ".5e", ""])
def test_a_whole_last_number_is_not_taken_for_a_cut_one(style):
    for seed in range(30):
        s = matrices(seed=seed) / 7
        s[-1, -1, -1] = [s[-1, -1, -1], 0, 1][seed % 3]
        body = data_lines(s, pair=lambda z: f"{z.real:{style}} {z.imag:{style}}")
        assert_allclose(parse("# Hz RI\n" + body.rstrip()).s, s, atol=1e-3)


def test_a_pickle_is_never_run(tmp_path):
    class Creates:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    for protocol in (0, 4):
        with pytest.raises(InputError):
            parse(pickle.dumps(Creates(), protocol))
    assert not (tmp_path / "ran").exists()


def test_magnitudes_and_decibels():
    assert_allclose(parse("# MHz MA S R 50.0\n1 0.5 90\n", "a.S1P").s, [[[0.5j]]], atol=1e-15)
    assert_allclose(parse("# kHz DB\n1 -20 180\n", "a.s1p").s, [[[-0.1]]], atol=1e-15)
    bare = parse("3.6 0.5 0\n", "a.s1p")
    assert (bare.frequency_hz[0], bare.s[0, 0, 0], bare.unit_stated) == (3.6e9, 0.5, False)


def test_the_layout_gives_the_ports_where_the_name_does_not():
    assert_array_equal(parse(CLEAN, "upload").s, S)
    with pytest.raises(InputError, match="have 1 port"):
        parse(text(matrices(1)), "three-lines-make-nine.s2p")


def test_noise_data_are_left_out_but_a_falling_frequency_is_not_noise():
    s = matrices(2)
    assert_array_equal(parse(text(s) + "3.6e9 1.2 0.5 40 0.3\n3.7e9 1.3 0.5 45 0.3\n", "a.s2p").s, s)
    for content in (text(s, [1, 3, 2]), text(s) + "4.2e9 0.1 0.2 0.3 0.4\n"):
        with pytest.raises(InputError, match=r"falls|cut short"):
            parse(content, "a.s2p")


@pytest.mark.parametrize(
    ("keywords", "values", "matrix"),
    [
        ("[Two-Port Data Order] 12_21", "1 0 2 0 3 0 4 0", [[1, 2], [3, 4]]),
        ("[Two-Port Data Order] 21_12", "1 0 2 0 3 0 4 0", [[1, 3], [2, 4]]),
        ("[Two-Port Data Order] 21_12\n[Matrix Format] Upper", "1 0 2 0 4 0", [[1, 2], [2, 4]]),
        ("[Two-Port Data Order] 21_12\n[Matrix Format] Lower", "1 0\n2 0 4 0", [[1, 2], [2, 4]]),
    ],
)
def test_version_2_two_port_orders(keywords, values, matrix):
    content = f"[Version] 2.0\n# Hz S RI\n[Number of Ports] 2\n{keywords}\n[Network Data]\n1 {values}\n[End]"
    assert_array_equal(parse(content, "a.ts").s, [matrix])


def test_impedances_and_admittances_become_s():
    z = skrf.network.s2z(S, 50)
    unequal = skrf.network.s2y(S, np.array([50.0, 75, 1, 20]))
    version_2 = VERSION_2.replace(" S ", " Y ") + "[Reference] 50 75 1 20\n"
    for head, values in (
        ("# Hz Z RI\n", z / 50),
        ("# Hz Y RI\n", np.linalg.inv(z / 50)),
        (version_2, unequal),
    ):
        assert_allclose(parse(head + data_lines(values, pair=lambda v: f"{v.real} {v.imag}")).s, S, atol=1e-9)
    with pytest.raises(InputError, match="no S-matrix"):
        parse("# Hz Z RI\n1 -1 0\n", "a.s1p")


def test_the_instrument_may_be_named_after_the_option_line():
    read = parse("# HZ S RI R 1.00\n! Rohde & Schwarz ZNA26\n" + BODY + "! SIMULATED\n")
    assert (read.instrument, read.reference_ohm, read.simulated) == ("Rohde & Schwarz ZNA26", (1,) * 4, True)


@pytest.mark.parametrize("comment", ["Not simulated", "simulated: false", "Fixture simulator: off"])
def test_a_measured_file_is_not_marked_simulated(comment):
    assert not parse(f"! {comment}\n{CLEAN}").simulated


def test_limits(tmp_path):
    def points(count):
        return "# Hz RI\n" + "".join(f"{point} 0 0\n" for point in range(count))

    assert len(parse(points(MAX_POINTS), "a.s1p").s) == MAX_POINTS
    with pytest.raises(InputError, match="limit of 200,001"):
        parse(points(MAX_POINTS + 1), "a.s1p")
    with (tmp_path / "big.s4p").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_touchstone(tmp_path / "big.s4p")
    assert len(format_touchstone(GRID_HZ + 0.1, S)) / 3 * MAX_POINTS < MAX_BYTES


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 6), st.lists(st.floats(-1e30, 1e30), min_size=1), st.lists(st.text(), max_size=3))
@example(2, [-0.0, 5e-324], ["50 Ω\n# GHz Z MA\n1 2 3", "Sdd21 mixed-mode", '"quoted"', " padded "])
@example(4, [0.1], ["Gamma 1 2", "Port Impedance 50 0", "Port[1] = x", "Terminal data exported", "1 2"])
def test_a_written_file_reads_back_bit_for_bit_here_and_in_scikit_rf(ports, values, comments):
    s = np.resize(np.array(values), (3, ports, ports, 2)).view(complex)[..., 0]
    frequency_hz = GRID_HZ / 7
    content = format_touchstone(frequency_hz, s, comments)
    read = parse(content.encode("ascii"), f"a.s{ports}p")
    assert (read.s.tobytes(), read.frequency_hz.tobytes()) == (s.tobytes(), frequency_hz.tobytes())
    assert read.comments == tuple(comments)
    assert_array_equal(by_scikit_rf(content, f"a.s{ports}p").s, s)


def test_writing_keeps_the_name_and_leaves_nothing_behind_when_it_fails(tmp_path):
    write_touchstone(tmp_path / "SN1.2.s4p", GRID_HZ, S, ["50 Ω"])
    with pytest.raises(InputError, match="finite"):
        write_touchstone(tmp_path / "SN1.2.s4p", GRID_HZ, S * np.nan)
    with pytest.raises(InputError, match="cannot be written"):
        write_touchstone(tmp_path / "SN1.2.s4p" / "a.s4p", GRID_HZ, S)
    assert [path.name for path in tmp_path.iterdir()] == ["SN1.2.s4p"]
    assert_array_equal(read_touchstone(tmp_path / "SN1.2.s4p").s, S)


def test_reading_needs_no_heavy_library():
    code = "import sys, bench.files.folder; print({'skrf', 'scipy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

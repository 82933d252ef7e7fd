"""Runs as people hand them over."""

import zipfile
from datetime import datetime

import pytest
from numpy.testing import assert_allclose

from bench.files.evidence import doubts_about, read_boltings, read_files, references_replayed
from bench.files.folder import assemble, read_folder
from bench.files.locating import read_sweep
from bench.live.replay import Recordings
from sequences.errors import InputError
from sequences.library import load_sequence
from sequences.model import Step
from tests.bench.files.exports import citi, pna_csv, zipped
from tests.bench.files.samples import matrices, text

ANGLES = (0, 45, 90, 135)


def run(pattern="{:03}.s4p", write=text):
    return {pattern.format(angle): write(matrices(seed=angle)).encode() for angle in ANGLES}


def saved(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def said(files):
    return " ".join(finding.message for finding in doubts_about(files))


def assert_is_the_run(files):
    assert [sweep.angle_deg for sweep in files.measurement.sweeps] == list(ANGLES)
    for sweep, angle in zip(files.measurement.sweeps, ANGLES, strict=True):
        assert_allclose(sweep.s, matrices(seed=angle), atol=1e-11)


HANDED_OVER = {
    "txt": (run("feed_{}deg.S4P.txt"), ""),
    "down": (run("mail/F9/{:03}.s4p") | {"readme.txt": b"Hello", "thru.s2p": b""}, "taken from 'mail/F9'"),
    "macos": (run("F9/{:03}.s4p") | {f"__MACOSX/F9/._{a:03}.s4p": b"\0" for a in ANGLES}, "taken from 'F9'"),
    "with old": (run("F9/{:03}.s4p") | run("old/{:03}.s4p"), "passed over: 'old'"),
    "by angle": (run("F9/{:03}/data.s4p"), "angles were taken from the folders"),
    "by marked angle": (run("theta_{}deg/F9.s4p"), "angles were taken from the folders"),
    "a copy below": (run() | run("sent/{:03}.s4p"), "passed over: 'sent'"),
    "standards below": (run() | {"kit/thru.s4p": b""}, "'kit' (thru.s4p)"),
    "csv": (run("{}.csv", pna_csv) | {"chamber_45.csv": b"GHz,AR\n3.6,0.2\n"}, "Not used: chamber_45.csv"),
    "citi": (run("{:03}.cti", citi), "000.cti and 3 more: Read as CITI"),
    "both": (run() | run("{:03}.csv", lambda s: pna_csv(s / 2)), "Not used: 000.csv"),
    "a trace beside": (run() | {"plot_045.csv": pna_csv(matrices(1)).encode()}, "Only the Touchstone files"),
}


@pytest.mark.parametrize("kind", HANDED_OVER)
def test_a_folder_an_archive_and_an_upload_give_the_same_run(tmp_path, kind):
    files, note = HANDED_OVER[kind]
    saved(tmp_path, {"a.ZIP": zipped(files)})
    folder = saved(tmp_path / "folder", files)
    for found in (read_folder(folder), read_folder(tmp_path / "a.ZIP"), assemble({"a.zip": zipped(files)})):
        assert_is_the_run(found)
        assert note in said(found).replace("a.zip/", "")


def test_an_archive_from_windows_has_backslashes_and_names_in_code_page_437(tmp_path):
    data = zipped(run("F9\\data\\{}@.s4p")).replace(b"@.s4p", "°.s4p".encode("cp437"))
    files = read_folder(saved(tmp_path, {"a.zip": data}) / "a.zip")
    assert_is_the_run(files)
    assert (files.title, files.names[1]) == ("F9", "45°.s4p")
    assert files.saved_at == datetime(2026, 3, 2, 10).astimezone()


def test_names_in_utf_8_need_not_be_marked():
    assert assemble({"a.zip": zipped(run("{}@@.s4p")).replace(b"@@.s", "°.s".encode())}).names[1] == "45°.s4p"


def test_one_of_several_runs_is_named_by_its_path(tmp_path):
    saved(tmp_path, {"lot.zip": zipped(run("A/{:03}.s4p") | run("x/B/{:03}.s4p"))})
    with pytest.raises(InputError, match="2 folders of sweeps: 'A', 'x/B'"):
        read_folder(tmp_path / "lot.zip")
    assert_is_the_run(read_folder(tmp_path / "lot.zip/x/B"))
    assert_allclose(read_sweep(tmp_path / "lot.zip/A/045.s4p").s, matrices(seed=45))
    with pytest.raises(InputError, match="has no 'C'"):
        read_folder(tmp_path / "lot.zip/C")


def test_an_archive_that_was_unpacked_beside_itself_is_one_run(tmp_path):
    assert_is_the_run(read_folder(saved(tmp_path, run("F9/{:03}.s4p") | {"F9.zip": zipped(run())})))


def test_one_feed_in_an_archive(tmp_path):
    one = {"F1.cti": citi(matrices())}
    saved(tmp_path, {"one.zip": zipped(one), "two.zip": zipped(one | {"again.cti": citi(matrices())})})
    assert read_files(tmp_path / "one.zip", None, single=True).title == "F1"
    assert [s.connection for s in read_boltings(tmp_path / "two.zip", None).measurement.sweeps] == [
        "single"
    ] * 2


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (lambda: zipped(run("../{:03}.s4p")), "leads outside"),
        (lambda: zipped(run("a\\..\\..\\{:03}.s4p")), "leads outside"),
        (lambda: zipped(run() | {"./000.s4p": b""}), "two files named"),
        (lambda: zipped(run() | {"180.s4p": b" " * 21_000_000}), "200 times its size"),
        (lambda: zipped(run(), zipfile.ZIP_BZIP2), "deflate"),
        (lambda: zipped(run())[:-40], "not a sound zip"),
        (lambda: zipped(run(), zipfile.ZIP_STORED).replace(b"sample", b"simple"), "not a sound zip"),
        (lambda: zipped({"inner.zip": zipped(run())}), "inner.zip', an archive inside an archive"),
        (lambda: zipped({"045.csa": b"\0"}), "PNA's state"),
    ],
)
def test_a_bad_archive_is_refused_and_nothing_is_written(tmp_path, data, cause):
    path = saved(tmp_path / "in", {"a.zip": data()}) / "a.zip"
    with pytest.raises(InputError, match=cause):
        read_folder(path)
    assert sorted(tmp_path.rglob("*")) == [path.parent, path]


def test_an_empty_table_among_its_like_is_refused_and_not_passed_over():
    with pytest.raises(InputError, match=r"^180\.csv: .*no rows"):
        assemble(run("{}.csv", pna_csv) | {"180.csv": b""})


def test_a_run_that_mixes_reference_impedances_says_so():
    files = run()
    files["045.s4p"] = files["045.s4p"].replace(b"R 50", b"R 75")
    assert "different reference impedances" in said(assemble(files))


def test_each_replayed_step_has_the_reference_impedance_of_its_own_file():
    files = run()
    files["045.s4p"] = files["045.s4p"].replace(b"R 50", b"R 71 72 73 74")
    plan = [Step(0, "pair", 405), Step(1, "pair", 0), Step(2, "pair", 45, ports=(1, 4))]
    assert references_replayed(assemble(files), plan, (1, 3, 4)) == ((71, 73, 74), (50, 50, 50), (71, 74))


RETAKE = text(matrices(seed=1)).encode()


@pytest.mark.parametrize(
    ("path", "data"),
    [
        ("retakes/045.s4p", RETAKE),
        ("Tuesday/F9_180deg.s4p", RETAKE),
        ("more/45/data.s4p", RETAKE),
        ("Wiederholung/sweep.s4p", RETAKE),
        ("retest/045.csv", pna_csv(matrices()).encode()),
        ("later/045.s4p", b"! feedbench run 7\n" + RETAKE),
        ("later.zip", zipped({"045.s4p": RETAKE})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sweeps_below_a_run_are_refused_until_they_are_left_out(tmp_path, path, data):
    files, folder = run() | {path: data}, path.partition("/")[0]
    for given in (saved(tmp_path / "F9", files), saved(tmp_path, {"a.zip": zipped(files)}) / "a.zip"):
        with pytest.raises(InputError, match=f"{folder}.* sweeps too.*=ignore"):
            read_files(given, None, single=False)
        found = read_folder(given, {folder: "ignore"})
        assert_is_the_run(found)
        assert folder in said(found)


def test_a_retake_can_be_mapped_in_place_of_the_first_sweep(tmp_path):
    saved(tmp_path, run() | {"retakes/045.s4p": RETAKE})
    files = read_folder(tmp_path, {"045.s4p": "ignore", "retakes/045.s4p": "45"})
    assert_allclose(files.measurement.sweeps[1].s, matrices(seed=1))


def test_the_retake_of_one_feed_is_not_lost(tmp_path):
    files = {"F1.s4p": text(matrices()).encode(), "redo/F1.s4p": RETAKE}
    saved(tmp_path, {"a.zip": zipped(files)})
    with pytest.raises(InputError, match="redo"):
        read_boltings(saved(tmp_path / "F1", files), None)
    with pytest.raises(InputError, match="redo"):
        read_files(tmp_path / "a.zip", None, single=True)
    with pytest.raises(InputError, match="redo"):
        Recordings(tmp_path / "F1").fitted(load_sequence("single-connection"))


def test_folders_named_by_serial_number_are_no_angles(tmp_path):
    saved(tmp_path, {f"{serial}/data.s4p": RETAKE for serial in (110, 120, 130)})
    with pytest.raises(InputError, match=r"No angle is in the name of 110/data\.s4p"):
        read_folder(tmp_path)

import os
import shutil
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from bench import BenchFault, Station
from bench.store import upkeep
from bench.store.store import Store
from tests.operators import short

FIRST_RELEASE = Path(__file__).parents[2] / "releases" / "1.0.0" / "feedbench.db"
NOBODY = 65534


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_archived_database_of_the_first_release_is_read_and_backed_up_untouched(
    feedbench, workdir, monkeypatch
):
    (archive := workdir / "archive #1").mkdir()
    shutil.copy(FIRST_RELEASE, archive)
    before = contents(archive)
    monkeypatch.setenv("FEEDBENCH_DB", f"sqlite:///{archive / 'feedbench.db'}?mode=ro")
    runs = feedbench("runs --json").json
    assert feedbench("show 1 --json").json["uid"] == runs[-1]["uid"]
    assert feedbench("db backup copy.db").code == 0
    refused = feedbench("void 1 --reason slip")
    assert (refused.code, "is read-only" in refused.err) == (3, True)
    assert contents(archive) == before
    monkeypatch.setenv("FEEDBENCH_DB", "copy.db")
    assert feedbench("runs --json").json == runs


def test_a_reader_sees_what_a_station_goes_on_to_write(station, workdir):
    with Station({}, database=f"sqlite:///{workdir / 'feedbench.db'}?mode=ro") as reader:
        assert reader.runs() == []
        station.run(short("back-to-back-fast"), dut="D", reference="R")
        assert [run.dut for run in reader.runs()] == ["D"]


@pytest.mark.skipif(os.name == "nt", reason="it sets POSIX permissions")
@pytest.mark.parametrize(
    ("file_mode", "folder_mode", "named"), [(0o444, 0o777, "file"), (0o666, 0o555, "folder")]
)
def test_a_file_or_folder_that_may_not_be_written(
    station, workdir, monkeypatch, file_mode, folder_mode, named
):
    station.run(short("back-to-back-fast"), dut="D", reference="R")
    station.void(1, "slip")
    # pytest's own folders are closed to other users, and root may write anywhere.
    with tempfile.TemporaryDirectory() as top:
        Path(top).chmod(0o777)
        monkeypatch.chdir(top)
        (folder := Path(top) / "kept").mkdir()
        path = upkeep.backup(station.store.database, folder / "feedbench.db")
        path.chmod(file_mode)
        folder.chmod(folder_mode)
        before, user = contents(folder), os.geteuid()
        os.seteuid(user or NOBODY)
        try:
            with Station({}, database=path) as reader:
                assert reader.result(1).title == "D"
                copy = upkeep.backup(reader.store.database, None if named == "folder" else Path(top))
                with pytest.raises(BenchFault, match=f"read-only, since you may not write to .* {named}"):
                    reader.record_calibration("TRL", operator="Ann")
        finally:
            os.seteuid(user)
        assert contents(folder) == before
        with closing(Store(copy)) as store:
            assert upkeep.check(store.database) == upkeep.Health(4, ())
        monkeypatch.chdir(workdir)

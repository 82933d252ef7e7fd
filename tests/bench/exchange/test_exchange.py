import csv
import json
import zipfile

import numpy as np
import pytest
import skrf

from bench import InputError, analyze
from tests.operators import ar_limit, characterise, short


def without_id(result):
    return result.to_json() | {"id": None}


@pytest.fixture
def elsewhere(make_station, workdir):
    return make_station(database=workdir / "elsewhere.db")


@pytest.mark.parametrize("target", ["run", "run.zip"])
def test_a_round_trip_is_exact_retakes_and_all(make_station, elsewhere, workdir, target):
    station = make_station({"simulation": {"mistakes": ["not-turned@135"]}, "vna": {"ports": [2, 1, 4, 3]}})
    made = station.run(short("reference-load"), dut="REF-D", reference="REF")
    station.export_run(made.id, workdir / target)
    (first,), (second,) = (elsewhere.import_runs(workdir / target) for _ in range(2))
    assert (first.new, second.new, len(elsewhere.runs())) == (True, False, 1)
    back = elsewhere.result(first.id)
    assert without_id(back) == without_id(made)
    assert [sweep.checksum for sweep in back.stored_run.sweeps] == [
        sweep.checksum for sweep in made.stored_run.sweeps
    ]
    assert elsewhere.references() == ["REF"]


def test_an_exported_folder_serves_other_tools_and_says_that_it_is_simulated(station, workdir):
    made = station.run(short("back-to-back"), dut="REF-D", reference="REF")
    folder = station.export_run(made.id, workdir / "run")
    assert np.array_equal(skrf.Network(str(folder / "045.s4p")).s, made.measurement.sweeps[1].s)
    with (folder / "result.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["port3_ar_db"]) for row in csv.DictReader(file)] == made.ports[3].ar_db.tolist()
    again = analyze(folder)
    assert again.simulated
    assert np.array_equal(again.ports[3].ar_db, made.ports[3].ar_db)
    with pytest.raises(InputError, match="overwrites nothing"):
        station.export_run(made.id, folder)


def test_a_lot_travels_with_its_reference_and_a_later_export_brings_what_changed(station, elsewhere, workdir):
    characterise(station)
    serials = ["REF-1", "../REF-2", "=REF-3"]
    station.screen(
        "L/1", reference="REF", sequence=short("single-connection", limits=ar_limit(3)), serials=serials
    )
    with zipfile.ZipFile(station.export_lot("L/1", workdir / "a.zip")) as archive:
        assert not any(".." in name.split("/") for name in archive.namelist())
        assert "'=REF-3" in archive.read("lot.csv").decode()
    assert sum(run.new for run in elsewhere.import_runs(workdir / "a.zip")) == 4
    assert elsewhere.lot("L/1").to_json() == station.lot("L/1").to_json()
    station.void(2, "Dropped.")
    station.reanalyze(3, limits=short("single-connection", limits=ar_limit(0.01)))
    assert not any(run.new for run in elsewhere.import_runs(station.export_lot("L/1", workdir / "b.zip")))
    assert [run.verdict for run in elsewhere.runs(lot="L/1")] == ["pass", "fail", None]
    assert elsewhere.reanalyze(4).verdict == "pass"


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        (
            "045.s4p",
            lambda text: text.replace("e-01", "e-02"),
            "045.s4p has changed",
        ),
        ("run.json", lambda text: text[:900], "damaged"),
        ("run.json", lambda text: text.replace('"045.s4p"', '"../045.s4p"'), "outside the run"),
        ("run.json", lambda text: text.replace('"verdict": "pass"', '"verdict": "super"'), "damaged"),
        ("run.json", lambda text: json.dumps(json.loads(text) | {"analyses": []}), "damaged"),
        ("run.json", lambda text: json.dumps(json.loads(text) | {"version": 99}), "newer version"),
    ],
)
def test_a_damaged_export_is_refused_and_stores_nothing(station, elsewhere, workdir, name, change, words):
    folder = station.export_run(
        station.run(short("back-to-back-fast"), dut="REF-D", reference="REF").id, workdir / "r"
    )
    (folder / name).write_text(change((folder / name).read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        elsewhere.import_runs(folder)
    assert elsewhere.runs() == []


def test_bare_files_are_stored_once_and_can_characterise_a_reference(station, sample_runs):
    first, second = (station.import_runs(sample_runs / "with-spacer", reference="R1")[0] for _ in range(2))
    assert (first.new, second.new) == (True, False)
    (feed,) = station.import_runs(sample_runs / "feeds" / "F1.s4p", reference="R1")
    truth = np.genfromtxt(sample_runs / "feeds" / "F1.truth.csv", delimiter=",", names=True)
    result = station.result(feed.id)
    assert (result.title, result.simulated) == ("F1", True)
    assert np.abs(result.ports[3].ar_db - truth["ar3_db"]).max() < 0.025

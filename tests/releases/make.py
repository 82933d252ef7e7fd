"""Writes this release's sample of stored data, once: python -m tests.releases.make"""

import gzip
import json
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from bench import RunInterrupted, Station, __version__
from tests.operators import Script, ar_limit, short

PEOPLE = {"operator": "operator-1"}


def tiny(name, **changes):
    sweep = short(name).sweep.model_dump() | {"points": 11}
    return short(name, sweep=sweep, **changes)


def fill(database, scratch):
    def station(**settings):
        return Station({"station": "bench-1"} | settings, database=database, sim=True)

    angles, single = {"connection": "pair", "angles_deg": [0, 45, 90, 135]}, tiny("single-connection")
    pair = {"dut": "REF-2", "reference": "REF-1", **PEOPLE}
    with station(simulation={"mistakes": ["not-turned@135", "loose-joint@SN1"]}) as bench:
        bench.record_calibration("TRL kit", temperature_c=22.5, note="Ωmega", **PEOPLE)
        bench.run(tiny("reference", steps=[angles, {"connection": "spacer"}]), **pair, note="A retake.")
        bench.verify("REF-1", check_part="REF-3", sequence=single, baseline=True, **PEOPLE)
        bench.screen("L1", reference="REF-1", sequence=single, serials=["SN1", "SN2", "SN3"], **PEOPLE)
        bench.verify("REF-1", check_part="REF-3", sequence=single, **PEOPLE)
        bench.void(4, "The wrong feed.", **PEOPLE)
        bench.run(tiny("four-port-horn"), dut="Hörn-1", **PEOPLE)
        bench.import_runs(bench.export_run(1, scratch / "files"), dut="FILES", reference="REF-9", **PEOPLE)
    with station(stage={"driver": "zaber"}, vna={"ports": [3, 4, 1, 2]}) as bench:
        three = tiny("three-polarizers", steps=[angles, angles | {"third": True}])
        result = bench.run(three, **pair, third="REF-3")
        curve = "".join(
            f"{f},{ar}\n" for f, ar in zip(result.frequency_hz, result.ports[3].ar_db, strict=True)
        )
        (scratch / "chamber.csv").write_text(f"Frequency (Hz),AR (dB)\n{curve}", encoding="utf-8")
        limits = tiny("back-to-back", limits=ar_limit(0.1))
        bench.reanalyze(result.id, method="coherent", limits=limits, chamber=scratch / "chamber.csv")
    with station() as bench, suppress(RunInterrupted):
        bench.run(tiny("back-to-back-fast"), **pair, ui=Script(None, None, "pause"))


def main():
    folder = Path(__file__).with_name(__version__)
    folder.mkdir()
    with tempfile.TemporaryDirectory() as name:
        database = Path(name) / "feedbench.db"
        fill(database, Path(name))
        with Station({}, database=database) as bench:
            bench.export_lot("L1", folder / "L1.zip")
            runs = [bench.result(run.id).to_json() for run in bench.runs()]
            shown = json.dumps({"runs": runs, "lot": bench.lot("L1").to_json()})
        (folder / "shown.json.gz").write_bytes(gzip.compress(shown.encode()))
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM INTO ?", [str(folder / "feedbench.db")])


if __name__ == "__main__":
    main()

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
PASSWORD = "the password of a sample"
#: Their axial ratio is over 0.4 dB.
BAD_FEEDS = ("F10", "F22")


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
        bench.reanalyze(
            result.id, method="coherent", limits=limits, chamber=scratch / "chamber.csv", **PEOPLE
        )
    with station(station="bench-2", laboratory={"name": "Feed laboratory", "address": "Hall 2"}) as bench:
        fill_a_signed_lot(bench)
    with station() as bench, suppress(RunInterrupted):
        bench.run(tiny("back-to-back-fast"), **pair, ui=Script(None, None, "pause"))


def fill_a_signed_lot(bench):
    """Lot L2, on a station that is calibrated at its flanges, with every kind of paper."""
    single, engineer = tiny("single-connection", limits=ar_limit(0.4)), {"operator": "engineer-1"}
    bench.calibrate(single, waveguide="WR-229", shim_mm=26.48, **PEOPLE)
    bench.run(tiny("reference"), dut="REF-5", reference="REF-4", **PEOPLE)
    bench.approve("PN-1", revision="A", sequences=[single], reason="First issue.", **engineer)
    serials = ["F1", "F2", "F3", *BAD_FEEDS]
    bench.screen("L2", reference="REF-4", part_number="PN-1", serials=serials, **PEOPLE)
    bench.concede("L2", BAD_FEEDS[0], "The customer takes it.", **engineer)
    bench.scrap("L2", BAD_FEEDS[1], "A bent blade.", **engineer)
    for dut in ("F1", "F2"):
        bench.issue_certificate(
            bench.runs(dut=dut)[0].id, signer="engineer-1", customer="Customer A", **engineer
        )
    bench.rework("L2", "F2", "A burr was found.", **engineer)
    bench.screen("L2", reference="REF-4", serials=["F2"], reason="Reworked.", **PEOPLE)
    bench.close_lot("L2", "Shipped.", **engineer)
    bench.store.accounts.add("engineer-1", role="engineer", password=PASSWORD)


def paperwork(bench):
    """What a release after 1.0.0 shows beside its runs."""
    return {
        "lot": bench.lot("L2").to_json(),
        "units": [unit.to_json() for unit in bench.units("L2")],
        "revisions": [each.to_json() for each in bench.revisions()],
        "certificates": [each.to_json() for each in bench.certificates()],
    }


def main():
    folder = Path(__file__).with_name(__version__)
    folder.mkdir()
    with tempfile.TemporaryDirectory() as name:
        database = Path(name) / "feedbench.db"
        fill(database, Path(name))
        with Station({}, database=database) as bench:
            for lot in ("L1", "L2"):
                bench.export_lot(lot, folder / f"{lot}.zip")
            runs = [bench.result(run.id).to_json() for run in bench.runs()]
            shown = json.dumps(
                {
                    "runs": runs,
                    "lot": bench.lot("L1").to_json(),
                    "paperwork": paperwork(bench),
                    "changes": bench.changes(),
                }
            )
        (folder / "shown.json.gz").write_bytes(gzip.compress(shown.encode()))
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM INTO ?", [str(folder / "feedbench.db")])


if __name__ == "__main__":
    main()

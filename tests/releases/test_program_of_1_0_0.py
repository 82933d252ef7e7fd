"""A lab's program, written against the manual of release 1.0.0.

It passes on that release, and must on every later one. Add to it, but change nothing that it expects.
"""

import re
import subprocess
from pathlib import Path

import httpx
import numpy as np
import pytest
import pyvisa

from bench import InputError, RunInterrupted, Station, analyze
from drivers.vna import Dialect
from drivers.vna.pna import Pna
from simulators.pytest_plugin import simulated_vna  # noqa: F401
from simulators.vna import SimulatedVna


class Fixture:
    """Knows only the prompts of that release, and can turn nothing but a pair."""

    def __init__(self, pause_at_deg=None):
        self.pause_at_deg, self.angles_deg = pause_at_deg, []

    def ask(self, prompt):
        if prompt.kind == "reseat":
            return "next"
        if prompt.step and prompt.step.connection == "pair":
            if prompt.step.angle_deg == self.pause_at_deg:
                return "pause"
            self.angles_deg.append(prompt.step.angle_deg)
        return prompt.unattended

    def tell(self, event):
        pass


def test_its_calls(workdir):
    with Station({"station": "bench-1"}, sim=True, database="lab.db") as station:
        assert station.record_calibration("TRL kit", temperature_c=22.0, operator="A").id == 1
        with pytest.raises(RunInterrupted) as paused:
            station.run("reference", dut="REF-2", reference="REF-1", ui=Fixture(pause_at_deg=90))
        assert station.unfinished().id == paused.value.run_id
        pair = station.resume(ui=(fixture := Fixture()))
        assert (pair.verdict, pair.method, pair.simulated) == (None, "spacer", True)
        assert fixture.angles_deg[0] == 90 and station.references() == ["REF-1"]
        assert pair.ports[3].ar_db.shape == pair.frequency_hz.shape

        lot = station.screen("L1", reference="REF-1", serials=["SN1", "SN2"], ui=Fixture())
        assert (lot.units, lot.first_pass_yield, lot.final_yield) == (2, 1.0, 1.0)
        assert station.lot("L1").to_json()["verdicts"]["pass"] == 2
        feed = station.result(station.runs(dut="SN2")[0].id)
        # A simulated part follows from its serial number.
        assert feed.outcomes[0].worst_db == pytest.approx(0.138, abs=0.015)
        assert station.certificate(feed.id, "SN2.pdf").read_bytes().startswith(b"%PDF")
        assert analyze(station.export_run(pair.id, "pair"), limits="back-to-back").verdict == "pass"
        archive = station.export_lot("L1", "L1.zip")
        assert station.void(pair.id, "A damaged spacer.").verdict is None
        with pytest.raises(InputError):
            station.screen("L2", reference="REF-1", serials=["SN3"])
        with pytest.raises(InputError):
            station.result(99)
    with Station({}, database="office.db") as office:
        assert {run.dut for run in office.import_runs(archive) if run.new} == {"REF-2", "SN1", "SN2"}


def test_its_commands_and_routes(feedbench, command):
    run = feedbench(
        "run back-to-back-fast --sim --yes --json --dut REF-2 --reference REF-1 --lot L1 --operator A"
    )
    assert (run.code, run.json["verdict"], run.json["operator"]) == (0, "pass", "A")
    assert {"ar_db", "u95_db", "xpd_db", "return_loss_db", "isolation_db"} <= set(run.json["ports"]["3"])
    assert feedbench("export 1 files").code == 0
    assert feedbench("inspect --json", Path("files/045.s4p")).json["ports"] == 4
    assert feedbench("reanalyze 1 --method published --json").json["method"] == "published"
    assert feedbench("db check --json").json["ok"]
    assert feedbench("show 9 --json").code == 2

    with subprocess.Popen(
        [*command, "serve", "--sim", "--port", "0"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            with httpx.Client(base_url=f"{url}/api", timeout=120, trust_env=False) as bench:
                order = {"sequence": "back-to-back-fast", "dut": "REF-3", "reference": "REF-1", "lot": "L1"}
                state = bench.post("/bench/run", json=order).raise_for_status().json()
                while state["state"] != "idle":
                    if prompt := state["prompt"]:
                        answer = {"prompt_id": prompt["id"], "answer": prompt["choices"][0]["key"]}
                        state = bench.post("/bench/answer", json=answer).raise_for_status().json()
                    else:
                        state = bench.get("/bench", params={"after": state["revision"]}).json()
                assert (state["fault"], state["verdict"]) == (None, "pass")
                assert [run["dut"] for run in bench.get("/runs", params={"lot": "L1"}).json()] == [
                    "REF-3",
                    "REF-2",
                ]
                assert bench.get("/runs/2").json()["status"] == "complete"
                assert bench.get("/runs/2/touchstone.zip").content.startswith(b"PK")
                assert bench.get("/lots/L1").json()["units"] == 2
                assert bench.get("/runs/9").status_code == 404
        finally:
            server.kill()


def test_its_own_instrument_code(simulated_vna):  # noqa: F811
    class Acme(Pna):
        family = "acme"

    assert issubclass(Acme, Dialect)
    simulated_vna.inject("queued-error")
    visa = pyvisa.ResourceManager("@py")
    with visa.open_resource(simulated_vna.address, read_termination="\n") as vna:
        assert vna.query("SYST:ERR?").startswith("-310")

    def matched(frequency_hz):
        return np.zeros((len(frequency_hz), 4, 4), complex)

    with SimulatedVna("zna", matched) as zna, visa.open_resource(zna.address, read_termination="\n") as vna:
        assert "SIM-FEEDBENCH" in vna.query("*IDN?")

"""How a list or a curve was read reaches the user, and feedbench reads the tables that it writes."""

from types import SimpleNamespace

from bench import analyze
from bench.exchange.tables import result_csv

SCREEN = "screen --sim --yes --sequence bend --json --lot"


def test_a_list_is_read_by_the_column_chosen_and_the_lots_own_table_lists_it_again(feedbench, workdir):
    (workdir / "list.csv").write_text("Part,Code\nP1,-F1\nP2,F2\n", encoding="utf-8")
    refused = feedbench(f"{SCREEN} L --serials list.csv")
    assert refused.code == 2 and "--serials-column" in refused.err
    done = feedbench(f"{SCREEN} L --serials list.csv --serials-column Code")
    assert "2 serial numbers from the column 'Code'" in done.err
    feedbench("lot L --csv lot.csv")
    assert "from the column 'dut'" in feedbench(f"{SCREEN} M --serials lot.csv").err
    assert {run["dut"] for run in feedbench("runs --json --lot M").json} == {"-F1", "F2"}


def test_a_results_own_table_serves_as_a_curve_and_its_reading_is_stored(feedbench, workdir, sample_runs):
    (workdir / "own.csv").write_text(result_csv(analyze(sample_runs / "pair")), encoding="utf-8", newline="")
    feedbench("import --dut F1", sample_runs / "pair")
    done = feedbench("reanalyze 1 --json --chamber own.csv --chamber-port 4")
    assert "points from the column 'port4_ar_db'" in done.err
    chamber = feedbench("show 1 --json").json["chamber"]
    assert chamber["largest_difference_db"] < 1e-6 and "'port4_ar_db'" in chamber["reading"]


def test_the_python_api_reads_a_list_and_tells_how(station, workdir):
    told = []
    ui = SimpleNamespace(ask=lambda prompt: prompt.unattended, tell=told.append)
    (workdir / "list.csv").write_text("P1,F1\n", encoding="utf-8")
    station.screen("L", sequence="bend", serials=workdir / "list.csv", serials_column=2, ui=ui)
    assert (told[0].message, station.runs()[0].dut) == ("list.csv: 1 serial number from column 2.", "F1")

"""Results and lots as CSV."""

from bench.files.tables import format_csv
from bench.line.roster import ListedUnit
from bench.records.result import Result
from bench.records.run import RunSummary
from bench.store.lots import LimitReading

_RUN_COLUMNS = ("id", "dut", "lot", "status", "verdict", "simulated", "reference", "operator", "station")


def result_csv(result: Result) -> str:
    """One row a frequency, and one column for each curve that is known."""
    document = result.to_json()
    columns = {"frequency_hz": document["frequency_hz"]}
    groups = {f"port{number}": curves for number, curves in document["ports"].items()}
    groups |= {name: document[name] or {} for name in ("published", "third_port")}
    for group, curves in groups.items():
        columns |= {f"{group}_{name}": curve for name, curve in curves.items() if curve is not None}
    columns["simulated"] = [result.simulated] * len(result.frequency_hz)
    return format_csv(columns, zip(*columns.values(), strict=True))


def lot_csv(runs: list[RunSummary], readings: list[LimitReading], units: list[ListedUnit]) -> str:
    """One row a run, with its worst value under each limit. `final` marks the runs that the yield counts."""
    standings = {unit.dut: unit.standing for unit in units}
    final = {run for unit in units if unit.verdict for run in (unit.run_id, *(unit.tests or {}).values())}
    values = {(r.run_id, r.label): r.verdict if r.limit_db is None else r.worst_db for r in readings}
    labels = list(dict.fromkeys(label for _, label in values))
    rows = (
        [
            *(getattr(run, column) for column in _RUN_COLUMNS),
            run.started_at.isoformat(timespec="seconds"),
            run.sweeps,
            run.id in final,
            *(values.get((run.id, label)) if run.status == "complete" else None for label in labels),
            run.withheld,
            standings.get(run.dut),
        ]
        for run in runs
    )
    return format_csv(
        (*_RUN_COLUMNS, "started_at", "sweeps", "final", *labels, "withheld", "unit_standing"), rows
    )

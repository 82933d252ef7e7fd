"""What an auditor asks of a line after every deed: about approved tests, concessions, papers and changes."""

from collections import Counter

from tests.bench.line.oracle import Ledger

PART_LOT, APPROVED = "P1", ("no loss limit", "tight")


def about_units(station, ledger: Ledger, runs, lots):
    """`runs` are the product's, by id."""
    for lot in lots:
        for unit in station.units(lot):
            own = [run for run in runs.values() if (run.dut, run.lot) == (unit.dut, lot)]
            if unit.accepted and ledger.decided(unit.dut, "scrap"):
                yield "a scrapped unit is accepted"
            if lot == PART_LOT and unit.verdict == "pass":
                passed = {run.sequence_name for run in own if not ledger.objection(run.uid)}
                if not passed.issuperset(APPROVED):
                    yield "a unit passes without all its approved tests"
            if unit.disposition == "conceded":
                yield from _about_concession(ledger, unit, runs[unit.run_id], own)


def _about_concession(ledger, unit, run, own):
    concessions, attempt = ledger.decided(unit.dut, "concede"), ledger.attempts[run.uid]
    judged = {each.uid for each in own if each.verdict not in (None, "error")}
    if not any(judged <= concession.swept for concession in concessions):
        yield "a concession covers a result that the engineer did not see"
    if attempt.voided or ledger.suspect(attempt) or ledger.overtaken(attempt):
        yield "a concession rests on a run that does not count"


def about_papers(station, objection):
    certificates = station.certificates()
    for paper in certificates:
        if paper.status == "current" and paper.verdict == "pass" and (why := objection(paper.run_uid)):
            yield f"a certificate is not recalled, though {why}"
        if paper.status == "current" and paper.to_json()["conceded"]:
            (unit,) = (unit for unit in station.units(paper.lot) if unit.dut == paper.dut)
            if not unit.accepted:
                yield "a certificate outlives its concession"
    changes = station.changes(limit=10**6)
    told = Counter((each["kind"], each["certificate"]) for each in changes if "certificate" in each)
    due = [("certificate", paper.number) for paper in certificates]
    if told != Counter(due + [("recall", paper.number) for paper in certificates if paper.recalled]):
        yield "an issue or a recall is not told exactly once"


def about_changes(station, runs):
    """A factory system that has only read the changes must know what the database knows."""
    changes = [each for each in station.changes(limit=10**6) if each["kind"] in ("result", "standing")]
    if max(Counter(each["run_id"] for each in changes if each["kind"] == "result").values(), default=1) > 1:
        yield "a result is told twice"
    of_run = {each["run_id"]: (each["verdict"], each["withheld"]) for each in changes if each["run_id"]}
    for run in runs:
        if of_run.get(run.id, (None, None)) != (run.verdict, run.withheld):
            yield "a factory system has not heard how a run stands"
    of_unit = {(each["lot"], each["dut"]): (each["unit_verdict"], each["disposition"]) for each in changes}
    for lot in {run.lot for run in runs} - {None}:
        for unit in station.units(lot):
            if of_unit.get((lot, unit.dut), (None, None)) != (unit.verdict, unit.disposition):
                yield "a factory system has not heard how a unit stands"

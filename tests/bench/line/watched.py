"""A production line that is worked through the public API, and held against the oracle after every deed."""

import json
import shutil
import tempfile
import zipfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from itertools import count
from pathlib import Path

from bench import AnalysisError, BenchFault, InputError, Station
from tests.bench.line import auditor
from tests.bench.line.auditor import APPROVED, PART_LOT
from tests.bench.line.bystander import CHECK_PART, MATE, Bystander, Slips
from tests.bench.line.oracle import FAILED_SINCE, Attempt, Ledger, objection_elsewhere
from tests.operators import ar_limit, feed, loss_limit, short

REFERENCE, SERIALS, LOTS = "REF", ("SN-A", "SN-B", "SN-C"), ("L1", "L2")
LEVELS = {
    "default": {"axial_ratio": 0.4, "insertion_loss": 0.15},
    "loose": {"axial_ratio": 1.0, "insertion_loss": 0.5},
    "no loss limit": {"axial_ratio": 0.4},
    "tight": {"axial_ratio": 0.25, "insertion_loss": 0.13},
    "renamed": {"axial_ratio": 0.4, "insertion_loss": 0.15},
}
MAKES = {
    "fine": {},
    "bent": {"phase_deg": 4.0},
    "lossy": {"loss_db": 0.3},
    "middling": {"phase_deg": 1.3},
    "borderline": {"phase_deg": 1.75},
}
RETEST = "flange cleaned"
REFUSALS = (BenchFault, InputError, AnalysisError)


@cache
def sequence(name):
    sweep = {"start": "3.6 GHz", "stop": "4.2 GHz", "points": 13}
    if name not in LEVELS:
        turns = {"connection": "pair", "angles_deg": [0, 45, 90, 135]}
        return short(name, sweep=sweep, steps=[turns, {"connection": "spacer"}])
    loss_db = LEVELS[name].get("insertion_loss")
    limits = ar_limit(LEVELS[name]["axial_ratio"]) + (loss_limit(loss_db) if loss_db else [])
    return short("single-connection", name=name, sweep=sweep, limits=limits)


@dataclass
class Tally:
    """How many histories reached each state, and what went wrong: each violation with the steps to it."""

    reached: Counter = field(default_factory=Counter)
    violations: list[tuple[str, list[str]]] = field(default_factory=list)


class WatchedLine:
    """A station and a second database. Each deed is done, written in the ledger, and audited."""

    def __init__(self, templates: Path, tally: Tally):
        self.tally, self.reached, self.steps, self.violations = tally, {"histories"}, [], []
        self.folder = Path(tempfile.mkdtemp(dir=templates))
        self.station, self.elsewhere = (
            Station({}, sim=True, database=shutil.copy(templates / name, self.folder))
            for name in ("line.db", "office.db")
        )
        self.parts = {CHECK_PART: feed(like=CHECK_PART)}
        self.operator = Bystander(self.station.simulation.source, self.parts)
        self.ledger, self.clock, self.ids = Ledger(), count(1), {}
        self.refused = set()
        self.archives, self.imported, self.lot_tests, self.once_allowed = [], set(), {}, set()
        for run, kind in zip(reversed(self.station.runs()), ("characterisation", "good check"), strict=True):
            now, self.ids[run.uid] = next(self.clock), run.id
            basis = next(iter(self.ledger.attempts), None)
            self.ledger.attempts[run.uid] = Attempt(
                run.uid, run.dut, None, kind=kind, rests_on=basis, sweeps=(None,) * run.sweeps, last_swept=now
            )

    def close(self):
        self.station.close()
        self.elsewhere.close()
        shutil.rmtree(self.folder)
        self.tally.reached.update(self.reached)
        self.tally.reached["steps"] += len(self.steps)
        self.tally.violations += list(dict(reversed(self.violations)).items())

    def screen(self, feeds, test, lot, meanwhile=None):
        self.steps.append(f"screen {lot} with {test or 'its own test'}: {feeds}")
        order = {"reference": REFERENCE, "sequence": test and sequence(test), "serials": list(feeds)}
        begun = self.work(
            lambda ui: self.station.screen(lot, retest=True, reason=RETEST, ui=ui, **order), feeds, meanwhile
        )
        expected = test or self.lot_tests[lot]
        self.require(all(run.sequence_name == expected for run in begun), "the lot did not keep its test")
        # The manual does not say whether a sitting that measured nothing changes the lot's test.
        if any(run.sweeps and run.status != "void" for run in begun):
            self.lot_tests[lot] = expected
        elif self.lot_tests.get(lot) != expected:
            self.lot_tests.pop(lot, None)

    def run(self, serial, slip, test, lot):
        self.steps.append(f"run {serial} in {lot} with {test}: {slip}")
        order = {"dut": serial, "reference": REFERENCE, "lot": lot, "reason": RETEST}
        self.work(lambda ui: self.station.run(sequence(test), ui=ui, **order), {serial: slip})

    def resume(self, slip):
        if not (run := self.station.unfinished()):
            return
        self.steps.append(f"resume {run.id}: {slip}")
        plan = {run.dut: slip if run.dut in SERIALS else Slips()}
        self.work(lambda ui: self.station.resume(run.id, ui=ui), plan)

    def rework(self, serial, make):
        self.steps.append(f"make {serial} {make}")
        if self.operator.bolted == self.parts.get(serial):
            self.operator.bolted = None
        self.parts[serial] = feed(like=f"REF-{serial}", **MAKES[make])

    def void(self, place, kind):
        standing = [each for each in self.ledger.attempts.values() if kind in each.kind and not each.voided]
        if standing:
            self.strike(pick(standing, place))
            self.audit()

    def verify(self, moved, step, reseat, baseline=False):
        self.steps.append(f"verify: {moved=}, {step}, {reseat}, {baseline=}")
        order = {"check_part": CHECK_PART, "sequence": sequence("default"), "baseline": baseline}
        self.parts[CHECK_PART] = feed(like=CHECK_PART, phase_deg=3.0 * moved)
        plan = {CHECK_PART: Slips(step=step, reseat=reseat)}
        self.work(lambda ui: self.station.verify(REFERENCE, ui=ui, **order), plan, moved=moved)
        self.parts[CHECK_PART] = feed(like=CHECK_PART)

    def characterise(self):
        self.steps.append("characterise")
        order = {"dut": MATE, "reference": REFERENCE}
        self.work(lambda ui: self.station.run(sequence("reference"), ui=ui, **order), {})

    def reanalyse(self, place, test, with_reason):
        attempt = pick([each for each in self.ledger.attempts.values() if each.kind == "feed"], place)
        self.steps.append(f"reanalyse {self.ids[attempt.uid]} with {test}: {with_reason=}")
        with suppress(*REFUSALS):
            reason = "The customer agrees" if with_reason else None
            self.station.reanalyze(self.ids[attempt.uid], limits=sequence(test), reason=reason)
            self.ledger.reanalyse(attempt.uid, LEVELS[test], with_reason=with_reason)
            self.reached.add("reanalyses")
        self.audit()

    def export(self, place, *, send):
        swept = {run.lot for run in self.station.runs() if run.dut in SERIALS and run.verdict}
        if not swept - {None}:
            return
        lot = pick(sorted(swept - {None}), place)
        self.steps.append(f"export {lot} as archive {len(self.archives)}")
        path = self.station.export_lot(lot, self.folder / f"{len(self.archives)}.zip")
        with zipfile.ZipFile(path) as archive:
            manifests = (archive.read(name) for name in archive.namelist() if name.endswith("run.json"))
            packed = {json.loads(manifest)["run"]["uid"] for manifest in manifests}
        self.archives.append((path, self.ledger.extract(lot, packed)))
        if send:
            self.take_in(0)
            for serial in SERIALS:
                due = self.ledger.must_pass(serial)
                if due and all(
                    each.lot == lot for each in self.ledger.attempts.values() if each.serial == serial
                ):
                    (run,) = (run for run in self.elsewhere.runs() if run.uid == due.uid)
                    self.require(passes(run), "a good feed does not pass in the second database", run)

    def take_in(self, place):
        if not self.archives:
            return
        index = pick(range(len(self.archives)), place)
        self.steps.append(f"import archive {index}")
        self.elsewhere.import_runs(self.archives[index][0])
        self.reached.add("stale imports" if index < max(self.imported, default=0) else "imports")
        self.imported.add(index)
        extracts = [self.archives[each][1] for each in sorted(self.imported)]
        self.audit_database(self.elsewhere, lambda uid, marginal: objection_elsewhere(extracts, uid))

    def make_good(self, serial, lot):
        """Whatever has gone before, the manual's remedies lead to a pass."""
        self.mend_bench()
        if self.ledger.decided(serial, "scrap"):
            self.decide(serial, "withdraw")
        self.rework(serial, "fine")
        for _ in range(2):  # The first may only finish a paused run.
            self.screen({serial: Slips()}, "tight", lot)
            if self.ledger.must_pass(serial):
                return
        self.require(False, "a good feed cannot be tested on a mended bench")

    def decide(self, serial, kind):
        """An engineer's disposition, in the lot that the feed was last tested in."""
        runs = [run for run in self.station.runs(dut=serial) if run.lot]
        lots = [run.lot for run in runs if not self.ledger.attempts[run.uid].voided]
        self.steps.append(f"{kind} {serial}")
        with suppress(InputError):
            getattr(self.station, kind)(lots[0] if lots else LOTS[0], serial, "As the engineer sees it")
            self.ledger.rule(serial, kind)
            self.reached.add(f"dispositions: {kind}")
        self.audit()

    def certify(self):
        """Every feed's newest result, whether or not it has passed."""
        self.steps.append("certify")
        for serial in SERIALS:
            if run := next((run for run in self.station.runs(dut=serial) if run.verdict), None):
                try:
                    self.station.issue_certificate(run.id, signer="Engineer")
                    self.reached.add("certificates")
                except InputError:
                    self.require(not passes(run) or run.lot == PART_LOT, "a pass has no certificate", run)
        self.audit()

    def void_at_the_prompt(self, serial, lot):
        bases = [each for each in self.ledger.attempts.values() if each.kind == "characterisation"]
        self.screen({serial: Slips()}, "default", lot, meanwhile=lambda: self.strike(bases[-1]))

    def strike(self, attempt):
        self.steps.append(f"void {self.ids[attempt.uid]}, a {attempt.kind}")
        with suppress(InputError):
            self.station.void(self.ids[attempt.uid], "It should not count")
            self.ledger.void(attempt.uid)
            self.lot_tests.pop(attempt.lot, None)

    def mend_bench(self):
        attempts = list(self.ledger.attempts.values())
        troubled = any(each.kind != "feed" and (each.voided or each.shadowed) for each in attempts)
        for attempt in attempts:
            if attempt.kind == "failed check" and not attempt.voided:
                self.strike(attempt)
        if troubled:
            bases = [each for each in self.ledger.attempts.values() if each.kind == "characterisation"]
            if REFERENCE not in self.station.references() or self.ledger.shaken(bases[-1]):
                self.characterise()
            self.verify(False, "confirm", "reseat", baseline=True)

    def work(self, job, plan, meanwhile=None, *, moved=False):
        """Does a job at the bench and writes it in the ledger. Returns the tests of feeds that it began."""
        self.operator.begin(plan, meanwhile=meanwhile)
        try:
            job(self.operator)
        except REFUSALS as refusal:
            self.steps[-1] += f" -> {refusal}"
        runs = self.station.runs()[::-1]
        begun = [run for run in runs if run.uid not in self.ids and run.dut in SERIALS]
        for run in runs:
            if run.uid not in self.ids:
                self.enter(run)
        for serial, truth in self.operator.sweeps:
            attempts = self.ledger.attempts
            growing = [
                run for run in runs if run.dut == serial and run.sweeps > len(attempts[run.uid].sweeps)
            ]
            if not growing:  # The bench does not store an anchor's sweep that shows no turn.
                continue
            run = growing[0]
            self.ledger.amend(run.uid, sweeps=(*attempts[run.uid].sweeps, truth), last_swept=next(self.clock))
            self.note_ending(run)
            if serial != MATE and len(attempts[run.uid].sweeps) == run.sweeps:
                self.ledger.amend(run.uid, rests_on=self.basis_of(run, runs))
            if serial == CHECK_PART:
                self.ledger.amend(run.uid, kind="failed check" if moved else "good check")
                if moved:
                    self.ledger.fail_check()
        for run in runs:
            # A paused run can be ended with no further sweep, by keeping the one that it has.
            ended = run.status == "complete" and self.ledger.attempts[run.uid].stopped
            if ended and run.dut in self.operator.overruled:
                self.note_ending(run)
                self.ledger.amend(run.uid, rests_on=self.basis_of(run, runs))
        self.reached |= self.operator.deeds
        self.audit(runs)
        return begun

    def enter(self, run):
        kind = {CHECK_PART: "check", MATE: "characterisation"}.get(run.dut, "feed")
        self.ids[run.uid] = run.id
        self.ledger.attempts[run.uid] = Attempt(
            run.uid,
            run.dut,
            run.lot,
            kind=kind,
            limits=(LEVELS[run.sequence_name],) if kind == "feed" else (),
            stopped=True,
        )

    def note_ending(self, run):
        overruled = self.ledger.attempts[run.uid].overruled or run.dut in self.operator.overruled
        self.ledger.amend(run.uid, stopped=run.dut in self.operator.stopped, overruled=overruled)

    def basis_of(self, run, runs):
        """The characterisation that a run rests on. Only if there are several is the product asked which."""
        bases = [each for each in runs if each.dut == MATE and each.id < run.id]
        if len(bases) > 1 and (named := self.station.result(run.id).to_json()["characterisation"]):
            began = datetime.fromisoformat(named["measured_at"])
            return next(each.uid for each in runs if each.started_at == began)
        return bases[0].uid if len(bases) == 1 else None

    def audit(self, runs=None):
        runs = {run.uid: run for run in runs or self.station.runs()}
        summaries = self.audit_database(self.station, self.ledger.objection, runs.values())
        by_id = {run.id: run for run in runs.values()}
        for objection in auditor.about_units(self.station, self.ledger, by_id, (*LOTS, PART_LOT)):
            self.require(False, objection)
        due = [attempt for attempt in map(self.ledger.must_pass, SERIALS) if attempt]
        for attempt in due:
            self.require(passes(runs[attempt.uid]), "a good feed does not pass", runs[attempt.uid])
            if any(each.failures() or each.stopped for each in self.ledger.tests_of(attempt.serial)):
                self.reached.add("feeds made good")
        tests = [attempt for serial in SERIALS for attempt in self.ledger.tests_of(serial)]
        self.once_allowed |= {each.uid for each in tests if not self.ledger.objection(each.uid)}
        for lot, summary in summaries.items():
            here = [each for each in tests if each.lot == lot]
            good = sum(attempt.lot == lot for attempt in due)
            self.require(summary.verdicts["pass"] >= good, "a good feed is not in the yield")
            listed = summary.units + len(summary.open_serials)
            self.require(listed >= len({each.serial for each in here}), "a measured feed has left its lot")
            once_good = {each.serial for each in here if each.uid in self.once_allowed}
            first_passes = round((summary.first_pass_yield or 0) * summary.units)
            self.require(first_passes <= len(once_good), "the first-pass yield is flattered")

    def audit_database(self, station, objection, runs=None):
        where = "" if station is self.station else " in the second database"
        runs = [run for run in runs or station.runs() if run.dut in SERIALS]
        allowed, overtaken = set(), set()
        papers = auditor.about_papers(station, lambda uid: objection(uid, marginal=False))
        for fault in (*papers, *auditor.about_changes(station, runs)):
            self.require(False, f"{fault}{where}")
        self.reached |= {f"recalls{where}"} if station.recalls() else set()
        for run in runs:
            marginal = run.verdict == "marginal-pass"
            why = objection(run.uid, marginal=marginal)
            if run.verdict in ("pass", "marginal-pass") and not run.withheld:
                self.require(not why, f"a {run.verdict} stands{where}, though {why}", run)
            elif run.withheld or run.status != "complete":
                self.refuse_certificate(station, run)
            if not why:
                allowed.add((run.lot, run.dut))
            elif why == FAILED_SINCE:
                overtaken.add((run.lot, run.dut))
            state = "on hold" if run.withheld else run.verdict if run.status == "complete" else run.status
            self.reached.add(f"{state}{where}")
        # A feed that has passed again since, in another lot, is a good unit of its first lot too.
        allowed |= {(lot, serial) for lot, serial in overtaken if any(serial == good for _, good in allowed)}
        summaries = {lot: station.lot(lot) for lot in LOTS if any(run.lot == lot for run in runs)}
        for lot, summary in summaries.items():
            most = sum(each == lot for each, _ in allowed)
            self.require(summary.verdicts["pass"] <= most, f"the yield is flattered{where}")
            if summary.open_serials:
                self.reached.add(f"open units{where}")
        return summaries

    def refuse_certificate(self, station, run):
        if (station, run.uid, run.status) in self.refused:
            return
        self.refused.add((station, run.uid, run.status))
        with suppress(*REFUSALS):
            station.issue_certificate(run.id)
            self.require(False, f"a {run.status} run with no standing pass is certified", run)

    def require(self, holds, otherwise, run=None):
        if not holds:
            self.violations.append((otherwise, [*self.steps, *([f"see run {run.id}"] if run else [])]))


def passes(run):
    return run.verdict == "pass" and not run.withheld


def pick(things, place):
    return things[-1 - place % len(things)]


def make_templates(folder: Path) -> None:
    with Station({}, sim=True, database=folder / "line.db") as station:
        station.simulation.source.mount(CHECK_PART, feed(like=CHECK_PART))
        station.run(sequence("reference"), dut=MATE, reference=REFERENCE)
        station.verify(REFERENCE, check_part=CHECK_PART, sequence=sequence("default"), baseline=True)
        station.approve("POL", "A", map(sequence, APPROVED), reason="First issue")
        station.open_lot(PART_LOT, "POL")
    with Station({}, sim=True, database=folder / "office.db") as station:
        station.runs()

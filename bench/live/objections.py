"""The findings of a run in progress as the engine puts them: what to retake, and what else settles each."""

from dataclasses import dataclass, replace

from bench.analysis.results import Finding
from bench.live.identity.dead_ends import with_the_way_out
from bench.live.identity.own_sweeps import OPENS_THE_JOINT
from bench.live.run_checks import Found
from bench.live.slipped import since_the_slip
from bench.records.journal import BOLTINGS_DIFFER, CABLING_CONFIRMED, OVERRIDE
from bench.records.run import StoredRun
from sequences.engine import Objection
from sequences.model import Step
from sequences.operator import LABEL, Choice

CABLES_ARE_RIGHT = Choice("fail", "The cables are right: fail the part")
PORTS_ARE_RIGHT = Choice("ports", "The cables are on those ports")


@dataclass(frozen=True)
class Objections:
    stored_run: StoredRun
    steps: tuple[Step, ...]
    found: Found

    def open(self) -> list[Objection]:
        stored_run, query = self.stored_run, self.found.query
        kinds = {entry.kind for entry in stored_run.journal}
        settled = {"uncalibrated": OVERRIDE, "wrong-hand": CABLING_CONFIRMED}
        # Two sweeps cannot say which of them is off. Where retaking the second did not help, a third will.
        stalemate = len(stored_run.current_sweeps) == 2 < len(self.steps)
        stalemate = stalemate and sum(s.step == 1 for s in stored_run.sweeps) > 1
        stalemate = stalemate and stored_run.run.provenance.stage is None
        errors = [
            self.of(finding)
            for finding in self.found.errors
            if settled.get(finding.code) not in kinds and not (stalemate and finding.code == "wrong-angle")
        ]
        return [*errors, replace(self.of(query), settlement=self._label, optional=True)] if query else errors

    def of(self, finding: Finding) -> Objection:
        stored_run, doubt, port_doubt = (
            since_the_slip(self.stored_run),
            self.found.doubt,
            self.found.port_doubt,
        )
        sweep = stored_run.sweeps[-1] if finding.sweep is None else stored_run.current_sweeps[finding.sweep]
        objection = Objection(self._to_retake(sweep.step, finding), finding.code, finding.message)
        if objection.step.kind.takes_boltings and finding.code in OPENS_THE_JOINT:
            same = f"Put the same part back: {stored_run.run.dut}, and no other."
            return replace(objection, message=f"{finding.message} {same}")
        if finding is self.found.dead_end:
            message = with_the_way_out(finding, stored_run.run.dut)
            return replace(objection, message=message, settlement=self._label)
        if doubt and finding is doubt.finding and doubt.label_settles:
            return replace(objection, settlement=self._label)
        if port_doubt and finding is port_doubt.finding and not port_doubt.certain:
            return replace(objection, settlement=PORTS_ARE_RIGHT, optional=port_doubt.plausible)
        judges_hand = any(limit.quantity == "hand" for limit in stored_run.run.sequence.limits)
        if judges_hand and finding.code == "wrong-hand":
            return replace(objection, settlement=CABLES_ARE_RIGHT)
        return objection

    @property
    def _label(self) -> Choice:
        return Choice(LABEL, f"The label reads {self.stored_run.run.dut}")

    def _to_retake(self, index: int, finding: Finding) -> Step:
        """A bolting whose joint has to be opened is turned, unless it is already the turned one."""
        steps = self.steps
        step, taken = steps[index], len(self.stored_run.current_sweeps)
        outvoted = index == 0 and taken > 1 and finding.code == BOLTINGS_DIFFER
        if not (step.kind.takes_boltings and (finding.code in OPENS_THE_JOINT or outvoted)):
            return step
        if taken == 1:
            return step.turned_on()
        return step if step.angle_deg is not None else replace(step, angle_deg=steps[1].turned_on().angle_deg)

"""A state machine of ordinary deeds and slips on a production line."""

import tempfile
from itertools import count
from pathlib import Path
from random import Random

import hypothesis
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from tests.bench.line.auditor import APPROVED, PART_LOT
from tests.bench.line.bystander import Slips
from tests.bench.line.watched import LEVELS, LOTS, MAKES, SERIALS, Tally, WatchedLine, make_templates


class LineHistory(RuleBasedStateMachine):
    """Hypothesis orders the deeds, and seeded dice give their details.

    Left to draw those too, it spends most histories on small changes to a few.
    """

    def __init__(self, line: WatchedLine, dice: Random):
        super().__init__()
        self.line, self.dice = line, dice

    def teardown(self):
        self.line.close()

    @initialize()
    def deliver(self):
        for serial in SERIALS:
            self.line.rework(serial, self.make())
        self.line.screen(
            {SERIALS[1]: Slips(reseat="next"), SERIALS[0]: self.slips()}, self.test(), self.lot()
        )
        if self.chance(0.3):
            self.line.export(0, send=False)

    @rule()
    def screen(self):
        serials = [self.serial() for _ in range(1 + self.chance(0.2))]
        lot = self.lot()
        test = None if lot in self.line.lot_tests and self.chance(0.3) else self.test()
        self.line.screen({serial: self.slips() for serial in serials}, test, lot)

    @rule()
    def run_or_resume(self):
        if self.line.station.unfinished() and self.chance(0.7):
            self.line.resume(self.slips())
        else:
            self.line.run(self.serial(), self.slips(), self.test(), self.dice.choice([*LOTS, None]))

    @rule()
    def rework(self):
        serial = self.serial()
        if self.chance(0.3):
            self.line.make_good(serial, self.lot())
        else:
            self.line.rework(serial, self.make())
            self.line.screen({serial: self.slips()}, self.test(), self.lot())

    @rule()
    def take_approved_tests(self):
        serial = self.serial()
        for test in self.dice.sample(APPROVED, 1 + self.chance(0.7)):
            self.line.screen({serial: self.slips() if self.chance(0.4) else Slips()}, test, PART_LOT)
        if self.chance(0.5):
            self.line.certify()

    @rule()
    def dispose(self):
        serial, kind = (
            self.serial(),
            self.dice.choices(["rework", "concede", "scrap", "withdraw"], [3, 4, 1, 2])[0],
        )
        self.line.decide(serial, kind)
        if kind == "rework":
            self.line.rework(serial, self.make())
        if self.chance(0.5):
            self.line.certify()

    @rule()
    def amend_record(self):
        if self.chance(0.5):
            self.line.reanalyse(self.place(), self.test(), self.chance(0.5))
        else:
            self.line.void(
                self.place(), self.dice.choices(["feed", "check", "characterisation"], [7, 2, 1])[0]
            )

    @rule()
    def tend_bench(self):
        deed = self.dice.choices(["verify", "mend", "characterise", "void"], [6, 2, 1, 1])[0]
        if deed == "verify":
            step = "pause" if self.chance(0.1) else "confirm"
            self.line.verify(self.chance(0.5), step, self.dice.choice(["reseat", "next", "pause"]))
        elif deed == "mend":
            self.line.mend_bench()
        elif deed == "characterise":
            self.line.characterise()
        else:
            self.line.void_at_the_prompt(self.serial(), self.lot())

    @rule()
    def send_papers(self):
        if self.chance(0.5):
            self.line.certify()
        self.line.export(self.place(), send=self.chance(0.8))
        if len(self.line.archives) > 1 and self.chance(0.5):
            self.line.take_in(1 + self.place())

    def chance(self, probability):
        return self.dice.random() < probability

    def serial(self):
        """Most deeds fall on one feed, so that they build on each other."""
        return self.dice.choices(SERIALS, [6, 3, 1])[0]

    def lot(self):
        return self.dice.choices(LOTS, [2, 1])[0]

    def test(self):
        return self.dice.choice(list(LEVELS))

    def make(self):
        return self.dice.choice(["fine", "fine", "lossy", "bent", *MAKES])

    def place(self):
        """Counted back from the newest."""
        return self.dice.choice([0, 0, 0, 1, 1, 2, 3])

    def slips(self):
        if self.chance(0.3):
            return Slips()
        return Slips(
            left_on=self.chance(0.3),
            other_feed=self.chance(0.4),
            step=self.dice.choices(["confirm", "pause", "skip"], [12, 1, 1])[0],
            finding=self.dice.choice(["mend", "pause", "skip", "retake", "keep"]),
            reseat=self.dice.choices(["reseat", "next", "pause"], [3, 1, 1])[0],
        )


def play(histories: int, *, seed: int | str, steps: int = 8) -> Tally:
    tally, numbers, memory = Tally(), count(), Path("/dev/shm")
    settings = hypothesis.settings(
        max_examples=histories,
        stateful_step_count=steps,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        database=None,
        deadline=None,
    )
    with tempfile.TemporaryDirectory(dir=memory if memory.is_dir() else None) as folder:
        make_templates(Path(folder))

        @hypothesis.seed(seed)
        def machine():
            return LineHistory(WatchedLine(Path(folder), tally), Random(f"{seed}/{next(numbers)}"))

        run_state_machine_as_test(machine, settings=settings)
    return tally

"""A scripted operator, and short sequences, for tests."""

import json
from dataclasses import replace

from sequences.fields import validate
from sequences.library import load_sequence
from sequences.model import Sequence
from simulators.parts.polarizer import made_polarizer
from simulators.rig import Guide


class Script:
    """Gives its answers in order, then those of an unattended bench. An answer may be a function to call."""

    at_the_bench = True

    def __init__(self, *answers):
        self.answers, self.prompts, self.events = list(answers), [], []

    def ask(self, prompt):
        self.prompts.append(prompt)
        answer = self.answers.pop(0) if self.answers else None
        answer = answer(prompt) if callable(answer) else answer
        return (prompt.unattended or "pause") if answer is None else answer

    def tell(self, event):
        self.events.append(event)

    def asked(self, kind):
        return [prompt for prompt in self.prompts if prompt.kind == kind]

    @property
    def told(self):
        return " ".join(getattr(event, "message", "") for event in self.events)


def short(name, /, **changes):
    """A built-in sequence on 61 points."""
    table = load_sequence(name).model_dump()
    return validate(Sequence, table | {"sweep": table["sweep"] | {"points": 61}} | changes, name)


def ar_limit(max_db):
    return [{"quantity": "axial_ratio", "band": ["3.6 GHz", "4.2 GHz"], "max_db": max_db}]


def characterise(station, reference="REF"):
    return station.run(short("reference"), dut="REF-MATE", reference=reference)


def feed(*, phase_deg=0.0, loss_db=0.03, like="REF-FEED"):
    """A C-band feed. Its worst AR is about 0.15 dB, and 0.15 dB more for each degree of phase."""
    return replace(made_polarizer(like, Guide()), phase_deg=phase_deg, loss_db=loss_db)


def loss_limit(max_db):
    return [{"quantity": "insertion_loss", "band": ["3.6 GHz", "4.2 GHz"], "max_db": max_db}]


class Answers(Script):
    """Answers by kind of prompt: each kind's answers in order, and then as an unattended bench does."""

    def __init__(self, **by_kind):
        super().__init__()
        self.by_kind = {kind: list(answers) for kind, answers in by_kind.items()}

    def ask(self, prompt):
        waiting = self.by_kind.get(prompt.kind)
        self.answers = [waiting.pop(0)] if waiting else []
        return super().ask(prompt)


def calibrate_in_a_pause(station):
    """By itself, the simulator gives a resumed run the calibration that it began with."""
    station.record_calibration("kit")
    source = station.simulation.source
    arrange = source.arrange
    source.arrange = lambda hookup: arrange(json.dumps(json.loads(hookup) | {"calibration": "the latest"}))

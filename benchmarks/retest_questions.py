"""How often the label is asked for after a failure or a paused run, with the right part and with another.

python benchmarks/retest_questions.py [--feeds N]
"""

import argparse
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

from scorecard import score, scratch

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench import RunInterrupted, Station
from tests.operators import Answers, ar_limit, feed, short

SWEEP = {"start": "3.6 GHz", "stop": "4.2 GHz", "points": 21}
STEPS = [{"connection": "pair", "angles_deg": [0, 45, 90, 135]}]
BENCHES = {
    "four ports": (4, {}),
    "four ports, 10° of cable drift": (4, {"far_cable_phase_deg": 10.0}),
    "two ports": (2, {}),
    "two ports, 10° of cable drift": (2, {"far_cable_phase_deg": 10.0}),
}
#: Whether the first run is paused, whether its part is bad, and whether the second run has another part.
CASES = {
    "The right part fails again": (False, True, False),
    "The right part closes a paused run": (True, False, False),
    "Another part lifts a failure": (False, True, True),
    "Another part closes a paused run": (True, True, True),
}


def reads_the_label(prompt):
    return "label" if any(choice.key == "label" for choice in prompt.choices) else None


def tried(station, sequence, serial, paused, bad, another):
    def run(part, ui):
        station.simulation.source.mount(serial, part)
        return station.run(sequence, dut=serial, reference="REF", ui=ui)

    own = feed(phase_deg=5.0 if bad else 0.0, like=f"REF-{serial}")
    with suppress(RunInterrupted):
        run(own, Answers(step=[None] * 3 + ["pause"] * paused, finding=[reads_the_label] * 2))
    result = run(feed(like=f"REF-{serial}-other") if another else own, ui := Answers())
    return {
        "asked": any("label" in prompt.message for prompt in ui.asked("finding")),
        "warned": any(each.code == "unlike-before" for each in result.findings),
        "stopped": result.verdict == "error",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeds", type=int, default=20)
    count = parser.parse_args().feeds
    with scratch() as folder:
        for number, (name, (ports, errors)) in enumerate(BENCHES.items()):
            built_in = "back-to-back-fast" if ports == 4 else "back-to-back-terminated"
            sequence = short(built_in, steps=STEPS, sweep=SWEEP, limits=ar_limit(0.6))
            settings = {"vna": {"ports": [1, 2, 3, 4][:ports]}, "simulation": {"errors": errors}}
            with Station(settings, sim=True, database=folder / f"{number}.db") as station:
                for place, (case, (paused, bad, another)) in enumerate(CASES.items()):
                    found = Counter()
                    for n in range(count):
                        found.update(tried(station, sequence, f"SN{place}-{n}", paused, bad, another))
                    figure = (
                        ", ".join(f"{int(times)} {what}" for what, times in found.items()) + f" of {count}"
                    )
                    met = found["asked"] == count if another else not found["warned"]
                    score(f"{case}, {name}", figure, "all asked" if another else "none warned", met)


if __name__ == "__main__":
    main()

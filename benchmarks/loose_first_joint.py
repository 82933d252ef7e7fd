"""A turned run's first sweep lost power and is retaken: how often the label is asked for, and rightly.

python benchmarks/loose_first_joint.py [--feeds N]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from scorecard import score, scratch

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench import Station
from tests.operators import Answers, ar_limit, feed, short

SWEEP = {"start": "3.6 GHz", "stop": "4.2 GHz", "points": 21}
STEPS = [{"connection": "pair", "angles_deg": [0, 45, 90, 135]}]
BENCHES = {
    "default": {},
    "poor residuals": {"directivity_db": -38.0, "port_match_db": -34.0},
    "10° of cable drift": {"far_cable_phase_deg": 10.0},
}
VNA_PORTS = {4: [1, 2, 3, 4], 3: [1, 2, 3, 4], 2: [1, 2]}


def tried(station, sequence, serial, another):
    def puts_on(part):
        return lambda _: station.simulation.source.mount(serial, part)

    own = feed(phase_deg=3.5 * another, loss_db=0.2 if another else 0.03, like=f"REF-{serial}")
    ui = Answers(step=[puts_on(own), puts_on(feed(like=f"REF-{serial}-other") if another else own)])
    sweeps = station.run(sequence, dut=serial, reference="REF", ui=ui).stored_run.sweeps
    replaced = sum(each.step == 0 for each in sweeps) > 1
    asked = [
        each for each in ui.asked("finding") if each.step.index == 0 and "Read the label" in each.message
    ]
    stopped = any(not each.optional for each in asked)
    return {"replaced": replaced, "asked": replaced and bool(asked), "stopped": replaced and stopped}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeds", type=int, default=20)
    count = parser.parse_args().feeds
    with scratch() as folder:
        for ports in VNA_PORTS:
            built_in = "back-to-back-fast" if ports == 4 else "back-to-back-terminated"
            sequence = short(built_in, steps=STEPS, sweep=SWEEP, limits=ar_limit(0.6))
            for name, errors in BENCHES.items():
                for another in (True, False):
                    simulation = {"errors": errors, "mistakes": [] if another else ["loose-joint@0"]}
                    settings = {"vna": {"ports": VNA_PORTS[ports]}, "simulation": simulation}
                    found = Counter()
                    for n in range(count):
                        database = folder / f"{ports}-{name[:2]}-{another}-{n}.db"
                        with Station(settings, sim=True, database=database) as station:
                            found.update(tried(station, sequence, f"SN{n}", another))
                    case = "A good feed in a lossy one's place" if another else "A loose first joint"
                    asked, stopped, replaced = (int(found[each]) for each in ("asked", "stopped", "replaced"))
                    figure = f"{asked} asked, {stopped} stopped of {replaced}"
                    target = "all asked" if another else "none asked"
                    met = asked == replaced * another
                    score(f"{case}, {ports} ports, {name}", figure, target, met)


if __name__ == "__main__":
    main()

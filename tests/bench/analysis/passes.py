"""A 2-port analyser on the simulated benches, for the tests and for benchmarks/two_ports.py."""

from dataclasses import replace

import numpy as np

from tests.bench.analysis.benches import EIGHT_HOLES

WIRING = {2: (1, 2, None, None), 3: (1, None, 2, None), 4: (1, None, None, 2)}


def pass_sweep(bench, port, angle_deg, *, really_on=None, open_port=None, **hookup):
    """With the receiver meant to be on `port`. An `open_port` is a bare flange, which reflects a quarter."""
    if open_port:
        wiring = [vna_port or 3 * (k == open_port) or None for k, vna_port in enumerate(WIRING[port], 1)]
        sweep = bench.sweep("pair", float(angle_deg), wiring=wiring, **hookup)
        s, echo = sweep.s, 0.25 / (1 - 0.25 * sweep.s[:, 2:3, 2:3])
        return replace(sweep, s=s[:, :2, :2] + s[:, :2, 2:3] * echo * s[:, 2:3, :2], ports=(1, port))
    sweep = bench.sweep("pair", float(angle_deg), wiring=WIRING[really_on or port], **hookup)
    return replace(sweep, s=sweep.s[:, :2, :2], ports=(1, port))


def one_pass(bench, port, angles_deg=EIGHT_HOLES, *, stood=None, **hookup):
    """`stood` gives the angle at which the part really stood, from its label."""
    return [
        pass_sweep(bench, port, angle_deg, stood_deg=stood and stood(angle_deg), **hookup)
        for angle_deg in angles_deg
    ]


def two_passes(bench, angles_deg=EIGHT_HOLES, **hookup):
    return [*one_pass(bench, 3, angles_deg, **hookup), *one_pass(bench, 4, angles_deg, **hookup)]


def _at(port, place, *, off_deg=0, **hookup):
    """One faulty sweep."""

    def make(bench, angles_deg):
        sweeps, angle_deg = two_passes(bench, angles_deg), angles_deg[place]
        index = place + (port - 3) * len(angles_deg)
        sweeps[index] = pass_sweep(bench, port, angle_deg, stood_deg=angle_deg + off_deg, **hookup)
        return sweeps

    return make


def _throughout(**hookup):
    """A faulty second pass."""
    return lambda bench, angles_deg: [
        *one_pass(bench, 3, angles_deg),
        *one_pass(bench, 4, angles_deg, **hookup),
    ]


def _unbolted_receiver(bench, angles_deg):
    """Its adapter lies on the table, and picks up a little from the open port."""
    sweeps = two_passes(bench, angles_deg)
    for sweep in sweeps[len(angles_deg) :]:
        sweep.s[:, 0, 1] *= 0.1
        sweep.s[:, 1, 0] *= 0.1
        sweep.s[:, 1, 1] = 0.25 * np.exp(0.1j * np.arange(bench.points))
    return sweeps


#: Each slip: how to make a run with it, its finding, and the (pass, place) of the first sweep to be blamed.
SLIPS = {
    "not turned, first pass": (_at(3, 2, off_deg=-45), "wrong-angle", (0, 2)),
    "not turned, second pass": (_at(4, 2, off_deg=-45), "wrong-angle", (1, 2)),
    "a hole skipped, first pass": (_at(3, 3, off_deg=45), "wrong-angle", (0, 3)),
    "a hole skipped, second pass": (_at(4, 3, off_deg=45), "wrong-angle", (1, 3)),
    "a loose joint, first pass": (_at(3, 1, mistake="loose-joint"), "bad-joint", (0, 1)),
    "a loose joint, second pass": (_at(4, 1, mistake="loose-joint"), "bad-joint", (1, 1)),
    "a loose joint as the second pass begins": (_at(4, 0, mistake="loose-joint"), "bad-joint", (1, 0)),
    "a cable off, first pass": (_at(3, 1, mistake="open-port"), "open-port", (0, 1)),
    "a cable off, second pass": (_at(4, 1, mistake="open-port"), "open-port", (1, 1)),
    "no calibration, first pass": (_at(3, 1, mistake="uncalibrated"), "uncalibrated", (0, 1)),
    "no calibration, second pass": (_at(4, 1, mistake="uncalibrated"), "uncalibrated", (1, 1)),
    "a junk point, second pass": (_at(4, 1, mistake="junk-point"), "bad-point", (1, 1)),
    "no load on port 2": (_throughout(open_port=2), "open-port", (1, 0)),
    "no load on port 3": (_throughout(open_port=3), "open-port", (1, 0)),
    "the receiver not exchanged": (_throughout(really_on=3), "cables-swapped", (1, 0)),
    "the receiver put on port 2": (_throughout(really_on=2), "wrong-angle", None),
    "the receiver not bolted on": (_unbolted_receiver, "open-port", None),
    "second pass never turned": (_throughout(stood=lambda deg: 0.0), "wrong-angle", None),
    "second pass turned the other way": (_throughout(stood=lambda deg: -deg), "wrong-angle", (1, 1)),
    "second pass begun at another hole": (_throughout(stood=lambda deg: deg + 45), "wrong-angle", (1, 0)),
    "the wrong hand": (lambda bench, deg: two_passes(bench, deg, mistake="wrong-hand"), "wrong-hand", (0, 0)),
}


def is_named(slip, findings, angles_deg):
    """Whether an error has the slip's code, at its sweep where it has one."""
    _, code, where = SLIPS[slip]
    index = where and where[0] * len(angles_deg) + where[1]
    return any(f.severity == "error" and f.code == code and (not where or f.sweep == index) for f in findings)

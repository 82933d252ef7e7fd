"""The reference curves of an independent solver, which are kept beside the repository."""

import re
from pathlib import Path

import numpy as np

from simulators.models.junction.design import JunctionDesign

FOLDER = Path(__file__).resolve().parents[5] / "shared" / "junctions" / "ref"


def names():
    return sorted(path.stem for path in FOLDER.glob("*_R*.csv"))


def tolerance(name):
    """In linear magnitude, as the curves' author gives it."""
    return 0.03 if name == "ebend_R4_redesign" else 0.02 if name.startswith("turnstile") else 0.01


def read(name):
    """The design in the file's header, the frequencies, and |S11| and |S21| as (N, 2)."""
    text = (FOLDER / f"{name}.csv").read_text(encoding="utf-8")
    a, b, corner = map(float, re.search(r"guides (\S+) x (\S+) mm, corner radius R = (\S+)", text).groups())
    pile = re.findall(r"axis x=(\S+) z=(\S+), radius (\S+), from y=(\S+) to y=(\S+)", text)
    x, z, radii, bottoms, tops = np.array(pile, dtype=float).T.tolist()
    table = {
        "kind": re.sub(r"^([he])", r"\1-", name.split("_")[0]),
        "a_mm": a,
        "b_mm": b,
        "corner_radius_mm": corner,
        "post": {
            "x_mm": x[0],
            "z_mm": z[0],
            "radii_mm": radii,
            "heights_mm": np.subtract(tops, bottoms).tolist(),
        },
    }
    if iris := re.search(r"length (\S+), then centred iris (\S+) .* thickness (\S+)", text):
        table["iris"] = dict(zip(("distance_mm", "width_mm", "thickness_mm"), iris.groups(), strict=True))
    rows = np.array([line.split(",") for line in text.splitlines() if line[0].isdigit()], dtype=float)
    return JunctionDesign.read(table), rows[:, 0] * 1e9, 10 ** (rows[:, 1:] / 20)

"""A part number's short test, and feeds that pass or fail it."""

from pathlib import Path

from tests.operators import feed

TEST_NAME = "Axial ratio"
_SEQUENCE = """
name = "{name}"
[sweep]
start = "3.4 GHz"
stop = "4.3 GHz"
points = 61
[[steps]]
connection = "single"
[[limits]]
quantity = "axial_ratio"
band = ["3.6 GHz", "4.2 GHz"]
max_db = {max_db}
"""


def offer_sequence(file_name, max_db, name=TEST_NAME):
    Path("sequences").mkdir(exist_ok=True)
    Path("sequences", file_name).write_text(_SEQUENCE.format(name=name, max_db=max_db), encoding="utf-8")


def make_good(station, serial):
    station.simulation.source.mount(serial, feed(like=f"REF-{serial}"))


def prepare_line(station):
    """G1 and G2 are within the limit of feed.toml, and B1 and B2 far outside."""
    offer_sequence("feed.toml", 0.6)
    for good, bad in (("G1", "B1"), ("G2", "B2")):
        make_good(station, good)
        station.simulation.source.mount(bad, feed(phase_deg=8, like=f"REF-{bad}"))

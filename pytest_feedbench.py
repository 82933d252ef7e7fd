"""feedbench's pytest plug-in: a fixture for anyone's instrument code.

pytest loads this file in every project of an environment that has feedbench. So it has a name that no
project would give a folder of its own, and imports nothing of feedbench until it is used.
"""

from __future__ import annotations

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from simulators.vna import SimulatedVna


@pytest.fixture
def simulated_vna(request: pytest.FixtureRequest) -> Iterator[SimulatedVna]:
    """A running simulated PNA with a pair of polarizers connected; open its `.address` with any VISA client.

    For another family: `@pytest.mark.parametrize("simulated_vna", ["zna"], indirect=True)`.
    """
    found = find_spec("simulators")
    if found and found.origin and Path(found.origin).resolve().parents[1] != Path(__file__).resolve().parent:
        pytest.fail(
            f"Your {found.origin} hides feedbench's package 'simulators', which this fixture needs. "
            "Rename yours, or start `feedbench sim` and connect to that.",
            pytrace=False,
        )
    from simulators.vna import SimulatedVna

    with SimulatedVna(getattr(request, "param", "pna")) as vna:
        yield vna

"""pytest fixtures for anyone's instrument code. Nothing heavy is imported until one is used."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from simulators.vna import SimulatedVna


@pytest.fixture
def simulated_vna(request: pytest.FixtureRequest) -> Iterator[SimulatedVna]:
    """A running simulated PNA with a pair of polarizers connected; open its `.address` with any VISA client.

    For another family: `@pytest.mark.parametrize("simulated_vna", ["zna"], indirect=True)`.
    """
    from simulators.vna import SimulatedVna

    with SimulatedVna(getattr(request, "param", "pna")) as vna:
        yield vna

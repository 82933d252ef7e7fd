"""A simulated stage, and the driver connected to it."""

from contextlib import closing, contextmanager

import pytest

from drivers.settings import StageSettings
from drivers.stages import open_positioner
from simulators.stages import CONTROLLERS, SimulatedStage

every_stage = pytest.mark.parametrize("driver", CONTROLLERS)


def simulated_table(driver, **traits):
    """`traits` are the controller's. An ESP301 answers at once after a limit, unless they say otherwise."""
    table = SimulatedStage(driver)
    usual = {"silence_s": 0.0} if driver == "esp301" else {}
    for name, value in (usual | traits).items():
        assert hasattr(table.controller, name)
        setattr(table.controller, name, value)
    return table


def settings_for(table, **changes):
    return StageSettings(**{"driver": table.driver, "address": table.address, "settle_s": 0, **changes})


def connected(table, **changes):
    return closing(open_positioner(settings_for(table, **changes)))


@contextmanager
def turned(table, **changes):
    with table, connected(table, **changes) as stage:
        yield stage

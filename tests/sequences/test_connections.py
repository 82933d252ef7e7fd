"""Every row of the table of connections is complete, and the rest of the product honours it."""

from typing import get_args

import numpy as np
import pytest

from bench.analysis.checks.sweeps import named_sweeps
from bench.analysis.measurement import AnalysisError, Measurement, Sweep
from bench.analysis.results import Method
from bench.files.sweep_names import assign_roles, sweep_file_name
from sequences.connections import CONNECTIONS, Connection
from sequences.errors import InputError
from sequences.instructions import Parts, instruction, same_mounting
from sequences.model import Step
from simulators.hookup import Hookup
from tests.operators import short

each_connection = pytest.mark.parametrize("connection", CONNECTIONS)
PARTS = Parts(dut="SN7", reference="REF", third=None, vna_ports={1: 4, 2: 3, 3: 2, 4: 1})


def step_of(connection):
    kind = CONNECTIONS[connection]
    return Step(0, connection, 45.0 if kind.turned else None, ports=(1, 3) if kind.standard else None)


def sweep_of(connection, ports):
    return Sweep(connection, np.zeros((2, ports, ports), complex), step_of(connection).angle_deg)


def test_the_type_the_simulator_and_the_methods_agree_with_the_table():
    assert tuple(CONNECTIONS) == get_args(Connection)
    assert set(CONNECTIONS) <= set(get_args(Hookup.model_fields["connection"].annotation))
    assert {method for kind in CONNECTIONS.values() for method in kind.methods} == set(get_args(Method))


@each_connection
@pytest.mark.parametrize("motorised", [False, True])
def test_every_prompt_names_the_part_and_has_no_blank_left(connection, motorised):
    step = step_of(connection)
    for before in (None, step):
        words = instruction(step, before, PARTS, motorised=motorised)
        assert ("VNA ports 4 and 2" if step.kind.standard else "SN7") in words
        assert "{" not in words + step.name
        assert "None" not in words + step.name


def test_prompts_use_the_analysers_port_numbers():
    assert instruction(step_of("pair"), None, PARTS, motorised=False) == (
        "Bolt SN7 directly to REF at 45°. REF goes on ports 4 and 3, SN7 on ports 2 and 1."
    )
    one_port = Parts(dut="SN7", reference=None, third=None, vna_ports={1: 3})
    assert instruction(step_of("alone"), None, one_port, motorised=False) == "Connect SN7 to VNA port 3."


@pytest.mark.parametrize("connection", [name for name, kind in CONNECTIONS.items() if not kind.standard])
def test_an_exported_file_reads_back_as_its_connection(connection):
    sweep = sweep_of(connection, CONNECTIONS[connection].port_counts[-1])
    (role,) = assign_roles([sweep_file_name(sweep, 0)], {}).values()
    assert (role.connection, role.angle_deg) == (connection, sweep.angle_deg)


@each_connection
@pytest.mark.parametrize("ports", [1, 2, 3, 4])
def test_the_analysis_takes_just_the_port_counts_in_the_table(connection, ports):
    measurement = Measurement(np.array([1e9, 2e9]), (sweep_of(connection, ports),))
    if ports in CONNECTIONS[connection].port_counts:
        assert len(named_sweeps(measurement)[0].vna_ports) == ports
    else:
        with pytest.raises(AnalysisError, match=f"has {ports} ports"):
            named_sweeps(measurement)


def test_a_bolting_with_an_angle_is_not_taken_for_a_turned_step():
    first, second = Step(0, "single"), Step(1, "single", 90.0)
    assert second.name == "bolting 2"
    assert not same_mounting(second, first)
    assert sweep_file_name(Sweep("single", np.zeros((2, 4, 4), complex), 90.0), 1) == "single-2.s4p"


@pytest.mark.parametrize(
    ("connections", "words"),
    [
        (["single", "spacer"], "single cannot be mixed"),
        (["alone", "load"], "alone cannot be mixed"),
        (["alone", "alone"], "one alone step at most"),
        (["spacer", "spacer"], "one spacer step at most"),
        (["load"], "a pair needs three angles"),
        (["pair"], "a pair needs angles_deg"),
    ],
)
def test_steps_that_do_not_go_together_are_refused(connections, words):
    with pytest.raises(InputError, match=words):
        short("reference", steps=[{"connection": connection} for connection in connections])

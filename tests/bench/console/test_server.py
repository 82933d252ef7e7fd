import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from bench.console.server import serve
from bench.errors import InputError
from sequences.operator import Swept
from simulators.rig import Rig
from simulators.stages import SimulatedStage
from simulators.vna import SimulatedVna
from tests.bench.console.clients import Server, answer, post, settled, until

START = {"sequence": "back-to-back", "dut": "D1", "reference": "REF1"}


def test_an_open_address_without_a_token_is_refused_before_anything_is_bound(station, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it was about to listen"))
    with pytest.raises(InputError, match="access token"):
        serve(station, host="0.0.0.0", port=0, token=None, operator=None, announce=pytest.fail)


def test_a_port_that_is_taken_is_refused(station):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="is taken"):
        port = taken.getsockname()[1]
        serve(station, host="127.0.0.1", port=port, token=None, operator=None, announce=pytest.fail)


def test_pause_stops_a_motorised_run_after_the_step_in_hand(open_console):
    client = open_console({"stage": {}})
    axis = client.station.simulation.stage.axis
    worker, tell = client.app.state.worker, client.app.state.worker.tell

    def pausing_at_the_second_sweep(event):
        if isinstance(event, Swept) and event.done == 2:
            pauses.append(pool.submit(post, client, "pause"))
            until(lambda: worker.snapshot.paused)
        tell(event)

    worker.tell, pauses = pausing_at_the_second_sweep, []
    with ThreadPoolExecutor() as pool:
        answer(client, post(client, "run", **START))
    state = pauses[0].result()
    assert (state["state"], state["paused"], state["fault"], state["steps_done"]) == ("idle", True, None, 2)
    assert axis.angle_deg == pytest.approx(45, abs=0.1)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_stops_the_motor_in_mid_turn_and_the_next_server_asks_before_moving(workdir, open_console):
    rig = Rig()
    vna, stage = SimulatedVna("pna", rig), SimulatedStage("zaber", rig.turn, speed_deg_per_s=1)
    with closing(vna), closing(stage), ThreadPoolExecutor() as pool:
        vna.start()
        stage.start()
        (settings := workdir / "bench.toml").write_text(
            f'[vna]\naddress = "{vna.address}"\nvisa_library = "@py"\n'
            f'[stage]\naddress = "{stage.address}"\nsettle_s = 0\n',
            encoding="utf-8",
        )
        server = Server(workdir)
        try:
            reply = pool.submit(answer, server.client, post(server.client, "run", **START))
            until(lambda: stage.axis.angle_deg > 0.2)
            server.process.send_signal(signal.SIGINT)
            assert (server.process.communicate(timeout=60)[0], server.process.returncode) == ("", 0)
        finally:
            server.kill()
        assert reply.result()["paused"] and not stage.axis.moving and stage.axis.angle_deg < 40

        rests = list(stage.axis.rests)
        client = open_console(settings, sim=False)
        state = settled(client)
        client.stop()
        assert (state["run_id"], state["steps_done"], state["prompt"]["step"]) == (1, 1, 1)
        assert stage.axis.rests == rests and not stage.axis.moving

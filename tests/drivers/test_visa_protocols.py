"""VXI-11 and HiSLIP mark the end of a message themselves, as USB and GPIB do. A socket does not."""

import struct
from contextlib import closing

import numpy as np
import pytest

from drivers.vna import open_analyser
from simulators.server import LoopbackServer
from simulators.vna import SimulatedVna
from tests.drivers.device import PORTS, STIMULUS, SixteenTerms, quick


class Door(LoopbackServer):
    def __init__(self, vna):
        super().__init__(0)
        self.vna = vna


class Hislip(Door):
    ADDRESS = "TCPIP0::127.0.0.1::hislip0,{}::INSTR"
    HEADER = struct.Struct("!2sBBIQ")

    def serve(self, client):
        with client.makefile("rb") as stream:
            while header := stream.read(self.HEADER.size):
                _, kind, _, tag, length = self.HEADER.unpack(header)
                payload = stream.read(length)
                if kind == 7:  # the end of a message
                    payload = self.vna.respond(payload)
                    if not payload:
                        continue
                else:  # each step of opening and clearing has its acknowledgement
                    kind, tag, payload = {0: 1, 17: 18, 15: 16, 19: 23, 8: 9}[kind], 0, payload * (kind == 15)
                client.sendall(self.HEADER.pack(b"HS", kind, 0, tag, len(payload)) + payload)


class Vxi11(Door):
    ADDRESS = "TCPIP0::127.0.0.1,{}::inst0::INSTR"

    def serve(self, client):
        unread = b""
        with client.makefile("rb") as stream:
            while mark := stream.read(4):
                call = stream.read(int.from_bytes(mark) & 0x7FFFFFFF)
                procedure, body, result = call[23], call[40:], b""
                if procedure == 10:  # create a link that takes 1 kB at a time
                    result = struct.pack("!III", 1, 0, 1024)
                elif procedure == 11:  # write
                    assert not unread, "a query was interrupted"
                    unread = self.vna.respond(body[20 : 20 + int.from_bytes(body[16:20])])
                    result = body[16:20]
                elif procedure == 12:  # read
                    size = int.from_bytes(body[4:8])
                    data, unread = unread[:size], unread[size:]
                    result = struct.pack("!II", 1 if unread else 4, len(data)) + data + bytes(-len(data) % 4)
                reply = call[:4] + struct.pack("!6I", 1, 0, 0, 0, 0, 0) + result
                client.sendall((0x80000000 | len(reply)).to_bytes(4) + reply)


@pytest.mark.parametrize(
    ("kind", "family"), [(Hislip, "pna"), (Hislip, "cmt"), (Vxi11, "zna"), (Vxi11, "ena")]
)
def test_sweeps_and_recovers_over_other_visa_protocols(kind, family):
    device, notes = SixteenTerms(), []
    vna = SimulatedVna(family, device)
    with (
        kind(vna) as door,
        closing(open_analyser(quick(kind.ADDRESS.format(door.port)), notify=notes.append)) as analyser,
    ):
        analyser.configure(STIMULUS, PORTS)
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
        device.gain = 2.0
        vna.inject("short-block")
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert len(notes) == 1

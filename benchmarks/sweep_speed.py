"""One 4×4 sweep of 1,601 points from the simulated PNA: the driver, scikit-rf's class, and a bare socket.

Each is timed twice: with the simulated polarizers worked out for every sweep, and with sweeps worked out
beforehand (keys ending in `_link`), which leaves only the exchange and the client's own work.
"""

import itertools
import socket
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
from skrf.vi.vna.keysight import PNA

from drivers.protocols import Stimulus
from drivers.settings import VnaSettings
from drivers.vna import open_analyser
from simulators.rig import Rig
from simulators.source import Complex, Real, Source
from simulators.vna import SimulatedVna

STIMULUS = Stimulus(3.4e9, 4.3e9, 1601)
PORTS = (1, 2, 3, 4)
REPEATS = 200


class Precomputed(Rig):
    def __init__(self) -> None:
        super().__init__()
        frequency_hz = np.linspace(STIMULUS.start_hz, STIMULUS.stop_hz, STIMULUS.points)
        # An odd number: taking turns with the socket, the driver would retake a sweep that came twice.
        self._sweeps = itertools.cycle([Rig.measure(self, frequency_hz) for _ in range(3)])

    def measure(self, frequency_hz: Real, *, corrected: bool = True) -> Complex:
        return next(self._sweeps)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def messages_of_one_sweep(settings: VnaSettings) -> list[bytes]:
    """Taken from the driver's transcript, so that the bare socket does exactly the same exchange."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scpi.log"
        with closing(open_analyser(settings, transcript=path)) as analyser:
            analyser.configure(STIMULUS, PORTS)
            before = len(path.read_bytes().splitlines())
            analyser.sweep()
            lines = path.read_bytes().splitlines()[before:]
    return [line.partition(b" > ")[2] + b"\n" for line in lines if b" > " in line]


def compare(source: Source) -> dict[str, float]:
    with SimulatedVna("pna", source) as vna:
        settings = VnaSettings(address=vna.address)
        messages = messages_of_one_sweep(settings)
        with (
            closing(open_analyser(settings)) as analyser,
            socket.create_connection(("127.0.0.1", vna.port)) as wire,
            wire.makefile("rb") as stream,
        ):
            wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

            def bare() -> Complex:
                for message in messages:
                    wire.sendall(message)
                    if stream.read(1) == b"#":
                        block = stream.read(int(stream.read(int(stream.read(1)))))
                    stream.readline()
                columns = np.frombuffer(block, "<f8").reshape(33, -1)
                return (columns[1::2] + 1j * columns[2::2]).T.reshape(-1, 4, 4)

            analyser.configure(STIMULUS, PORTS)
            # In turns, so that both meet the same load on the machine.
            pairs = [(seconds(analyser.sweep), seconds(bare)) for _ in range(REPEATS)]
        theirs = PNA(vna.address)
        theirs.timeout = 10_000
        scikit_rf = statistics.median(seconds(lambda: theirs.ch1.get_snp_network(PORTS)) for _ in range(3))
        theirs._resource.close()
    driver, bare_socket = (statistics.median(times) for times in zip(*pairs, strict=True))
    return {"driver": driver, "scikit_rf": scikit_rf, "bare_socket": bare_socket}


def measure() -> dict[str, float]:
    """Median seconds a sweep: `driver`, `scikit_rf` and `bare_socket`, and each again with `_link`."""
    return compare(Rig()) | {f"{name}_link": time_s for name, time_s in compare(Precomputed()).items()}


def main() -> None:
    times = measure()
    for ending, title in (("", "With the simulated parts"), ("_link", "The exchange alone")):
        driver, theirs, bare = (times[name + ending] for name in ("driver", "scikit_rf", "bare_socket"))
        print(f"{title}: the driver takes {1e3 * driver:.2f} ms")
        for name, other, ratio, target, met in (
            ("scikit-rf", theirs, theirs / driver, "times as fast, target 5 or more", theirs >= 5 * driver),
            ("bare socket", bare, driver / bare, "times as long, target 2 or less", driver <= 2 * bare),
        ):
            print(f"  {name:12}{1e3 * other:9.2f} ms {ratio:7.2f} {target}: {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    main()

"""The ways to connect parts for a sweep. Each is one row here, and the rest of the product looks it up.

This module imports nothing of the project's and does no I/O, so that the analysis may use it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Connection = Literal["pair", "spacer", "load", "single", "alone", "thru", "short", "shim", "guide"]

#: What sweeps can tell about the part under test. Each quantity needs one of these.
Measurand = Literal["s-parameters", "polarization", "loss", "match", "driven-match"]


@dataclass(frozen=True, kw_only=True)
class Picture:
    """What the console draws under the prompt."""

    #: The reference joined to the far part, the reference with something on its end, or one part on cables.
    layout: Literal["joined", "ended", "direct"]
    #: The name of what sits in the joint, on the reference's end, or on the cables.
    caption: str = ""
    #: The word in the middle of the flange when the step has no angle. With None, no flange is drawn.
    flange: str | None = None
    #: The line under the flange when the step has no angle.
    hint: str = ""


@dataclass(frozen=True, kw_only=True)
class ConnectionKind:
    #: How many ports one of its sweeps may have.
    port_counts: tuple[int, ...]
    #: The bench ports that it uses, as far as the sequence has them.
    bench_ports: tuple[int, ...] = (1, 2, 3, 4)

    #: Its exported file, its step in lists, and its sweep in findings. They may hold {angle} and {number}.
    file_name: str
    step_name: str
    sweep_name: str

    #: What to do. Prompts may hold {far}, {reference}, {angle}, {ports}, {near_ports}, {far_ports}, {cables}.
    prompt: str
    #: In its place when the sweep before was of the same connection, and when a rotary stage turns the part.
    prompt_again: str | None = None
    prompt_motorised: str | None = None
    picture: Picture

    #: The methods of analysis that it allows, the best first, and what they then measure.
    methods: tuple[str, ...] = ()
    measures: tuple[Measurand, ...] = ()

    #: Waves cross a joint, from the reference on ports 1 and 2 to the far part on ports 3 and 4.
    joined: bool = False
    #: It is swept at each of `angles_deg`. Ask this, and not whether a step has an angle.
    turned: bool = False
    takes_boltings: bool = False
    #: A sequence has at most one such step.
    once: bool = False
    #: It may share a sequence with other connections.
    mixes: bool = True
    needs_reference: bool = True
    needs_characterisation: bool = False
    #: Together with the turned pair, it characterises the reference.
    characterises: bool = False
    #: A standard on the step's `ports`. It is measured by `feedbench calibration`, and in no sequence file.
    standard: bool = False

    @property
    def numbered(self) -> bool:
        """Whether a run may hold several such sweeps, which only their number tells apart."""
        return "{number}" in self.file_name


def _standard(name: str, prompt: str) -> ConnectionKind:
    return ConnectionKind(
        port_counts=(2, 4),
        file_name=name,
        step_name=f"the {name}",
        sweep_name=f"The {name}",
        prompt=prompt,
        picture=Picture(layout="direct", caption=name.capitalize()),
        needs_reference=False,
        standard=True,
    )


CONNECTIONS: dict[Connection, ConnectionKind] = {
    "pair": ConnectionKind(
        port_counts=(3, 4),
        file_name="{angle}",
        step_name="{angle}°",
        sweep_name="The sweep at {angle}°",
        prompt="Bolt {far} directly to {reference} at {angle}°. {cables}",
        prompt_motorised="Mount {far} on the rotary fixture, facing {reference}, and stand clear. {cables}",
        picture=Picture(layout="joined", flange="Bolt on"),
        methods=("coherent", "published"),
        measures=("s-parameters", "polarization"),
        joined=True,
        turned=True,
    ),
    "spacer": ConnectionKind(
        port_counts=(3, 4),
        file_name="spacer",
        step_name="the spacer",
        sweep_name="The sweep with the spacer",
        prompt="Put the spacer between {reference} and {far}, at any hole, and tighten all bolts.",
        picture=Picture(layout="joined", caption="Spacer", flange="Spacer", hint="Any hole will do"),
        methods=("spacer",),
        measures=("loss", "match"),
        joined=True,
        once=True,
        characterises=True,
    ),
    "load": ConnectionKind(
        port_counts=(2,),
        bench_ports=(1, 2),
        file_name="load",
        step_name="the load",
        sweep_name="The sweep with the load",
        prompt="Take {far} off and end {reference} in the matched load. "
        "Leave the cables on {near_ports} as they are.",
        picture=Picture(layout="ended", caption="Matched load", flange="Load"),
        methods=("load",),
        measures=("loss", "match"),
        once=True,
        characterises=True,
    ),
    "single": ConnectionKind(
        port_counts=(4,),
        file_name="single-{number}",
        step_name="bolting {number}",
        sweep_name="Bolting {number}",
        prompt="Bolt {far} to {reference}, at any hole, and connect it to {far_ports}.",
        prompt_again="Unbolt {far}, seat it again, and tighten all bolts.",
        picture=Picture(layout="joined", flange="Bolt on", hint="Any hole will do"),
        methods=("single-connection",),
        measures=("s-parameters", "polarization", "loss", "match"),
        joined=True,
        takes_boltings=True,
        mixes=False,
        needs_characterisation=True,
    ),
    "alone": ConnectionKind(
        port_counts=(1, 2, 3, 4),
        file_name="alone-{number}",
        step_name="the part",
        sweep_name="Bolting {number}",
        prompt="Connect {far} to VNA {ports}.",
        picture=Picture(layout="direct", caption="Part"),
        methods=("direct",),
        measures=("s-parameters", "match", "driven-match"),
        once=True,
        mixes=False,
        needs_reference=False,
    ),
    "thru": _standard(
        "thru", "Bolt the adapters on VNA {ports} straight together, with nothing between them."
    ),
    "short": _standard("short", "Bolt the short, a flat plate, onto the adapter on VNA {ports}."),
    "shim": _standard("shim", "Bolt the shim between the adapters on VNA {ports}."),
    "guide": _standard("guide", "Bolt the plain guide between the adapters on VNA {ports}."),
}


def connections_where(test: Callable[[ConnectionKind], bool]) -> tuple[Connection, ...]:
    """The connections whose rows pass the test, in the table's order."""
    return tuple(name for name, kind in CONNECTIONS.items() if test(kind))


def either(words: tuple[object, ...]) -> str:
    """A list for a message: "spacer, load or single"."""
    *others, last = map(str, words)
    return f"{', '.join(others)} or {last}" if others else last


#: The bench ports that a 2-port analyser is on, in its first pass and in its second.
PASSES = ((1, 3), (1, 4))
#: A pair's ports with one of the reference's in a load. The first judges port 4, and the second port 3.
FROM_PORT_1, FROM_PORT_2 = (1, 3, 4), (2, 3, 4)


def mirrored(port: int) -> int:
    """The other port of the same part."""
    return port + 1 if port % 2 else port - 1


def passes_from(source: int) -> tuple[tuple[int, ...], ...]:
    """As `PASSES`, from either of the reference's ports. The through path comes first."""
    return PASSES if source == 1 else tuple(tuple(map(mirrored, ports)) for ports in PASSES)


def is_a_pass(kind: ConnectionKind, ports: tuple[int, ...] | None) -> bool:
    """Whether a step or a sweep is one of a 2-port analyser's two passes through the angles."""
    return kind.turned and ports is not None and len(ports) == 2

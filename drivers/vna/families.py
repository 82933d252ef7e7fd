"""Which family drives an analyser: one of ours, or one that another package adds."""

from collections.abc import Iterator
from importlib import metadata

from drivers import replies
from drivers.errors import InstrumentError
from drivers.protocols import Identity
from drivers.vna.anritsu import Anritsu
from drivers.vna.cmt import Cmt
from drivers.vna.dialect import Dialect
from drivers.vna.ena import Ena
from drivers.vna.link import Link
from drivers.vna.pna import Pna, Streamline
from drivers.vna.zna import Zna

ENTRY_POINT_GROUP = "feedbench.analysers"
_BUILT_IN: tuple[type[Dialect], ...] = (Pna, Streamline, Ena, Zna, Cmt, Anritsu)


def _families(broken: list[str]) -> Iterator[type[Dialect]]:
    """Plug-ins are loaded only if none of ours fits, so a broken one cannot stop a working bench."""
    yield from _BUILT_IN
    for entry in metadata.entry_points(group=ENTRY_POINT_GROUP):
        try:
            family = entry.load()
            if not (issubclass(family, Dialect) and family.family):
                raise TypeError("it is not a Dialect")
        except Exception as error:
            broken.append(f" The plug-in {entry.name!r} cannot be loaded: {error}.")
        else:
            yield family


def identify(link: Link) -> list[str]:
    """Maker, model, serial number and firmware."""
    reply = link.query("*IDN?")
    # A VectorStar may greet a new client before its first reply.
    if reply.startswith("100 Connection accepted"):
        reply = link.read()
    fields = [field.strip() for field in replies.unquote(reply).split(",", 3)]
    if len(fields) < 4 or not all(fields[:2]) or not reply.isprintable() or len(reply) > 500:
        raise replies.nonsense(reply, "a maker, model, serial number and firmware")
    return fields


def choose_dialect(link: Link, fields: list[str], wanted: str | None) -> Dialect:
    maker, model, serial, firmware = fields
    known: list[str] = []
    broken: list[str] = []
    for family in _families(broken):
        if family.family == wanted.lower() if wanted else family.recognises(maker.upper(), model.upper()):
            simulated = serial.upper().startswith("SIM")
            return family(link, Identity(maker, model, serial, firmware, family.family, simulated))
        known.append(family.family)
    problem = f"There is no driver {wanted!r}" if wanted else f"No driver knows the {maker} {model}"
    raise InstrumentError(f"{problem}. Set driver under [vna] to one of {', '.join(known)}.{''.join(broken)}")

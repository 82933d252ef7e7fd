"""Which step of a run each file name stands for, and the name that each sweep is exported under."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.measurement import Sweep
from bench.files.name_angles import MAX_ANGLE_DEG, find_angles, has_marked_angle
from bench.files.touchstone import ports_in_name
from sequences.connections import CONNECTIONS, Connection, ConnectionKind, connections_where, either
from sequences.errors import InputError
from sequences.text import shorten
from sequences.units import parse_level

#: The connections whose files are known by a word, and not by an angle.
_BY_WORD = connections_where(lambda kind: not (kind.turned or kind.standard))
_BACKUP_WORDS = {"backup", "bak", "copia", "copie", "copy", "kopie", "old", "orig"}
_CALIBRATION_WORDS = {
    "cal",
    "calibration",
    "ecal",
    "match",
    "open",
    "reflect",
    "short",
    "through",
    "thru",
    "trl",
}
_TOUCHSTONE = "s[0-9]{1,2}p|ts"
#: Of several files with one stem, the first of these is read.
_OTHER_FORMATS = ("cti", "citi", "mdf", "mdif", "csv", "dat", "prn", "txt")
_MAP_ADVICE = f"--map FILE=ANGLE, where ANGLE is in degrees or is {either((*_BY_WORD, 'ignore'))}"
#: How the name of a 2-port analyser's sweep of a pair ends, or of one with port 1 terminated: with its ports.
_PASS = re.compile(r"-([12]-[34]|2-3-4)$")
_REPEAT = re.compile(r"-repeat([0-9]{1,4})$")


@dataclass(frozen=True)
class Role:
    """A file's place in the run. `take` tells apart sweeps that repeat a step on purpose."""

    connection: Connection
    angle_deg: float | None = None
    third: bool = False
    take: int = 0
    ports: tuple[int, ...] | None = None

    @property
    def kind(self) -> ConnectionKind:
        return CONNECTIONS[self.connection]


def sweep_file_name(sweep: Sweep, index: int) -> str:
    """The name that reads back as this sweep. `index` is its place in the run, from 0."""
    stem = sweep.kind.file_name.format(angle=_angle_stem(sweep.angle_deg or 0.0), number=index + 1)
    stem += "".join(f"-{port}" for port in sweep.ports or ())
    return f"{'third-' * sweep.third}{stem}.s{sweep.s.shape[1]}p"


def _angle_stem(angle_deg: float) -> str:
    """An odd angle gains its unit, so that it cannot be taken for a counter."""
    whole, point, fraction = np.format_float_positional(abs(float(angle_deg)), trim="-").partition(".")
    return f"{'-' * bool(angle_deg < 0)}{whole:0>3}{point}{fraction}{'deg' * bool(angle_deg % 2.5)}"


def sweep_file_names(sweeps: Sequence[Sweep]) -> list[str]:
    """A different name for each sweep of a run, even where it repeats a step: `000-repeat1.s4p`."""
    seen: Counter[str] = Counter()
    names = []
    for index, sweep in enumerate(sweeps):
        stem, _, extension = sweep_file_name(sweep, index).rpartition(".")
        names.append(f"{stem}-repeat{seen[stem]}.{extension}" if seen[stem] else f"{stem}.{extension}")
        seen[stem] += 1
    return names


def parse_mapping(entries: Iterable[str]) -> dict[str, str]:
    """The `--map FILE=ANGLE` options, checked."""
    mapping: dict[str, str] = {}
    for entry in entries:
        name, _, value = (part.strip() for part in entry.rpartition("="))
        if not name:
            raise InputError(f"Cannot use the mapping {shorten(entry)}. Write {_MAP_ADVICE}.")
        if _mapped_role(name, value) != _mapped_role(name, mapping.setdefault(name, value)):
            raise InputError(f"{name} is mapped to both {mapping[name]} and {value}. Keep one.")
    return mapping


def _mapped_role(name: str, value: str) -> Role | None:
    text = value.strip().lower()
    if text == "ignore":
        return None
    for connection in _BY_WORD:
        if text == connection:
            return Role(connection)
    ports, text = _pass_of(text)
    try:
        angle_deg = parse_level(re.sub("^third[-: ]", "", text), "deg")
    except InputError:
        raise InputError(f"{name}: cannot be mapped to {shorten(value)}. Write {_MAP_ADVICE}.") from None
    if abs(angle_deg) > MAX_ANGLE_DEG:
        raise InputError(
            f"{name}: {angle_deg:g}° is past ±{MAX_ANGLE_DEG:g}°. Map it to an angle in degrees."
        )
    return Role("pair", angle_deg, third=text.startswith("third"), ports=ports)


def _pass_of(stem: str, count: int | None = None) -> tuple[tuple[int, ...] | None, str]:
    """The ports that end a name such as 045-1-3, and the rest of it. The file has `count` ports, if known."""
    found = _PASS.search(stem)
    ports = tuple(map(int, found[1].split("-"))) if found else ()
    return (ports, stem[: found.start()]) if found and count in (None, len(ports)) else (None, stem)


def _base(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def stem_of(name: str) -> str:
    """Without the extension, and without the .txt that mail programs and editors add to it."""
    return re.sub(
        rf"(?i)(?:\.(?:{_TOUCHSTONE}|{'|'.join(_OTHER_FORMATS)})\.txt|\.[^.]*)$", "", _base(name)
    ).strip()


def _words(name: str) -> Counter[str]:
    """The words of a name, also where only a capital parts them."""
    return Counter(
        re.findall(
            "[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})", " ", stem_of(name)).lower()
        )
    )


def is_sweep_name(name: str) -> bool:
    """Whether this is a Touchstone file, and not a hidden file or an editor's."""
    return bool(re.fullmatch(rf"[^.~].{{0,250}}\.(?:{_TOUCHSTONE})", _base(name), re.IGNORECASE))


def other_format_rank(name: str) -> int | None:
    """Where a sweep that is not named as Touchstone stands in the order of choice. None for other files."""
    if not re.fullmatch(r"[^.~].{0,250}\.\w+", _base(name)):
        return None
    if name.lower().endswith(".txt") and is_sweep_name(name[:-4]):
        return 0
    extension = name.lower().rpartition(".")[2]
    return _OTHER_FORMATS.index(extension) + 1 if extension in _OTHER_FORMATS else None


def assign_roles(
    names: Sequence[str], mapping: Mapping[str, str], *, other_sweeps: Collection[str] = ()
) -> dict[str, Role]:
    """The role of each file that belongs to the run, in the order of the steps.

    `other_sweeps` are those of the names that hold sweeps, though they are not named as Touchstone files.
    """
    mapped = {_find(key, names): _mapped_role(key, str(value)) for key, value in mapping.items()}
    roles = {name: role for name, role in mapped.items() if role}
    # Files mapped to a step still show the pattern of the names, so they are read with the rest.
    sweeps = [name for name in names if is_sweep_name(name) or name in other_sweeps]
    found, doubtful = _read_names([name for name in sweeps if name in roles or name not in mapped])
    if doubtful := [name for name in doubtful if name not in mapped]:
        listed = ", ".join(doubtful[:8]) + (f" and {len(doubtful) - 8} more" if len(doubtful) > 8 else "")
        raise InputError(
            f"Cannot tell the angle from the name of {listed}. "
            f"Name the files like 045.s4p, or give each {_MAP_ADVICE}."
        )
    roles = found | roles
    _refuse_repeats(roles)
    backwards = all((role.angle_deg or 0) <= 0 for role in roles.values())

    def order(name: str) -> tuple[object, ...]:
        role = roles[name]
        angle_deg = (role.angle_deg or 0) * (-1 if backwards else 1)
        counters = [int(digits) for digits in re.findall("[0-9]{1,9}", name)]
        return (
            list(CONNECTIONS).index(role.connection),
            role.third,
            # The pass with the through path, 1-3 or 2-4, comes first.
            (role.ports[0], sum(role.ports) % 2) if role.ports else (),
            role.take,
            angle_deg,
            counters,
            name,
        )

    return {name: roles[name] for name in sorted(roles, key=order)}


def _find(key: str, names: Sequence[str]) -> str:
    if key in names:
        return key
    path = "/" + key.replace("\\", "/")
    matches = [name for name in names if "/" in name and path.endswith(f"/{name}")]
    matches = matches or [name for name in names if _base(key).casefold() == _base(name).casefold()]
    if len(matches) != 1:
        raise InputError(
            f"The mapping names {shorten(key)}, which is not one of the files. Check its spelling."
        )
    return matches[0]


def _read_names(names: list[str]) -> tuple[dict[str, Role], list[str]]:
    words = {name: _words(name) for name in names}
    roles: dict[str, Role] = {}
    doubtful: list[str] = []
    # The stems of the turned sweeps, by whether they are of the third polarizer, and by their pass.
    turned: dict[tuple[bool, tuple[int, ...] | None], dict[str, str]] = {(False, None): {}}
    takes: dict[str, int] = {}
    common = _common_words(list(words.values()))
    for name in names:
        # A word in the run's own title, as in "spacer test 045", says nothing about one file.
        own = set(words[name] - common)
        if words[name] and set(words[name]) <= {*_BY_WORD, "third", "repeat"}:
            own = set(words[name])
        repeat = _REPEAT.search(stem_of(name))
        takes[name] = int(repeat[1]) if repeat else 0
        stem = _REPEAT.sub("", stem_of(name))
        connections = [connection for connection in _BY_WORD if connection in own]
        standard = own & _CALIBRATION_WORDS and "spacer" not in own and not has_marked_angle(stem)
        if standard or own & _BACKUP_WORDS:
            continue
        if len(connections) > 1:
            doubtful.append(name)
        elif connections:
            # A 1-port file named for a standard, such as load.s1p, is from the analyser's calibration.
            if not CONNECTIONS[connections[0]].characterises or ports_in_name(name) != 1:
                roles[name] = Role(connections[0], third="third" in own, take=takes[name])
        else:
            ports, stem = _pass_of(stem, ports_in_name(name))
            turned.setdefault(("third" in own, ports), {})[name] = stem.removeprefix("third-")
    for (third, ports), stems in turned.items():
        angles, unclear = _exported_angles(stems) or find_angles(stems)
        roles |= {name: Role("pair", angle, third, takes[name], ports) for name, angle in angles.items()}
        doubtful += [name for name in unclear if not angles or ports or (ports_in_name(name) or 4) > 2]
    # With no angles anywhere, a word that all the names share is the connection: SN7_single_1, SN7_single_2.
    shared = [
        connection for connection in connections_where(lambda kind: kind.numbered) if connection in common
    ]
    if len(shared) == 1 and not any(role.kind.turned for role in roles.values()):
        return roles | {name: Role(shared[0]) for name in turned[False, None] if shared[0] in words[name]}, []
    return roles, doubtful


def _common_words(words: list[Counter[str]]) -> Counter[str]:
    """The words that at least three names have, where no pattern of names without the word is as frequent."""
    counts = Counter(word for each in words for word in each if word != "third")
    patterns = Counter(frozenset(each) for each in words).most_common()
    return Counter(
        word
        for word, count in counts.items()
        if count > max(2, next((size for pattern, size in patterns if word not in pattern), 0))
    )


def _exported_angles(stems: dict[str, str]) -> tuple[dict[str, float], list[str]] | None:
    """The angles, with no guessing, if every name is one that an export gives."""
    angles = {}
    for name, stem in stems.items():
        if not re.fullmatch(r"-?[0-9]{3}(?:\.[0-9]+)?(?:deg)?", stem):
            return None
        angles[name] = float(stem.removesuffix("deg"))
        if stem != _angle_stem(angles[name]) or abs(angles[name]) > MAX_ANGLE_DEG:
            return None
    return angles, []


def _refuse_repeats(roles: dict[str, Role]) -> None:
    seen: dict[Role, str] = {}
    for name, role in roles.items():
        if not role.kind.numbered and seen.setdefault(role, name) != name:
            step = f"the angle {role.angle_deg:g}°" if role.kind.turned else f"the {role.connection} sweep"
            raise InputError(
                f"{seen[role]} and {name} both hold {step}, so it is repeated. Keep one run in a folder, "
                f'or leave one file out with --map "{name}=ignore".'
            )

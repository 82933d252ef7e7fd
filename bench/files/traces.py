"""Named columns of numbers, as CITI, MDIF and CSV files have them, put together as an S-matrix."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench.analysis.measurement import Complex, Real
from bench.files.declarations import MIXED_MODE_TERM
from bench.files.frequency_axis import not_over_frequency, one_rising_sweep
from bench.files.sweep_file import SweepFile, check_limits
from bench.files.touchstone_header import mixed_mode
from sequences.errors import InputError
from sequences.text import shorten

#: Which part of a complex value a column holds. A `phase` names no unit, and `other` is any other format.
Part = Literal["re", "im", "db", "mag", "deg", "rad", "phase", "other"]
PARTS_OF_FORMAT: dict[str, tuple[Part, Part]] = {
    "RI": ("re", "im"),
    "MA": ("mag", "deg"),
    "DB": ("db", "deg"),
}

S_TERM = re.compile(
    r"s ?[\[(]?([1-9]\d?) ?[,_] ?([1-9]\d?)[\])]?|s[_\[(]?([1-9])([1-9])(?!\d)", re.IGNORECASE
)
# A PNA names a receiver and the port that drives: A,1 or b1,1 is the wave from port 1, and R1,1 that into it.
RECEIVER = re.compile(r"\b([A-D]|[Rab][1-4]), ?([1-4])\b")
_WORDS: dict[Part, set[str]] = {
    "rad": {"rad", "radians"},
    "deg": {"deg", "degree", "degrees", "°", "ang", "angle"},
    "phase": {"phase", "arg", "ph"},
    "db": {"db", "logmag", "log", "logm", "mlog"},
    "mag": {"mag", "magnitude", "lin", "linmag", "linear", "mlin", "abs", "amplitude"},
    "re": {"re", "real"},
    "im": {"im", "imag", "imaginary"},
}
_IDLE_WORDS = {"trc", "tr", "trace", "ch", "u", "part", "data", "unwrapped"}
_SAVE = "Save the sweep as Touchstone (.s2p or .s4p)"

Term = tuple[int, int]


@dataclass(frozen=True)
class TraceColumn:
    #: Such as S21 or S[2,1].
    trace: str
    part: Part
    frequency_hz: Real
    values: Real


def read_heading(heading: str) -> tuple[str, Part]:
    """The trace and the part that a heading such as S21(DB) or re:Trc2_S21 names. The trace may be empty."""
    found = MIXED_MODE_TERM.search(heading) or S_TERM.search(heading) or RECEIVER.search(heading)
    rest = heading.replace(found[0], " ") if found else heading
    # After such a prefix comes the name that the user gave the trace.
    prefix = re.match(r"(re|im|db|mag|ang):(?!mem)", rest, re.IGNORECASE)
    words = set(re.findall(r"[^\W\d_]+|°", (prefix[1] if prefix else rest).lower())) - _IDLE_WORDS
    if words.difference(*_WORDS.values()):
        return heading, "other"
    part = next((part for part, names in _WORDS.items() if names & words), None)
    return (found[0] if found else "" if part else heading), part or "other"


def other_axis(heading: str, place: str) -> InputError:
    """The refusal of a sweep whose first column is not frequency."""
    kind = re.search("time|power|distance", heading, re.IGNORECASE)
    return not_over_frequency(
        place, f"a {kind[0].lower()} sweep" if kind else f"a sweep of {shorten(heading)}"
    )


def parameter_sweep(name: str, file_type: str, parameters: Iterable[str], count: int) -> InputError:
    listed = ", ".join(shorten(parameter, 30) for parameter in list(parameters)[:4])
    what = f"a parameter sweep: {count} sweeps over {listed}" if listed else f"{count} sweeps"
    return InputError(
        f"{name}: this {file_type} file holds {what}. Export one sweep in each file, as Touchstone (.s4p)."
    )


def sweep_of(
    columns: Sequence[TraceColumn],
    *,
    name: str,
    file_type: str,
    comments: Iterable[str],
    place: Callable[[int], str],
    notes: Iterable[str] = (),
    reference_ohm: float | None = None,
) -> SweepFile:
    """`place` gives the file and line of a point. Every term of the matrix must be there, with its phase."""
    this = f"{name}: this {file_type} file"
    traces = _by_trace(columns, this)
    terms, used, raw = _terms(traces, this)
    ports = sorted({port for term in terms for port in term})
    check_limits(name, len(ports), 0)
    if missing := [f"S{i}{j}" for i in ports for j in ports if (i, j) not in terms]:
        raise InputError(
            f"{this} lacks {_listed(missing)}, so it is not a whole S-matrix. {_SAVE}, which has every term."
        )
    first, *others = (column for trace in used for column in traces[trace].values())
    if not all(np.array_equal(column.frequency_hz, first.frequency_hz) for column in others):
        raise InputError(f"{this} has traces at different frequencies. {_SAVE}, from one channel.")
    s = np.array([[terms[i, j] for j in ports] for i in ports]).transpose(2, 0, 1).copy()
    if not (np.abs(s) < 1e30).all() or not first.frequency_hz.max() <= 1e15:
        raise InputError(f"{this} has absurd values or frequencies. Check the units that it names.")
    frequency_hz, s, reordered = one_rising_sweep(first.frequency_hz, s, place)
    said = [f"Read as {file_type}.", *notes, *reordered]
    if raw:
        said.append("The S-parameters were formed as ratios of raw receiver readings.")
    if ports[-1] != len(ports):
        said.append(f"The analyser's ports {', '.join(map(str, ports))} were numbered from 1, in that order.")
    port_ohm = [
        traces.get(f"PORTZ[{port}]", {}).get("re") or traces.get(f"PORTZ[{port}]", {}).get("mag")
        for port in ports
    ]
    labels = tuple(float(column.values[0]) for column in port_ohm if column)
    if unused := [trace for trace in traces if trace not in used and not trace.startswith("PORTZ[")]:
        said.append(f"Other columns were passed over: {_listed(unused)}.")
    parts = traces[used[0]]
    return SweepFile(
        name=name,
        frequency_hz=frequency_hz,
        s=s,
        comments=(*comments, *["Uncorrected data"] * raw),
        file_type=file_type,
        version=None,
        format="RI" if "re" in parts else "DB" if "db" in parts else "MA",
        reference_ohm=labels
        if len(labels) == len(ports)
        else ()
        if reference_ohm is None
        else (reference_ohm,) * len(ports),
        notes=tuple(said),
    )


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return ", ".join(shorten(name, 30).strip("'") for name in names[:6]) + more


def _by_trace(columns: Sequence[TraceColumn], this: str) -> dict[str, dict[Part, TraceColumn]]:
    traces: dict[str, dict[Part, TraceColumn]] = {}
    for column in columns:
        trace = column.trace.upper() if column.trace.upper().startswith("PORTZ[") else column.trace
        if term := _term(trace):
            trace = f"S{term[0]}{',' * (max(term) > 9)}{term[1]}"
        earlier = traces.setdefault(trace, {}).setdefault(column.part, column)
        if term and column.part != "other" and not np.array_equal(earlier.values, column.values):
            raise InputError(f"{this} holds {trace} twice, with different values. {_SAVE}, one in each file.")
    return traces


def _term(trace: str) -> Term | None:
    found = S_TERM.fullmatch(trace.rstrip("])") if not re.search("[,_]", trace) else trace)
    return (int(found[1] or found[3]), int(found[2] or found[4])) if found else None


def _terms(
    traces: dict[str, dict[Part, TraceColumn]], this: str
) -> tuple[dict[Term, Complex], list[str], bool]:
    """The S-parameters, the traces that gave them, and whether those were raw receiver readings."""
    if named := {term: trace for trace in traces if (term := _term(trace))}:
        _require_phase_unit([traces[trace] for trace in named.values()], this)
        values = {term: _complex(traces[trace], trace, this) for term, trace in named.items()}
        return values, list(named.values()), False
    if any(map(MIXED_MODE_TERM.search, traces)):
        raise mixed_mode(this.rpartition(": ")[0])
    incident: dict[Term, str] = {}
    leaving: dict[Term, str] = {}
    for trace in traces:
        if wave := RECEIVER.fullmatch(trace):
            port = int(wave[1][1]) if wave[1][1:] else "ABCD".index(wave[1]) + 1
            (incident if wave[1][0] in "Ra" else leaving)[port, int(wave[2])] = trace
    ratios = {(i, j): (trace, incident[j, j]) for (i, j), trace in leaving.items() if (j, j) in incident}
    if not ratios:
        raise InputError(
            f"{this} names no S-parameter with its magnitude and phase"
            f"{f', only {_listed(list(traces))}' if traces else ''}. {_SAVE}."
        )
    used = list(dict.fromkeys(trace for pair in ratios.values() for trace in pair))
    waves = {trace: _complex(traces[trace], trace, this) for trace in used}
    if len({len(wave) for wave in waves.values()}) > 1:
        raise InputError(f"{this} has traces at different frequencies. {_SAVE}, from one channel.")
    with np.errstate(all="ignore"):
        return {term: waves[b] / waves[a] for term, (b, a) in ratios.items()}, used, True


def _require_phase_unit(traces: list[dict[Part, TraceColumn]], this: str) -> None:
    """A phase with no unit is in degrees if it passes what radians could."""
    largest = max((np.abs(parts["phase"].values).max() for parts in traces if "phase" in parts), default=0)
    if 0 < largest <= 2 * np.pi + 0.01:
        raise InputError(
            f"{this} may have its phase in degrees or radians. Add (deg) or (rad) to the headings."
        )


def _complex(parts: dict[Part, TraceColumn], trace: str, this: str) -> Complex:
    if len({len(column.values) for column in parts.values()}) > 1:
        raise InputError(f"{this} has traces at different frequencies. {_SAVE}, from one channel.")
    if "re" in parts and "im" in parts:
        return np.asarray(parts["re"].values + 1j * parts["im"].values, np.complex128)
    size = parts.get("db") or parts.get("mag")
    angle = parts.get("deg") or parts.get("rad") or parts.get("phase")
    if not (size and angle):
        raise InputError(
            f"{this} has no {'magnitude' if angle else 'phase'} for {trace}, and the analysis needs "
            f"magnitude and phase. {_SAVE}, which has both."
        )
    if size.part == "mag" and size.values.min() < 0:
        raise InputError(
            f"{this} has a negative magnitude of {trace}. If it is in dB, add (dB) to its heading."
        )
    magnitude = 10 ** (np.minimum(size.values, 700) / 20) if size.part == "db" else size.values
    radians = angle.values if angle.part == "rad" else np.radians(angle.values)
    return np.asarray(magnitude * np.exp(1j * radians), np.complex128)

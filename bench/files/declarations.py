"""What a sweep file's comments declare about its data: the analyser's correction, and mixed modes."""

import re
from collections.abc import Iterable, Iterator

from bench.files.correction_words import (
    AFFIRMED,
    BEYOND_ITS_BAND,
    DENIED,
    OFF,
    ON_PORTS,
    RAW,
    RESPONSE,
    STALE,
    clauses,
    corrected_ports,
    port_count,
    state_in,
)
from bench.files.origin import statements
from sequences.text import shorten

CORRECTION_OFF = "correction was off"

# A PNA or FieldFox writes S21(Full 2 Port(1,2)) for each term, and an ENA S21:SOLT2(ON).
_TERM_STATE = re.compile(r"S(\d)_?(\d) ?(?:\(((?:[^()]|\([^()]*\))*+)\)|: ?(\w++(?:\([^()]*\))?))", re.I)
_LEAD = re.compile(r"(?:corrections?|cal\w*|freq\w*)?[\s:,;]*", re.IGNORECASE)

MIXED_MODE_TERM = re.compile(r"S(?:(?:dd|dc|cd|cc)_?[1-9]{2}|(?:sd|ds|sc|cs)[1-4]{2})(?!\d)", re.IGNORECASE)
_HEADING = re.compile(
    r"\W*(?:s\d+p file|(?:measurements?|(?:s-?)?param\w*|traces?|correction|columns?|data|order) ?[:=]"
    r"|freq\w*\W+(?:\w?hz\W+)?(?:\w{2,4}\W?)?S[dcs]{2})",
    re.IGNORECASE,
)
_HEADING_WORDS = re.compile(r"(?:re(?:al)?|im(?:ag)?|db|mag|ang|deg|phase|trc|\w?hz|[\W\d_])*+", re.I)
_MIXED = r"mixed[-_ ]?mode"
_SAYS_MIXED_MODE = re.compile(
    r"(?:(?:th(?:is|ese?)|data|file|values|format|type|mode|touchstone|s-?param\w*|\d[- ]port|differential"
    rf"|balanced|is|are|in|an?|contains|holds)\W+){{0,6}}{_MIXED}"
    r"(?:\W+(?:s[- ]?param\w*|parameters|data|format|matrix|file|measurement|export|on|yes|true))*"
    r"(?:\W*$|[,;(]| \(| (?:of|from|order|ports?)\b|: S)"
    rf"|(?:(?:data|file|was|were) )*(?:converted|saved|exported|stored|transformed)"
    rf"\b.{{0,30}}\b(?:to|as|in) {_MIXED}",
    re.IGNORECASE,
)


def correction_shortfall(comments: Iterable[str], ports: int) -> str | None:
    """How the header shows less than a full correction of all the file's ports. None if it does not."""
    comments = list(comments)
    states = list(_correction_states(comments, ports))
    shortfalls = [(what, state) for what, state in states if _falls_short(state, ports)]
    if len(shortfalls) == len(states) > 0 and all(OFF.match(state) for _, state in states):
        return CORRECTION_OFF
    if shortfalls:
        what, state = shortfalls[0]
        return f"the correction of {what} was {shorten(state)}, which is no full {ports}-port correction"
    if _statement_with(comments, *BEYOND_ITS_BAND):
        return "the sweep reached beyond the calibrated band"
    # Each of two corrections may be large enough, while neither joins the ports that the file has.
    named = {port for what, _ in states for port in re.findall(r"\d", what)}
    groups = {found[1] for _, state in states if (found := re.search(r"\((\d(?:, ?\d)+)\)", state))}
    if len(groups) > 1 and not any(named <= set(group) for group in groups):
        return f"ports {' and '.join(sorted(groups))} were corrected apart"
    largest = max(_ports_calibrated_together(comments, ports), key=len, default=None)
    if largest and len(largest) < ports:
        listed = " and ".join(map(str, sorted(largest)))
        return (
            f"the calibration covers only port{'s' * (len(largest) > 1)} {listed}, and the file has {ports}"
        )
    return None


def correction_doubt(comments: Iterable[str]) -> str | None:
    """The header's words, if its calibration had expired or no longer fitted the settings."""
    found = _statement_with(comments, *STALE)
    return found and shorten(found)


def _statement_with(comments: Iterable[str], whole: re.Pattern[str], state: re.Pattern[str]) -> str | None:
    """The first statement with a clause that is `whole`, or that gives a correction this `state`."""
    for comment in comments:
        # The mark "C!" would lose its end to the tidying.
        for text in statements([re.sub(r"(?<=\b[Cc])!\s*$", "! ,", comment)]):
            text = text.strip()
            terms = list(_TERM_STATE.finditer(text))
            if terms and _LEAD.fullmatch(text[: terms[0].start()]):
                states = [term[3] or term[4] or "" for term in terms]
            elif DENIED.search(text):
                continue
            else:
                parts = [AFFIRMED.sub("", clause) for clause in clauses(text)]
                if any(map(whole.fullmatch, parts)):
                    return text
                states = list(filter(None, map(state_in, parts)))
            if any(map(state.match, states)):
                return text
    return None


def _ports_calibrated_together(comments: Iterable[str], ports: int) -> list[set[int]]:
    """The ports that the header's calibrations name. Those that share a port are steps of one."""
    groups: list[set[int]] = []
    after_setting = False
    for text in statements(comments):
        states = list(filter(None, map(state_in, clauses(text))))
        # "Ports: 1,2" on the line below "Calibration: TOSM" belongs to it.
        if after_setting and not states and text.lower().startswith(("ports", "tore")):
            states = [text]
        after_setting = bool(states)
        for state in states:
            if re.search(rf"(?i)\b{ports}[- ]?(?:port|tor)\b(?! (?:e-?cal|module|kit|\d))", state):
                return []
            for group in corrected_ports(state) if ON_PORTS.match(state) else ():
                whole = group.union(*(other for other in groups if other & group))
                groups = [other for other in groups if not other & whole] + [whole]
    return groups


def _correction_states(comments: Iterable[str], ports: int) -> Iterator[tuple[str, str]]:
    """Each term, or the whole sweep, with the state that the header gives its correction."""
    for text in statements(comments):
        terms = list(_TERM_STATE.finditer(text))
        if terms and _LEAD.fullmatch(text[: terms[0].start()]):
            for term in terms:
                state = (term[3] or term[4] or "").strip()
                known = OFF.match(state) or RESPONSE.match(state) or port_count(state)
                if known and (ports > 1 or term[1] == term[2]):
                    yield f"S{term[1]}{term[2]}", state
            continue
        for clause in clauses(text):
            if raw := RAW.fullmatch(clause):
                # A file of fewer ports may leave out the one that was not calibrated.
                if not raw["ports"]:
                    yield "the sweep", "off"
                elif ports >= 4 or min(re.findall(r"\d", raw["ports"])) <= str(ports):
                    yield raw["ports"].lower(), "missing"
            elif (setting := state_in(clause)) and _falls_short(setting, ports):
                # Several small corrections may be the steps of a large one.
                whole = port_count(setting) and re.search(rf"(?i)\b{ports}[- ]?(?:port|tor)", text)
                if not whole:
                    yield "the sweep", setting


def _falls_short(state: str, ports: int) -> bool:
    return bool(OFF.match(state) or RESPONSE.match(state)) or (port_count(state) or ports) < ports


def declares_mixed_mode(comment: str) -> bool:
    """Whether the comment heads columns with mixed-mode terms, or says that the data are such."""
    for text in statements([comment]):
        terms = MIXED_MODE_TERM.findall(text)
        # One such word alone, in capitals, is a serial number.
        headings = terms and _HEADING_WORDS.fullmatch(MIXED_MODE_TERM.sub(" ", text))
        if (headings and (len(terms) > 1 or not text.isupper())) or (terms and _HEADING.match(text)):
            return True
        if _SAYS_MIXED_MODE.match(text):
            return True
    return False

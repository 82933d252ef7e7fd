"""What a sweep file's comments declare about its data: the analyser's correction, and mixed modes."""

import re
from collections.abc import Iterable, Iterator

from bench.files.origin import statements
from sequences.text import shorten

CORRECTION_OFF = "correction was off"

# A PNA or FieldFox writes S21(Full 2 Port(1,2)) for each term, and an ENA S21:SOLT2(ON).
_TERM_STATE = re.compile(r"S(\d)_?(\d) ?(?:\(((?:[^()]|\([^()]*\))*+)\)|: ?(\w++(?:\([^()]*\))?))", re.I)
_LEAD = re.compile(r"(?:corrections?|cal\w*|freq\w*)?[\s:,;]*", re.IGNORECASE)
_SETTING = re.compile(
    r"(?:(?:measured|swept|saved|taken) with )?(?:error |vna |user )?(?:correction|calibration|cal|corr)\d?"
    r"(?:[ _.]?(?:state|status|type|method|level|applied))?(?: is| was)?[ :=]+(.+)",
    re.IGNORECASE,
)
_OFF = re.compile(
    r"(?:cal )?(?:off|none|no|false|disabled|0$|--|not applied|un(?:calibrated|corrected))(?: ?[(,;.]|$)"
    r"|\w+\((?:off|--)\)",
    re.IGNORECASE,
)
_RESPONSE = re.compile(
    r"(?:c[*?Δ ]* )?(?:(?:open|short|thru|through|refl\w*|trans\w*|enh\w*|frequency|fwd|rev|on)\W*){0,2}"
    r"(?:resp(?:onse|[ost])?|eres|norm(?:ali[sz]\w+)?|(?:one|1)[- ]?path)\b(?! (?:to|of|from|time)\b)",
    re.IGNORECASE,
)
_PORT_COUNT = re.compile(
    r"(?:c[*?Δ ]* |full[ _]?|solt |trl )?(\d|one|two|three)[- _]?p(?:orts?)?\b(?! (?:e-?cal|module|kit))"
    r"|(?:solt|trl)(\d)\b",
    re.IGNORECASE,
)
_COUNT_WORDS = {"one": "1", "two": "2", "three": "3"}
_RAW = re.compile(
    r"(?:(?:th(?:is|ese?)|data|sweeps?|vna|analy[sz]er|measure\w+|status|state|is|are|was|were|raw)\W+){0,4}"
    r"(?:un(?:calibrated|corrected)|not calibrated|no (?:calibration|correction))"
    r"(?:\W+(?:raw|data|sweeps?|measurements?|s-?param\w*|applied|vna|analy[sz]er))*\W*"
    r"|(?:name )?raw[._]data|.*\((?:raw|uncalibrated)_data\).*",
    re.IGNORECASE,
)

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
    states = list(_correction_states(comments, ports))
    shortfalls = [(what, state) for what, state in states if _falls_short(state, ports)]
    if len(shortfalls) == len(states) > 0 and all(_OFF.match(state) for _, state in states):
        return CORRECTION_OFF
    if shortfalls:
        what, state = shortfalls[0]
        return f"the correction of {what} was {shorten(state)}, which is no full {ports}-port correction"
    # Each of two corrections may be large enough, while neither joins the ports that the file has.
    named = {port for what, _ in states for port in re.findall(r"\d", what)}
    groups = {found[1] for _, state in states if (found := re.search(r"\((\d(?:, ?\d)+)\)", state))}
    if len(groups) > 1 and not any(named <= set(group) for group in groups):
        return f"ports {' and '.join(sorted(groups))} were corrected apart"
    return None


def _correction_states(comments: Iterable[str], ports: int) -> Iterator[tuple[str, str]]:
    """Each term, or the whole sweep, with the state that the header gives its correction."""
    for text in statements(comments):
        terms = list(_TERM_STATE.finditer(text))
        if terms and _LEAD.fullmatch(text[: terms[0].start()]):
            for term in terms:
                state = (term[3] or term[4] or "").strip()
                known = _OFF.match(state) or _RESPONSE.match(state) or _PORT_COUNT.match(state)
                if known and (ports > 1 or term[1] == term[2]):
                    yield f"S{term[1]}{term[2]}", state
            continue
        for clause in dict.fromkeys([text, *re.split("[,;] ", text)]):
            if _RAW.fullmatch(clause):
                yield "the sweep", "off"
            elif (setting := _SETTING.fullmatch(clause)) and _falls_short(setting[1], ports):
                # Several small corrections may be the steps of a large one.
                whole = _PORT_COUNT.match(setting[1]) and re.search(rf"(?i)\b{ports}[- ]?port", text)
                if not whole:
                    yield "the sweep", setting[1]


def _falls_short(state: str, ports: int) -> bool:
    if _OFF.match(state) or _RESPONSE.match(state):
        return True
    if size := _PORT_COUNT.match(state):
        count = (size[1] or size[2]).lower()
        return int(_COUNT_WORDS.get(count, count)) < ports
    return False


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

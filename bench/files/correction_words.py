"""The words by which analysers, scripts and people state a correction in a file's header."""

import re


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_CORRECTION = (
    r"(?:error |vna |user |system ?|fehler)*(?:correction|calibration|cal(?:ib)?(?: ?set)?|corr"
    r"|kal(?:ibrier(?:ung)?s?)?|korrektur|[ée]talonnage|calibrage|calibraci[oó]n|correcci[oó]n|calibrazione"
    r"|correzione|[ck]alibra(?:tie|ção|cja|tion)|kalibrering|калибровка|коррекция|校准|校正|補正|교정)"
)
_CORRECTED = (
    r"(?:is )?(?:error[- ]|fehler)?(?:calibrated|corrected|(?:kalibriert|korrigiert)(?:e[rsn]?)?"
    r"|(?:calibr|[ée]talonn|corrig)ée?s?|calibra(?:[dt][ao]s?|r)|gekalibreerd)"
)
_NO = (
    r"[(\[<]?(?:cal |turned |switched )?(?:off|none|no(?!\.? ?\d)|n$|n/a|false|disabled|inactive|0$|--"
    r"|invalid|not (?:applied|active|enabled|used|done|performed|valid|calibrated|corrected)|missing"
    r"|un(?:cal|calibrated|corrected|kalibriert|korrigiert)|factory(?: default| only)?|aus(?:geschaltet)?"
    r"|abgeschaltet|nein|keine?|ohne|fehlt|falsch|inaktiv|deaktiviert|ungültig"
    r"|nicht (?!abgel|veralt|überf)\w+|non|aucune?|d[ée]sactiv[ée]e?|desactivad[ao]|ningun[ao]"
    r"|nessuna|disattivata|uit|geen|av|нет|выкл\w*|关闭?|无|オフ|なし)"
    r"(?: ?[(,;.!)\]>]| [-–] |$)"
)
_METHOD = r"(?:solt|solr|[tu]osm|m?trl|trm|tom|tsm|tna|lr[lm]|lrrm|osm|sol|sslt|ssst|qsolt|e-?cal)"
_PORT = r"(?:ports?|tore?n?|p)[ :=]*+"
_PORT_LIST = rf"\d(?:(?:[ ,;&+/–-]|and|und|to|bis)++(?:{_PORT})?\d(?![\d.]|-port))*+"
_SIZE = r"(\d|one|two|three|ein|zwei|drei)[- _]?(?:p(?:orts?)?|tor)\b(?! (?:e-?cal|module|kit))"
_SIZE_WORDS = {"one": 1, "ein": 1, "two": 2, "zwei": 2, "three": 3, "drei": 3}

# A table parts a setting from its value by a bare comma, where prose has a space after it.
_SETTING = _pattern(
    r"(?:(?:measured|swept|saved|taken) with |(?:use|apply|has) |:?sense?\d*:)?"
    rf"(?:{_CORRECTION}\d?\.?|{_CORRECTED}(?= ?[:=,;]| (?:on |an )?(?:ports?|tore?)\b| {_NO}))"
    r"(?:[ .:]?(?:state?|status|zustand|type?|art|method|level|applied|enabled|active?|aktiv|valid|on/off))?"
    rf"(?: is| was| ist| war)?(?: [-–] |[ :=：]+|[,;](?! )|[,;] (?={_NO}))(.+)"
)
#: The state stands first in "2-port SOLT calibration", "TOSM on ports 1,2" and "only ports 1,2 calibrated".
_STATE_FIRST = _pattern(
    rf"(?:(?:measured )?with (?:an? )?|only |nur )?(?:((?:(?:full|{_METHOD}|\w+[- ]?(?:port|tor)|enhanced"
    rf"|response|thru|normali[sz]ation)[ -]){{1,3}})(?:{_CORRECTION}|only)(?: (?:applied|only|used|on))?"
    rf"|({_METHOD}(?:[ -]{_CORRECTION})?)([ :,(\[].+)|({_PORT}{_PORT_LIST}) (?:are |were )?{_CORRECTED})\W*"
)
OFF = _pattern(rf"{_NO}|\w+\((?:off|--)\)")
ON_PORTS = _pattern(
    rf"(?:(?:{_METHOD}|full|on|at|of|for|between|only|nur|an|auf|für|zwischen)\b\W*?)*"
    rf"(?:{_PORT}|[(\[](?=\d,)|(?<=[a-z] )(?=\d, ?\d))({_PORT_LIST})(?: ?[)\],;.(]|$| \d| (?:only|on|with)\b)"
)
RESPONSE = _pattern(
    r"(?:c[*?Δ ]* )?(?:(?:open|short|thru|through|refl\w*|trans\w*|enh\w*|frequency|fwd|rev|on)\W*){0,2}"
    r"(?:resp(?:onse|[ost])?|eres|norm(?:ali[sz]\w+|ierung)?|(?:one|1)[- ]?path)\b(?! (?:to|of|from|time)\b)"
)
_PORT_COUNT = _pattern(rf"(?:c[*?Δ ]* |(?:{_METHOD}|full|volle?|on)[ _,(]*){{0,3}}{_SIZE}|(?:solt|trl)(\d)\b")
_FILLER = (
    r"(?:th(?:is|ese?)|data|(?:roh|mess)?daten|sweeps?|vna|nwa|analy[sz]er|gerät|measure\w*|mesures?|messung"
    r"|gemessen|status|state|is|are|was|were|ist|sind|raw|used|applied|s-?param\w*|achtung)"
)
RAW = _pattern(
    rf"(?:{_FILLER}\W+){{0,4}}(?:(?P<ports>{_PORT}{_PORT_LIST})\W+(?:{_FILLER} )?)?"
    rf"(?:(?:un|not |nicht |non[- ]|no |sin |niet ){_CORRECTED}|uncal|未校[准正]"
    rf"|(?:no|without|ohne|keine|sans|sin|senza) {_CORRECTION})(?:\W+{_FILLER})*\W*"
    r"|(?:name )?raw[._]data|.*\((?:raw|uncalibrated)_data\).*"
)
_STALE = (
    r"(?:expired|stale|overdue|past due|out[- ]of[- ]date|outdated|too old|lapsed|no longer valid"
    r"|questionable|suspect|(?:settings?|state|stimulus) changed|abgelaufene?|veraltete?"
    r"|(?:ü|ue)berf(?:ä|ae)llige?|zu alt|nicht mehr g(?:ü|ue)ltig|fraglich"
    r"|einstellungen ge(?:ä|ae)ndert|expirée?|périmée?)"
)
_BEYOND = (
    r"(?:extrapol(?:ated|iert)e?|(?:interpol(?:ated|iert),? )?"
    r"(?:(?:out of|outside(?: of)?|beyond) (?:the |its )?"
    r"(?:(?:cal\w*|freq\w*) )?(?:range|band|span)|au(?:ß|ss)erhalb (?:des |vom )?\w*bereiche?s?))"
)


def _said_of_the_calibration(words: str, marks: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """The patterns of a whole clause, and of a state, that have these words or an analyser's marks."""
    mark = rf"(?:c|ca|cal|corr?|kal) ?(?:{marks})"
    clause = (
        rf"(?:{_FILLER}\W+){{0,4}}(?:{mark}(?: {_SIZE}| {_METHOD})?"
        rf"|(?:(?:with|mit) (?:an? )?)?{words}r? {_CORRECTION}\W*)"
    )
    state = (
        rf"(?:(?:on|ein) ?(?:{marks})|{mark})(?:$|[ ,;(])"
        rf"|(?:(?:has|is|was|ist|seit [\d.]+|\d+ \w+) )?"
        rf"(?:.{{0,60}}?(?:[(\[]|[,;] ?| [-–] | but | aber ))??{words}"
        r"(?:$| ?[.,;!()\]]| [-–] | (?:on|since|by|at|above|below|am|seit)\b|:? \d)"
    )
    return _pattern(clause), _pattern(state)


STALE = _said_of_the_calibration(_STALE, r"\?|[Δ∆]|delta")
BEYOND_ITS_BAND = _said_of_the_calibration(_BEYOND, "!")
#: "Calibration expired: yes" is a setting whose name holds the word.
AFFIRMED = _pattern(r" ?[:=] ?(?:yes|true|ja|1)$")
DENIED = _pattern(rf"{_STALE}\W+(?:no|false|nein|0)$")


def clauses(text: str) -> list[str]:
    """A statement whole, from each clause on, and by clauses. `"isCalibrated"` is spelt as words."""
    plain = re.sub(r'["{}]', "", text)
    plain = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z])_(?=[A-Za-z])", " ", plain)
    breaks = list(re.finditer(r"[,;] | [/|] |[,;](?=[^\W\d]{3})", plain))
    starts, ends = [0, *(each.end() for each in breaks)], [*(each.start() for each in breaks), None]
    parts = (plain[start:end] for start, end in zip(starts, ends, strict=True))
    tails = (plain[start:] for start in starts[:20])
    return list(dict.fromkeys([text, *tails, *parts]))


def state_in(clause: str) -> str | None:
    """What the clause says that the correction was, if it is about that."""
    if setting := _SETTING.fullmatch(clause):
        return setting[1]
    if first := _STATE_FIRST.fullmatch(clause):
        return f"{re.split('[ -]', first[2])[0]}{first[3]}" if first[2] else (first[1] or first[4]).strip()
    return None


def port_count(state: str) -> int | None:
    """The size of a correction such as "Full 2 Port"."""
    size = _PORT_COUNT.match(state)
    count = size and (size[1] or size[2]).lower()
    return _SIZE_WORDS.get(count) or int(count) if count else None


def corrected_ports(state: str) -> list[set[int]]:
    """Each list of ports in a state such as "TOSM on ports 1,2". A range stands for all its ports."""
    groups = []
    for found in ON_PORTS.finditer(state):
        groups.append(set(map(int, re.findall(r"\d", found[1]))))
        for first, last in re.findall(r"(?i)(\d) ?(?:[-–]|to|bis) ?(?:p|port )?(\d)", found[1]):
            groups[-1].update(range(int(first), int(last)))
    return groups

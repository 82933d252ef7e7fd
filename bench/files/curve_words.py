"""What the headings of a curve's file say: the quantity and its unit."""

import re
from typing import Literal

NUMERIC = re.compile(
    r"[-+−]?(?:\d++(?:[\s'’]\d{3}(?!\d))*+(?:[.,]\d++)*+|[.,]\d++)\.?(?:e[-+]?\d++)?\s?(?:[kmg]?hz|db|:\s?1)?",
    re.IGNORECASE,
)
FREQUENCY_WORD = re.compile(r"fr[eé][qck]|^\W*f(?![a-z])|stimulus|частот|频率|周波数|주파수", re.IGNORECASE)
FREQUENCY_UNIT = re.compile(r"(?<![a-z])[kmg]?hz(?![a-z])|[kmg]hz$", re.IGNORECASE)
AXIAL_RATIO = re.compile(
    r"(?i:axial|assial|achs|el+ipti|эллиптич|轴比|軸比|축비|(?<![a-z])(?:ar(?:db|lin)?|ax\W*ratio)(?![a-z]))"
    r"|(?<=[a-z])AR(?![a-z])"
)
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_DECIBELS = re.compile(r"(?i:(?<![a-z])(?:ar)?db(?:i?c?|20)(?![a-z])|decibel|дб)|dB")
_RATIO_UNIT = re.compile(
    r"(?i)v ?/ ?v|lin\.?|line[aá]i?re?|(?!axial|power).*ratio|.*ma[xj]\w* ?/.*min\w*|mag|abs|x?:1|\w+less"
)
_RATIO_WORD = re.compile(
    r"(?i)(?<![a-z])(?:(?:ar)?lin(?:ear|éaire)?|v ?/ ?v|voltage|mag|abs|numeric|unitless)(?![a-z])"
    r"|:1\b|(?<![a-z])ar[ _]ratio|major ?/ ?minor|AxialRatioValue"
)
#: Here "linear" is the source antenna, and says nothing of the unit.
_LINEAR_SOURCE = re.compile(
    r"(?i)(?:spin\w*|rotat\w*|dual)[\W_]*lin(?:ear)?|lin(?:ear)?[\W_]*(?:pol|source|probe|horn|sweep|comp)\w*"
)
_OTHER_UNIT = re.compile(r"(?i)°\s?[cfk]?|deg\w*\s?[cf]?|rad|%.*|[ck]|[mc]?m|m?s|w/w|power.*|dbm|m?[vw]|np")
_OTHER_QUANTITY = re.compile(
    r"(?i)gain|gewinn|xp[di]|x\W?pol|c(?:o|ross)\W?pol|phase|loss|isolation|directiv|effic|vswr|dbi|temp|humid"
    r"|theta|azim|elev|angle|winkel|tilt|wavel|lambda|power|level|beam|dist|index"
    r"|(?<![a-z])(?:s\d\d|phi|az|el|rh|time|date|no|nr|t)(?![a-z])"
)
#: These make a column a figure about the axial ratio, and not the axial ratio.
_ABOUT_THE_CURVE = re.compile(
    r"(?i)u95|uncert|unsicher|limit|grenz|toleran|margin|±|\+/-|(?<![a-z])(?:specs?|specifi\w+|mask|req|require\w+"
    r"|target|goal|soll|allowed|[ul]sl|err|error|std|stdev|sigma|dev|deviation|delta|diff|difference)(?![a-z])"
)
_COMPUTED = re.compile(
    r"(?i)simul|predict|theor|calcul|comput|berechn|expect|nominal|ideal|analytic|仿真"
    r"|(?<![a-z])(?:sim|calc|model\w*|design|hfss|cst|feko|comsol|grasp|champ|fem|mom|fdtd|em)(?![a-z])"
)
_MEASURED = re.compile(
    r"(?i)meas|mess|mesur|medid|misur|chamber|kammer|actual|измер|实测|実測|(?<![a-z])test"
)
UNIT_HEADING = re.compile(
    r"(?i)(?:.*[ _])?(?:units?|uom|\w*einheit|unit[éeà]|unidad|eenheid|enhet|单位|単位)"
)


def names_frequency(cell: str) -> bool:
    return bool(FREQUENCY_WORD.search(cell) or FREQUENCY_UNIT.search(cell)) and not NUMERIC.fullmatch(cell)


def frequency_unit(heading: str) -> str:
    for text in (*_BRACKETED.findall(heading), heading):
        if unit := FREQUENCY_UNIT.search(text):
            return unit[0]
    return ""


def stated_scale(heading: str) -> Literal["dB", "ratio", "other"] | None:
    """The unit that a heading gives its values. One in brackets outranks any other word."""
    bracketed = [text.strip() for text in _BRACKETED.findall(heading)]
    if any(map(_DECIBELS.search, bracketed)):
        return "dB"
    if any(map(_RATIO_UNIT.fullmatch, bracketed)):
        return "ratio"
    if any(map(_OTHER_UNIT.fullmatch, bracketed)):
        return "other"
    if _DECIBELS.search(heading):
        return "dB"
    if re.search(r"(?i)[a-z][ _/]+(?:deg|%|°)$", heading):
        return "other"
    # A level in dB may be marked as having no unit too, so [1] and [-] come after "dB".
    is_ratio = _RATIO_WORD.search(_LINEAR_SOURCE.sub("", heading)) or "-" in bracketed or "[1]" in heading
    return "ratio" if is_ratio else None


def names_axial_ratio(heading: str) -> bool:
    """In "XPD from AR" the other quantity comes first, and in "AR at theta = 0" it does not."""
    named = AXIAL_RATIO.search(heading)
    if not named or _ABOUT_THE_CURVE.search(heading) or stated_scale(heading) == "other":
        return False
    before = heading[: named.start()]
    return not (re.search(r"(?i)\b(?:from|of|at)\b", before) and _OTHER_QUANTITY.search(before))


def is_other_quantity(heading: str) -> bool:
    is_named = _OTHER_QUANTITY.search(heading) or _ABOUT_THE_CURVE.search(heading)
    scale, has_unit = stated_scale(heading), re.search(r"[(\[][^\d)\]]{1,5}[)\]]", heading)
    return bool(is_named or scale == "other" or (has_unit and not scale and not names_frequency(heading)))


def may_rival(heading: str, named: str) -> bool:
    """Whether a column may be the measured axial ratio, though only the heading `named` says "AR"."""
    if _COMPUTED.search(heading):
        return False
    if _COMPUTED.search(named):
        return bool(_MEASURED.search(heading)) or not is_other_quantity(heading)
    return bool(_MEASURED.search(heading)) and not (is_other_quantity(heading) or _MEASURED.search(named))


def hints_at_a_ratio(note: str) -> bool:
    words = r"(?i)\b(?:lin(?:ear)?|v ?/ ?v|verhältnis)\b|\b(?:units?|scale)\W+(?:ratio|voltage)"
    return bool(re.search(words, _LINEAR_SOURCE.sub("", note[:500])))

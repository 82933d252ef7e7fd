"""The words in a list of serial numbers: its headings, and the entries that are no serial number."""

import re
import unicodedata
from enum import IntEnum

from bench.files.rows import is_no_value, is_spreadsheet_error


class HeadingKind(IntEnum):
    """What a heading says of its column. A later kind is the surer sign of serial numbers."""

    UNKNOWN = 0
    #: Part number, quantity, date: never the serial numbers.
    OTHER = 1
    #: ID, No., Part: the entries must tell.
    NEUTRAL = 2
    #: Unit no., Barcode: the serial numbers, if the entries agree.
    UNIT = 3
    #: Customer serial, DUT.
    QUALIFIED = 4
    SERIAL = 5


# These match a heading in lower case, with no accents, and with its words parted by one space.
_NUMBER = r"(?:n[or]?|nos|nbr|nums?|numbers?|nummern?|numeros?|ids?|codes?)"
_THING = r"(?:dut|uut|feed|unit|device|polari[sz]er|horn|sample|specimen|asset|equipment|gerate?|prufling)"
_SERIAL = (
    rf"serials? ?{_NUMBER}?|s ?n|s no|s nr|ser ?{_NUMBER}|serien? ?{_NUMBER}|seri (?:no|numarasi)"
    rf"|fabrik ?{_NUMBER}|{_NUMBER} (?:de |di )?serie|matricola|seriale|sarjanumero"
    r"|nu?m?e?r seryjny|(?:seriove|vyrobni) cislo"
    r"|(?:серииныи|заводскои) (?:номер|no)|序列号|序列號|シリアル(?:番号| ?no)?|製造番号|일련 ?번호"
)
_OTHER = (
    r"p n|pn|mpn|sku|ean|gtin|(?:part|item|product|stock|catalog|cat) ?(?:n[or]|nbr|num|number|code|name)"
    r"|material\w*|matnr|arti[ck]\w+|teile\w+|sach\w+|model\w*|type?|rev|revision|version|drawing"
    r"|qty|quantit\w+|menge|anzahl|cantidad|count|uom|price|cost|weight|date|datum|fecha|time|year|week"
    r"|lot|lote|batch|charge|order|auftrag\w*|po|wo|job|invoice|delivery|customer|kunde|supplier|vendor"
    r"|notes?|remarks?|comments?|bemerkung|description|bezeichnung|designation|status|verdict|result|operator"
    r"|station|location|bin|box|tray|shelf|pallet|pos|position|line|row|index|colou?r|farbe|band|temp\w*"
)
_NOT_THE_PARTS = (
    r"ref\w*|vna|analy[sz]er|instrument|cal\w*|kit|fixture|cable|parent|old|previous|from|to|first|last|start|end"
    r"|qty|count|date|status|prefix|port|tracking|tracked|controlled|required"
)
_HEADINGS = [
    (HeadingKind.SERIAL, rf"(?:(?:{_THING}|part|item|product|lot|batch) ?)?(?:{_SERIAL})"),
    (HeadingKind.OTHER, rf"(?=.*\b(?:{_SERIAL})\b).*\b(?:{_NOT_THE_PARTS})\b.*"),
    (HeadingKind.QUALIFIED, rf"[du]ut ?{_NUMBER}?|\D{{0,25}}\b(?:{_SERIAL})\b\D{{0,25}}"),
    (HeadingKind.UNIT, rf"(?:{_THING}|bar ?code|tag|label)s? ?{_NUMBER}?"),
    (
        HeadingKind.NEUTRAL,
        rf"{_NUMBER}|(?:part|item)s?(?: ?id)?|s[lr] no|lfd nr|name|list|row labels|identifier|column ?\d",
    ),
    (HeadingKind.OTHER, rf"\D*\b(?:{_OTHER})\b\D*"),
]
_TOTAL = (
    r"(?:grand |sub ?|sous |zwischen|gesamt|eind|end|total|hoved|slut|del)?"
    r"(?:totals?|totale[sn]?|totaal|totalt|summe|summa|sum|suma|somme|soma|gesamt|ergebnis|count|anzahl)"
    r"|(?:overall )?result|average|razem|celkem|yhteensa|toplam|(?:общии )?итого?|всего"
    r"|合计|总计|小计|合計|総計|總計|小計|총? ?합계|총계|소계"
    r"|(?:veg|resz)?osszeg|osszesen|ialt|i alt|totalsum|kaikki yhteensa|soucet|spolu|ukupno|skupaj"
    r"|kokku|συνολο|разом|усього|jumlah|tong cong|łacznie|ogołem|insgesamt|sammanlagt"
)
_IS_TOTAL = re.compile(rf"(?:{_TOTAL})(?: .*)?|.* (?:{_TOTAL})|\d+ (?:rows?|records?|items?|units?|pcs)\b.*")
#: What labs call the parts that they keep, which have a name in place of a number.
_KEPT_PART = re.compile(r"(?i)(?:gold(?:en)?|silver|master|check|proto(?:type)?|spare|dummy|demo)\b.{0,12}")
_MONTH = (
    r"(?i:janv?|ene|f[eé][bv]r?|m[aä]rs?|mr[tz]|a[bpv]r|ma[yigj]|mei|ju[nl]|juin|juil|giu|lug|aug|ago|août"
    r"|sept?|o[ck]t|nov|d[eé][cz]|dic|янв|фев|мар|апр|ма[йя]|июн|июл|авг|сен|окт|ноя|дек)\.?"
)
#: What a spreadsheet makes of 1-3 or 3/26. In capitals it may be a series, as MAR-01 is.
_NAMED_DATE = (
    rf"(?!.*[A-Z]{{3}})(?:\d\d?[-./ ]+(?:{_MONTH}|[^\W\d_A-Z]{{3}}\.?)|{_MONTH}[-. ]+\d\d)"
    rf"|\d\d?[-./ ]+{_MONTH}[-/ ]\d\d(?:\d\d)?|\d\d?[月월] ?\d\d?[日일]"
)
DATE = re.compile(
    r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){1,2})(?:[ T].*)?|\d\d?:\d\d(?::\d\d)?"
    rf"|{_NAMED_DATE}"
)
_DAY, _MONTH_NUMBER, _YEAR = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:0?[1-9]|1[0-2])", r"(?:19|20)\d\d"
#: Even a whole list of these is no series of serial numbers, as one of 26-03-01 or 2026-03-01 may be.
_SURE_DATE = re.compile(
    rf"{_NAMED_DATE}|(?:{_DAY}[/.]{_MONTH_NUMBER}|{_MONTH_NUMBER}/{_DAY})[/.]{_YEAR}|.*\d[ T]\d\d?:\d\d.*"
)
#: A date only among entries of another shape. Excel counts the days of 2023 to 2036 from 45,000.
_ODD_DATE = re.compile(
    rf"{_DAY}[-. ]+(?:{_MONTH}|[^\W\d_][^\W\d_A-Z]{{2,3}}\.?)|{_MONTH}-\d\d|{_DAY}[/.]{_DAY}\.?|4[5-9]\d{{3}}"
)
ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d{1,3}|\d[.,]\d+E\d\d", re.IGNORECASE)


def _words(cell: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", cell[:100])
    letters = (char for char in unicodedata.normalize("NFD", spaced) if unicodedata.category(char) != "Mn")
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", "".join(letters)).casefold()))


def heading_kind(cell: str) -> HeadingKind:
    words = _words(re.sub(r"(?i)^(part|item|p) ?#", r"\1 no", cell))
    kind = next((kind for kind, pattern in _HEADINGS if re.fullmatch(pattern, words)), HeadingKind.UNKNOWN)
    # A hyphen between capitals joins the pieces of a name, such as SN-A.
    is_name = re.fullmatch(r"[A-Z]+(?:-[A-Z]+)+", cell) and "SERIAL" not in cell
    return HeadingKind.UNKNOWN if is_name and kind in (HeadingKind.QUALIFIED, HeadingKind.OTHER) else kind


def is_code(cell: str) -> bool:
    """One word with a digit in it, as most serial numbers are."""
    return any(map(str.isdigit, cell)) and len(cell.split()) == 1


def is_kept_part(cell: str) -> bool:
    return bool(_KEPT_PART.fullmatch(cell)) and heading_kind(cell) == HeadingKind.UNKNOWN


def is_total(cell: str) -> bool:
    """The label of a total, in the languages of common spreadsheets. SUM-001 is a serial number."""
    if is_code(cell) and not re.search("[:=]", cell):
        return False
    return bool(_IS_TOTAL.fullmatch(_words(cell)))


def shape(cell: str) -> str:
    """What the serial numbers of one series have in common."""
    return re.sub(r"\d+", "9", cell)


def never_a_serial(cell: str) -> str | None:
    """What the entry is, if no list can mean it as a serial number."""
    if is_spreadsheet_error(cell):
        return "a spreadsheet's error"
    if is_no_value(cell):
        return "a mark for a missing value"
    return "a total" if is_total(cell) else None


def unlike_a_serial(cell: str, usual_shape: str) -> str | None:
    """What the entry looks like, if not like one serial number of a list whose usual shape is given."""
    if re.fullmatch(r"\d+[.,]00?|[1-9]\d{0,2}(?:,\d{3})+", cell):
        return "a number that a spreadsheet has reformatted"
    pieces = re.split(r"\s*+(?:\.{2,}|…|[,;&~–])\s*+|\s++(?:(?:to|bis|and|-)\s++)?", cell)
    if re.fullmatch(r"([^\W\d]+[-_]?)\d+-\1\d+", cell) or (
        len(pieces) > 1
        and len({shape(piece) for piece in pieces}) == 1
        and is_code(pieces[0])
        and not re.fullmatch(r"[\d ]+", cell)
    ):
        return "a range, or several serial numbers"
    if re.match(r"=[A-Z]+\(|=.*[&+]", cell):
        return "a formula"
    if re.search(r"</\w+>|&\w+;|^\*\*.+\*\*$", cell):
        return "text with markup"
    if (shape(cell) == usual_shape and not _SURE_DATE.fullmatch(cell)) or is_kept_part(cell):
        return None
    if DATE.fullmatch(cell) or _ODD_DATE.fullmatch(cell):
        return "a date"
    if cell == "0":
        return "a formula's result for an empty cell"
    words = cell.split()
    in_prose = len(words) > 2 or re.search(r"[a-z]{2}|[:(]|^(?:LOT|PAGE|TRAY|BOX|BATCH) ", cell)
    if len(words) > usual_shape.count(" ") + 1 and (in_prose or shape(words[0]) == usual_shape):
        return "a remark"
    if re.fullmatch(r"(?i)\W*(?:end|ende|fin|eof)\W*|(?:#|//)\s*\D.*|.*:", cell):
        return "a remark"
    if "9" in usual_shape and heading_kind(cell) >= HeadingKind.NEUTRAL:
        return "a heading"
    # The names of parts are in capitals, and totals in any language are not.
    is_word = cell.isalpha() and not cell.isupper()
    return "a total or a remark" if is_word and "9" in usual_shape else None


def is_unlike_the_rest(last: str, others: list[str]) -> bool:
    """Whether a list's last entry may be a total in any language: a word among codes, or their count."""
    if not others or not all(re.search(r"\d", cell) or _is_name(cell) for cell in others):
        return False
    if last == str(len(others)):
        return not any(cell.isdigit() and len(cell) <= len(last) + 1 for cell in others)
    label = re.sub(r"(?:[:=]\s*|\s+)\d+$", "", last)
    # Codes of one length, such as hexadecimal ones, may lack a digit by chance.
    by_chance = re.fullmatch("[A-Z]+", last) and {len(cell) for cell in others} == {len(last)}
    if re.search(r"\d", label) or _is_name(last) or by_chance or shape(last) in map(shape, others):
        return False
    return bool(label) and any(re.search(r"\d", cell) for cell in others)


def _is_name(cell: str) -> bool:
    return is_kept_part(cell) or bool(re.fullmatch(r"REF(?:ERENCE)?|[A-Z]+[-_][A-Z]{1,2}", cell))

"""What a sweep file's comments say about where its data come from: an analyser or a solver.

Only a statement about the data counts. A word in a serial number, or in a remark on something else, does not.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

#: Programs write short statements, so the rest of a long line is not searched.
_LONGEST = 400


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_NAMING = _pattern(
    r"(?:var )?(?:dut|uut|part|serial|s/?n|p/?n|reference|operator|lot|unit|customer|file ?name|path"
    r"|project|job|order|sample)\b(?! (?:is|was|simulated) )"
    r"|(?:device|design|file|title|user|label|var name) ?[:=]"
)
_NOTE_LABEL = _pattern(r"^(?:notes?|remarks?|comments?|warning|caution|info)\b ?[:=-]? ?")
#: Words by which a remark sets the data beside a simulation, before it mentions that and after.
_LEADS_ELSEWHERE = _pattern(
    r"\b(?:compar|agree|predict|expect|differ|design|dimension|geometr|(?:not|no|non|never)[ -](?:an? )?$)"
    r"|\b(?:measured|vs|versus|against|than|match(?:es|ed)?|see|to be|will|should|as|per|like|after|built)\b"
    r"|\b(?:vergl|entw[ou]rf|siehe|gemessen|messung|mesur|medid|misur)"
    r"|\b(?:nicht|keine?|ohne|wie|nach|laut|pas) $"
)
_FOLLOWS_ELSEWHERE = _pattern(
    r"(?<!not )\bmeasured\b|\b(?:(?:is|are) in|later|predict\w*|agree\w*|gave|said)\b"
    r"|(?<!nicht )\bgemessen|\b(?:siehe|folgt|später|ergab)\b"
)
_PRODUCT = (
    r"(?:(?:keysight|agilent|eesof|pathwave|cadence|ni|altair|dassault|simulia|remcom|technologies)[ ,]+)*"
    r"(?:hfss|ansys|ansoft|circuit design|nexxim|designer|siwave|q3d|2d extractor|electronics desktop|cst"
    r"|(?:post|cad)?feko|comsol|sonnet|ads|advanced design system|hpeesofsim|momentum|empro|rfpro|genesys"
    r"|systemvue|awr(?:de)?|microwave office|mwo|axiem|clarity|sigrity|powersi|emx|spectre(?:rf)?"
    r"|qucs(?:-s|studio|ator)?|usimmics|(?:ng|lt|h|p|q)?spice|xyce|openems|emerge|palace|meep|xfdtd|wipl-d"
    r"|empire|quickwave|(?:mician|[uµμ]wave wizard)|wasp-net|fest3d|ticra|champ|ie3d|hyperlynx|simbeor"
    r"|rfsim99|simsmith|simnec|4nec2|eznec|lumerical|tidy3d)(?![a-z]|[-_](?!export|simul|model|dat[ae]|result)\w)"
)
# A fixture simulator is a feature of analysers.
_SOLVER = rf"(?:{_PRODUCT}|(?:[\w-]+ ){{0,3}}(?<!fixture )(?:simulator|solver)\b)"
_DATA = (
    r"(?:data|sweeps?|s-? ?param\w*|results?|responses?|values|files?|run|measurements?|network|model"
    r"|daten|werte|ergebnis(?:se)?|donn[ée]es|r[ée]sultats|dat[io]s?|dados|resultados|risultati|данные)"
)
_OF_THE_FILE = (
    rf"(?:(?:th(?:is|ese?)|all|touchstone|s\dp|\d+[- ]ports?|is|are|was|were|diese?|sind|de|di|{_DATA})"
    r"\W+){0,6}"
)
_WRITTEN = (
    r"(?:export|output|g[eé]n[eé]r|cr[eé][aé]|writt|sav|produc|comput|calcul|simul|solv|extract"
    r"|erstellt|erzeugt|berechnet)\w*"
)
_BY = r"(?:from|by|with|in|using|aus|mit|von|par|avec|con)"
_NOT_SO = r"(?:no|none|false|off|0|nein|keine|non)\b"
_BY_A_SOLVER = _pattern(
    rf"^{_OF_THE_FILE}(?:(?:auto\w*\W?)?{_WRITTEN} (?:on .{{0,40}} )?)?{_BY}:? "
    rf"(?:the |an? )?{_SOLVER}"
    rf"|^(?:source|version|generator|program|software|tool|creator|origin|application|quelle) ?[:=] ?"
    rf"{_SOLVER}"
    rf"|^{_PRODUCT}(?: (?:design|environment|studio|suite|microwave|multiphysics|software|hfss|circuit))*"
    r"(?:$|:? ?\(?(?:v\.? ?|version:? |[a-z]\.)?\d[\d.]*(?![\d.]* ?db)| (?:data file|export|touchstone))"
    # Lines that only a solver writes.
    r"|^(?:modal|terminal) data exported|^touchstone file from project|^(?:simulator|solver) ?[:=] ?(?!no)\w"
    r"|network data from \S+ block|^(?:name|begin) \S*\.SP$|\(St?\([^()]+\)\) \["
)
_SIMULATED = (
    r"(?:simulated|(?:em-|feld)?simulation(?:s(?:daten|ergebnis(?:se)?|modell))?|simuliert(?:e[rsn]?)?"
    r"|simul[ée]e?s?|simulad[ao]s?|simulaci[oó]n|simula[tz]i(?:one)?|gesimuleerde?|simuler(?:ade?|e[dt]e?)"
    r"|моделировани[ея]|仿真(?:数据|结果)?|シミュレーション(?:結果|データ)?|시뮬레이션)"
)
#: A solver's own kind of project file, the names that it gives new designs, and HFSS's lines on its ports.
_SOLVERS_PROJECT = _pattern(
    r"(?:project|design|file|model|source|solution|path)(?: ?(?:name|file))? ?[:=,] ?"
    r"(?:.*\.(?:aedtz?|hfss|cst|mph|sonx?|cfx|fek|emp|siw)\"?$|(?:hfss|emdesign)(?:design)?\d+$"
    rf"|setup\d+ ?: ?(?:sweep|lastadaptive)|.*\({_PRODUCT}[\d. r]*\))|setup ?[:=] ?setup\d+$"
    r"|gamma(?: !)?(?: -?\d\S*+){2,}$|port ?\[\d+\] ?= ?\w*port ?\d+:\d"
)
_SAYS_SIMULATED = _pattern(
    rf"^\W*{_OF_THE_FILE}(?:(?:em|full-wave|circuit|source|origin|type|mode|quelle)\W+|is_?)?"
    rf"(?:{_SIMULATED}|synthetic|(?:sim|modell?ed)(?= {_DATA}))"
    rf"(?: {_DATA}){{0,2}}(?:\W*$|[,;.(] | [-(]|\"?[:=] ?(?!{_NOT_SO})\w| (?:of|for|only|de[rs]|{_BY})\b)"
    r"|^[^ ,][^,]*,[^,]*, ?simulat(?:ed|or) ?,"
)
_MENTIONS_SIMULATION = _pattern(
    rf"(?<![\w-]){_SIMULATED}(?![\w-])(?![ :=,\"]*+{_NOT_SO})|^{_PRODUCT}|\b(?:from|by|aus) {_SOLVER}"
)
_ANALYSER = _pattern(
    r"(?:^|\b(?:instrument|vna|analy[sz]er|model|name|maker|manufacturer|idn)\W+"
    r"|\b(?:measured|saved|created|generated|exported|written|acquired) (?:on|by|with|from|using) (?:an? )?)"
    r"(?:keysight|agilent|hewlett|rohde|r&s|anritsu|copper mountain|cmt\b|planar,|siglent|rigol|pico ?vna"
    r"|pico technology|nanovna|litevna|librevna|ceyear|wincal|tektronix|advantest|fieldfox|[sr]\d?vna\b|vnwa)"
    r"(?!.{0,30}\b(?:kit|cables?|adapters?|ecal|load)\b)"
    r"|(?<![\w-])(?:[NE](?:52|50|83|99)\d\d[A-D]|[PM][59]\d{3}[AB]|MS[24]\d{3,4}[A-E]|Z[NV][A-DHLT]E?\d{1,2}"
    r"|HP ?8[57]\d\d[A-Z]{0,2})\b"
)


def statements(comments: Iterable[str]) -> Iterator[str]:
    """The comments that could be about the data, tidied: without what only names a part or a person."""
    for comment in comments:
        text = " ".join(comment[:_LONGEST].split()).strip('!#*"; ').rstrip(",")
        while _NAMING.match(text):
            text = "".join(re.split(r"[,;] |[,;](?=[\w ]+[:=])", text, maxsplit=1)[1:])
        if text:
            yield _NOTE_LABEL.sub("", text)


def solver_named(comments: Iterable[str]) -> str | None:
    """The line by which a circuit or field solver signed the file."""
    return next(filter(_BY_A_SOLVER.search, statements(comments)), None)


def analyser_named(comments: Iterable[str]) -> str | None:
    """The line that names the analyser."""
    named = (text for text in statements(comments) if _ANALYSER.search(text))
    return next((text for text in named if not _BY_A_SOLVER.search(text)), None)


def says_simulated(comments: Sequence[str]) -> bool:
    """Where no analyser signed the file, a looser mention of simulation is enough."""
    texts = list(statements(comments))
    if any(_SAYS_SIMULATED.search(text) or _BY_A_SOLVER.search(text) for text in texts):
        return True
    from_project = any(
        _SOLVERS_PROJECT.match(" ".join(text[:_LONGEST].split()).lstrip("!# ")) for text in comments
    )
    return (from_project or any(map(_mentions_own_simulation, texts))) and analyser_named(comments) is None


def _mentions_own_simulation(text: str) -> bool:
    found = _MENTIONS_SIMULATION.search(text)
    return found is not None and not (
        _LEADS_ELSEWHERE.search(text[: found.start()]) or _FOLLOWS_ELSEWHERE.search(text, found.end())
    )

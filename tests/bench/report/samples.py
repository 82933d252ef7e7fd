"""Short sequences, changed copies of results, and a reader of pages."""

from dataclasses import replace
from html.parser import HTMLParser

from bench import Result
from bench.analysis.results import Finding
from bench.records.journal import JournalEntry
from bench.records.run import now
from sequences.library import load_sequence
from sequences.model import Sequence

VNA_PORTS = [3, 1, 4, 2]
HOSTILE = "<script>x</script><font size=90>&amp;$\\oops{$"


class Pausing:
    def ask(self, prompt):
        return "pause"

    def tell(self, event):
        pass


def sequence(name, **changes):
    table = load_sequence(name).model_dump()
    table["sweep"]["points"] = 61
    return Sequence.model_validate(table | changes)


def ar_limit(max_db):
    return {"quantity": "axial_ratio", "max_db": max_db, "band": [3.6e9, 4.2e9]}


def with_run(result, **changes):
    return Result.of(replace(result.stored_run, run=replace(result.stored_run.run, **changes)))


def suspect(result):
    doubted = with_run(result, status="suspect", verdict="error").stored_run
    return Result.of(replace(doubted, journal=(JournalEntry(now(), "Li", "suspect", "The check failed."),)))


def in_error(result):
    findings = (Finding("bad-joint", "error", "The joint was loose."),)
    extraction = replace(result.assessment.extraction, findings=findings)
    assessment = replace(result.assessment, extraction=extraction, verdict="error")
    return replace(with_run(result, verdict="error"), assessment=assessment)


class Page(HTMLParser):
    """What a browser would find: `text`, each figure's text by its title, and every tag and attribute."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes = [], []
        self._words, self._figures, self._in_figure = [], [], False
        self.feed(html)
        self.text = " ".join(self._words)
        self.figures = {words[0]: " ".join(words[1:]) for words in self._figures}

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs
        if tag == "figure":
            self._in_figure = True
            self._figures.append([])

    def handle_endtag(self, tag):
        self._in_figure &= tag != "figure"

    def handle_data(self, data):
        if data.strip() and self.tags[-1] != "style":
            self._words.append(data.strip())
            if self._in_figure:
                self._figures[-1].append(data.strip())

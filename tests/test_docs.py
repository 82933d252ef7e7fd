"""The manual's commands and examples are run, and its links followed."""

import ast
import inspect
import re
import shlex
import tomllib
from pathlib import Path
from typing import get_args

import pytest
import typer

from bench.cli.main import app
from bench.files import inspection
from bench.live.simulated_passes import PASS_SLIPS
from bench.settings import load_settings
from bench.verdict.findings import FINDINGS
from sequences.library import builtin_sequences, load_sequence
from sequences.limits import Limit
from sequences.model import Sequence, StepTable, SweepTable
from simulators.hookup import Change, Mistake
from simulators.models.kinds import load_design

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("feedbench ")]


@pytest.mark.parametrize("name", ["operator.md", "production.md", "sign-off.md", "septum.md"])
def test_a_guide_works_from_top_to_bottom(feedbench, workdir, name):
    (workdir / "serials.csv").write_text("Serial\nSN1\nSN2\nSN3\n", encoding="utf-8")
    (workdir / "horns.csv").write_text("Serial\nH1\nH2\n", encoding="utf-8")
    for words in commands(ROOT / "docs" / name):
        typed = "REF-1\nSN9\n\nq\n" if words[0] == "screen" else "\n" * 13
        # The whole search is the benchmark's job.
        cut_short = ["--max-evaluations", "10"] if "optimize" in words else []
        cut_short += ["--even-steps", "1"] if "--even-steps" in words else []
        done = feedbench("", *words, *cut_short, typed=typed)
        assert done.code == bool(cut_short), (words, done.out, done.err)


def test_every_command_line_has_commands_and_options_that_exist():
    lines = [words for page in PAGES for words in commands(page)]
    feedbench = typer.main.get_command(app)
    for words in lines:
        command = feedbench
        while hasattr(command, "commands"):
            command, words = command.commands[words[0]], words[1:]
        known = {name for parameter in command.params for name in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known, words
    assert len(lines) > 30


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, workdir, request):
    for block in blocks(page, "python"):
        names = {}
        exec(compile(block, page.name, "exec"), names)
        for test in (value for name, value in names.items() if name.startswith("test_")):
            test(*map(request.getfixturevalue, inspect.signature(test).parameters))
        assert len(names) > 1


def test_sequences_and_settings_in_the_manual_are_valid(tmp_path):
    checked = []
    for block in (block for page in PAGES for block in blocks(page, "toml")):
        (tmp_path / "example.toml").write_text(block, encoding="utf-8")
        keys = set(tomllib.loads(block))
        if "sweep" in keys:
            checked.append(load_sequence(tmp_path / "example.toml"))
        elif keys & {"a_mm", "kind"}:
            checked.append(load_design(tomllib.loads(block)))
        elif keys & {"vna", "stage", "line", "station"}:
            checked.append(load_settings(tmp_path / "example.toml"))
    assert len(checked) >= 5


def test_the_reference_names_every_key_sequence_and_command():
    keys = {key for model in (Sequence, SweepTable, StepTable, Limit) for key in model.model_fields}
    reference = text_of("reference.md")
    assert [key for key in [*keys, *builtin_sequences()] if not re.search(rf"`\[*{key}\b", reference)] == []
    assert [
        name for name in typer.main.get_command(app).commands if f"`{name}`" not in text_of("commands.md")
    ] == []


def test_every_simulated_mistake_is_listed():
    kinds = (*get_args(Mistake), *get_args(Change), *PASS_SLIPS)
    assert [kind for kind in kinds if f"`{kind}`" not in text_of("commands.md")] == []


def test_every_finding_has_its_meaning_its_remedy_and_how_it_is_found():
    # `inspect` has codes of its own, each at the head of a tuple.
    nodes = ast.walk(ast.parse(inspect.getsource(inspection._findings)))
    heads = (node.elts[0] for node in nodes if isinstance(node, ast.Tuple))
    of_one_file = {head.value for head in heads if isinstance(head, ast.Constant)}
    rows = re.findall(r"(?m)^\| (`.*), (?:error|warning|note)(?: \| [^|]+){3} \|$", text_of("findings.md"))
    assert set(re.findall(r"`([^`]+)`", " ".join(rows))) == {*FINDINGS, *of_one_file}


def test_contributors_are_given_the_readmes_test_command():
    command = blocks(ROOT / "CONTRIBUTING.md", "sh")[0]
    assert "pytest" in command
    assert command in "".join(blocks(ROOT / "README.md", "sh"))


@each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8")) if anchor else [""]
        assert anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ], target

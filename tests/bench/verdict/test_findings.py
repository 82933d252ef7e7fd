import ast
import re
from pathlib import Path

from bench.records import journal
from bench.verdict.findings import FINDINGS

ROOT = Path(__file__).resolve().parents[3]


def codes_in_the_source():
    """The first argument of every call that makes a finding, where that is text or a named constant."""
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "bench").rglob("*.py")]
    constants = {
        ast.unparse(node.targets[0]): node.value.value
        for tree in trees
        for node in tree.body
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant)
    }
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Call) and node.args and re.search(r"\b[Ff]inding$", ast.unparse(node.func)):
            for part in ast.walk(node.args[0]):
                if isinstance(part, ast.Constant):
                    yield part.value
                elif isinstance(part, ast.Name) and part.id in constants:
                    yield constants[part.id]


def test_the_table_has_every_code_that_the_source_can_give_and_no_other():
    assert {*codes_in_the_source(), *journal.ERRORS.values(), *journal.WARNINGS} == set(FINDINGS)


def test_the_manual_explains_every_code():
    page = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    assert [code for code in FINDINGS if not re.search(rf"(?m)^\|[^|]*`{code}`", page)] == []

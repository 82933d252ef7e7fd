"""Do the tests notice a fault in the verdict, the gates or the uncertainty?

    python benchmarks/mutation.py [MODULE ...]

A MODULE is the end of a dotted name, such as `limits` or `live.gates`; `named` is the faults in NAMED.
It needs the `mutation` extra, and a system that can fork. No file is changed.

The operators are mutmut's. Its runner is not used, because it leaves tables and constants unmutated, and
collects the tests anew for each mutant. Here they are collected and traced once. Each mutant is then put in
place in a forked process, which runs the tests that reach it until one fails.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import hypothesis
import pytest
from _pytest.runner import runtestprotocol
from mutants import Definition, Mutant, definitions, mutants_of, patched, unchanged
from scorecard import score

ROOT = Path(__file__).resolve().parents[1]
MODULES = [
    *(f"bench.verdict.{path.stem}" for path in sorted(ROOT.glob("bench/verdict/[a-z]*.py"))),
    "bench.live.gates",
    "bench.line.verification",
    "bench.analysis.uncertainty",
]
#: Of these modules only the gates are mutated. The rest conducts a run, which takes a second to test.
GATES = {"bench.line.verification": {"due_check_part", "require_verified", "_failed_check", "_bench"}}
#: The quick tests. Each answers for its own package: a mutant that only another would kill survives.
TESTS = [
    "tests/bench/verdict",
    "--ignore=tests/bench/verdict/test_vswr.py",
    "-k not every_code_that_the_source",
    "tests/bench/live/test_gates.py",
    "tests/bench/line/test_verification.py",
    "tests/bench/analysis/test_uncertainty.py",
    "tests/bench/analysis/test_error_terms.py",
]
#: Faults that the tests of release 1.0.0 let through: the module, a text in it, and what replaces that.
NAMED = {
    "Port 3 is never judged": ("bench.verdict.judgement", "FAR_PORTS = (3, 4)", "FAR_PORTS = (4,)"),
    "The published pair is judged by its better curve": (
        "bench.verdict.judgement",
        "pair.worse_ar_db, pair.worse_u95_db",
        "pair.better_ar_db, pair.better_u95_db",
    ),
    "The isolation limit reads return loss": (
        "bench.verdict.curves",
        "port.isolation_db",
        "port.return_loss_db",
    ),
    "XPD's interval is reversed": (
        "bench.verdict.curves",
        "xpd_db(ar.high), xpd_db(ar.low)",
        "xpd_db(ar.low), xpd_db(ar.high)",
    ),
    "No directivity in U95 of S-parameters": ("bench.analysis.uncertainty", "terms.directivity", "0"),
    "No directivity in U95 of return loss by spacer": (
        "bench.analysis.methods.turned",
        "reflection_variance = terms.directivity",
        "reflection_variance = 0",
    ),
    "No directivity in U95 of return loss by one connection": (
        "bench.analysis.methods.single",
        "reflection_variance = (\n        terms.directivity",
        "reflection_variance = (\n        0",
    ),
    "A simulated calibration serves a real bench": (
        "bench.live.gates",
        "of(station, simulated=simulated, most=1)",
        "of(station, simulated=simulated or None, most=1)",
    ),
    "A simulated reference serves a real bench": (
        "bench.live.gates",
        "find_reference(store, serial, simulated=simulated)",
        "find_reference(store, serial, simulated=simulated or None)",
    ),
    "verify_every never comes due": (
        "bench.line.verification",
        "(now() - last.started_at).total_seconds() > rules.verify_every",
        "False",
    ),
    "A faulty run characterises a reference": (
        "bench.evaluation",
        "extraction.characterisation and sound",
        "extraction.characterisation",
    ),
}
#: These put None in a value's place or drop an argument, which mostly ends in a crash that any test sees.
BLUNT = ("argument.removal", "assignment")
TARGET = 0.9
_HUNG_S = 30
_SURVIVED = 255


@dataclass
class Reach:
    """What one test runs: lines of the product by module, and the names that any code it calls refers to."""

    test: pytest.Item
    seconds: float = 0.0
    lines: set[tuple[str, int]] = field(default_factory=set)
    names: set[str] = field(default_factory=set)

    def reaches(self, mutant: Mutant) -> bool:
        definition = mutant.definition
        if mutant.kind != "named" and self.test.path.parent.name != definition.module.split(".")[1]:
            return False
        if definition.is_function:
            return any((definition.module, line) in self.lines for line in mutant.lines)
        return definition.name in self.names


class Trial:
    """A pytest plugin that takes the place of the loop over the tests."""

    def __init__(self, mutants: list[Mutant]) -> None:
        self.mutants = mutants
        self.survivors: list[Mutant] = []
        self._reach: list[Reach] = []
        self._kills: Counter[tuple[object, str]] = Counter()

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            pytest.exit("The tests cannot be collected.", 2)
        packages = {mutant.definition.module.split(".")[1] for mutant in self.mutants}
        named = any(mutant.kind == "named" for mutant in self.mutants)
        self._reach = [
            self._trace(test) for test in session.items if named or test.path.parent.name in packages
        ]
        # A forked process copies every page that the collector touches.
        gc.freeze()
        for control in map(unchanged, dict.fromkeys(mutant.definition for mutant in self.mutants)):
            if not control.definition.is_function and self._dies(control):
                pytest.exit(f"A test fails once {control.description} is put in place unchanged.", 2)
        for mutant in self.mutants:
            if not self._dies(mutant):
                self.survivors.append(mutant)
                print("Survived:", mutant.description, flush=True)
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo) -> pytest.TestReport:
        """With no traceback, which takes longer to write than most tests take to run."""
        outcome = "failed" if call.excinfo else "passed"
        return pytest.TestReport(item.nodeid, item.location, {}, outcome, None, call.when)

    def _trace(self, test: pytest.Item) -> Reach:
        reach, modules = Reach(test), {mutant.definition.module for mutant in self.mutants}

        def on_line(frame, _event, _argument):
            reach.lines.add((frame.f_globals["__name__"], frame.f_lineno))
            return on_line

        def on_call(frame, _event, _argument):
            module = frame.f_globals.get("__name__") or ""
            if module.startswith(("bench.", "tests.")):
                reach.names.update(frame.f_code.co_names)
            return on_line if module in modules else None

        threading.settrace(on_call)
        sys.settrace(on_call)
        began = time.process_time()
        passed = _passes(test)
        reach.seconds = time.process_time() - began
        sys.settrace(None)
        threading.settrace(None)
        if not passed:
            pytest.exit(f"{test.nodeid} fails or is skipped with no mutant in place.", 2)
        return reach

    def _dies(self, mutant: Mutant) -> bool:
        """Tests are tried by their cost for each kill that they have made in this definition."""
        tests = sorted(
            (each for each in self._reach if each.reaches(mutant)),
            key=lambda each: each.seconds / (0.05 + self._kills[mutant.definition, each.test.nodeid]),
        )
        if (child := os.fork()) == 0:
            killer = _SURVIVED - 1
            try:
                signal.alarm(_HUNG_S)
                mutant.install()
                failures = (min(at, killer) for at, each in enumerate(tests) if not _passes(each.test))
                killer = next(failures, _SURVIVED)
            finally:
                os._exit(killer)
        killer = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if 0 <= killer < min(len(tests), _SURVIVED - 1):
            self._kills[mutant.definition, tests[killer].test.nodeid] += 1
        return killer != _SURVIVED


def _chosen(module: str) -> list[Definition]:
    found = {(each.owner, each.name): each for each in definitions(module)}
    return [found[None, name] for name in sorted(GATES[module])] if module in GATES else [*found.values()]


def _passes(test: pytest.Item) -> bool:
    return all(report.passed for report in runtestprotocol(test, log=False))


def _share(what: str, mutants: list[Mutant], survivors: list[Mutant], *, target: float | None = None) -> bool:
    killed = sum(mutant not in survivors for mutant in mutants)
    figure = f"{killed} of {len(mutants)}, {100 * killed / len(mutants):.1f} %"
    if target is None:
        print(f"{what:<58} {figure}")
        return True
    met = killed >= target * len(mutants)
    score(what, figure, f"{100 * target:.0f} %", met)
    return met


def main(wanted: list[str]) -> int:
    modules = [each for each in MODULES if not wanted or each.endswith(tuple(f".{end}" for end in wanted))]
    for end in wanted:
        if end != "named" and not any(each.endswith(f".{end}") for each in modules):
            raise SystemExit(f"There is no module '{end}'. Choose from named, {', '.join(MODULES)}.")
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    named = [patched(name, *patch) for name, patch in NAMED.items() if not wanted or "named" in wanted]
    made = [mutant for module in modules for each in _chosen(module) for mutant in mutants_of(each)]

    # One failing example is enough, so nothing is shrunk.
    hypothesis.settings.register_profile("mutation", phases=["explicit", "generate"], database=None)
    hypothesis.settings.load_profile("mutation")
    trial = Trial(named + made)
    with TemporaryDirectory() as folder:
        options = ["-qq", "-n0", "--assert=plain", "-pno:cacheprovider", f"--basetemp={folder}/tests"]
        if code := pytest.main([*options, "-o", "tmp_path_retention_policy=failed", *TESTS], [trial]):
            return code

    survivors = trial.survivors
    for module in modules:
        if own := [mutant for mutant in made if mutant.definition.module == module]:
            _share(module, own, survivors)
    for mutant in named:
        score(
            mutant.description,
            "survived" if mutant in survivors else "killed",
            "killed",
            mutant not in survivors,
        )
    met = not any(mutant in survivors for mutant in named)
    if made:
        met &= _share("Mutants killed", made, survivors, target=TARGET)
        _share("Without those that drop a value", [m for m in made if m.kind not in BLUNT], survivors)
    print(f"Processor time: {sum(os.times()[:4]):.0f} s")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

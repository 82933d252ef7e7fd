"""The operator at a terminal."""

import sys
import time

from rich.console import Console
from rich.text import Text

from bench import naming
from bench.cli.keys import keys_of
from bench.cli.output import say_who_is_on_record
from bench.cli.summary import SEVERITY_STYLES, print_result, print_verdict
from bench.errors import InputError
from bench.live.events import Finished, LotOpened, Started, Unnamed
from bench.live.shift import AskAgain
from bench.records.journal import last_to_take_over
from bench.report.wording import SIMULATED
from sequences.operator import LABEL, PAUSE, Event, Notice, Paused, Prompt, Swept

_MAX_LINE = 4096
# A scanner that ends with CR LF sends its second line ending within this time.
_SCANNER_TAIL_S = 0.05
_AGREEMENT = ("", "y", "yes", "ok")
# The keys of other prompts, pressed at the wrong one, are no serial numbers.
_OTHER_KEYS = tuple("fklnorsy")
# No barcode of a serial number is one sign alone, and a name is asked for before anything changes.
_SHIFT_KEY = "@"
_LEAVING = ("q", "quit", PAUSE.key)


class TerminalOperator:
    """`brief` shows a result as its verdict alone, as a production line wants it."""

    def __init__(self, console: Console, *, yes: bool, brief: bool = False) -> None:
        self._console, self._yes, self._brief = console, yes, brief
        self._steps = 0
        self._done = 0
        self._told_of_the_login = self._simulated = False
        #: The blank lines of a script that optional boltings have used up.
        self._lines_owed = 0
        #: Who has taken over, if anybody has.
        self.on_duty: str | None = None

    @property
    def at_the_bench(self) -> bool:
        return not self._yes and bool(sys.stdin and sys.stdin.isatty())

    def ask(self, prompt: Prompt) -> str:
        answered = prompt.unattended if self._yes else None
        if answered is not None and prompt.kind not in ("finding", "home"):
            return answered
        self._show(prompt)
        if answered is not None:
            return answered
        try:
            return self._answer(prompt)
        except Paused:
            # A script for release 1.0.0 has no line for an anchor. On a real bench, nobody has said "ready".
            if not (self._lines_owed and self._simulated and prompt.kind == "step"):
                raise
            self._lines_owed -= 1
            return prompt.choices[0].key

    def tell(self, event: Event) -> None:
        match event:
            case Started(stored_run, steps):
                self._steps, self._done = len(steps), len(stored_run.current_sweeps)
                run = stored_run.run
                self._simulated = run.simulated
                resumed = f", resumed after {self._done} of {self._steps} steps" if self._done else ""
                if not self._brief or resumed:
                    self._console.print(
                        f"Run {run.id}: {run.dut}, {run.sequence_name}{resumed}", style="bold"
                    )
                if name := last_to_take_over(stored_run.journal):
                    self._console.print(f"Operator: {name}.")
                if run.simulated and not self._brief:
                    self._console.print(SIMULATED, style="magenta")
            case LotOpened(lot, sequence, operator):
                self._console.print(f"Lot {lot}: {sequence.name}. Operator: {operator}.", style="bold")
            case Unnamed() if not self._told_of_the_login:
                self._told_of_the_login = True
                say_who_is_on_record(self._console, None)
            case Swept(step, done, total):
                self._steps, self._done = total, done
                if total > 1 and not (self._brief and step.kind.takes_boltings):
                    bar = "█" * (16 * done // total) + "·" * (16 - 16 * done // total)
                    self._console.print(f"  {bar} {done}/{total}  {step.name} saved", style="dim")
            case Notice(message, severity):
                self._console.print(message, style=SEVERITY_STYLES[severity])
            case Finished(result):
                (print_verdict if self._brief else print_result)(self._console, result)

    def _show(self, prompt: Prompt) -> None:
        if prompt.kind == "finding":
            self._console.bell()
        counted = prompt.kind == "step" and prompt.step and self._steps > 1
        heading = f"Step {prompt.step.index + 1} of {self._steps}. " if counted and prompt.step else ""
        self._console.print()
        self._console.print(
            heading + prompt.message, style="bold red" if prompt.kind == "finding" else "bold"
        )

    def _answer(self, prompt: Prompt) -> str:
        keys = keys_of(prompt)
        shown = [f"[{key}] {choice.label}" for key, choice in keys.items()]
        if not prompt.takes_text:
            shown[0] = f"[Enter] {prompt.choices[0].label}"
        shown.append(f"[{_SHIFT_KEY}] Change shift")
        while True:
            _forget_early_keys()
            gap = "   " if sum(map(len, shown)) + 4 * len(shown) < self._console.width else "\n"
            self._console.print(Text(gap.join(shown) + "  > ", style="cyan"), end="")
            line = self._line()
            word = line.strip().lower()
            if word in _LEAVING:
                return PAUSE.key
            if word == _SHIFT_KEY:
                self._ask_who_takes_over()
                raise AskAgain
            if prompt.takes_text and word not in _OTHER_KEYS:
                return line
            if word in _AGREEMENT and not prompt.takes_text:
                self._lines_owed += prompt.optional and not sys.stdin.isatty()
                return prompt.choices[0].key
            for key, choice in keys.items():
                if word in (key, choice.key) or (word == "p" and choice.key == PAUSE.key):
                    return choice.key
            if prompt.is_confirmed_by(line):
                return LABEL
            if prompt.optional and not sys.stdin.isatty():
                # A script's next line, which was written before there was such a prompt.
                return line
            unknown = f"{line.strip()[:40]!r} is not one of the choices."
            self._console.print(
                prompt.wrong_scan if prompt.label and len(word) > 1 else unknown, style="yellow"
            )

    def _ask_who_takes_over(self) -> None:
        while True:
            _forget_early_keys()
            self._console.print(
                Text("Who takes over? Type the name, or Enter for nobody  > ", "cyan"), end=""
            )
            if (typed := self._line()).strip().lower() in ("", *_LEAVING, _SHIFT_KEY):
                return
            try:
                self.on_duty = naming.name(typed, "operator's name")
                return
            except InputError as error:
                self._console.print(str(error), style="yellow")

    def _line(self) -> str:
        line = sys.stdin.readline(_MAX_LINE) if sys.stdin else ""
        if not (line and sys.stdin.isatty()):
            self._console.print()
        if not line:
            raise Paused("The input ended.")
        rest = line
        while rest and not rest.endswith("\n"):
            rest = sys.stdin.readline(_MAX_LINE)
        return line.removesuffix("\n")


def _forget_early_keys() -> None:
    """A key pressed before its prompt would start a sweep with the last part still on the bench."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    time.sleep(_SCANNER_TAIL_S)
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)

"""Commands that a message suggests, completed so that they work when they are pasted."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence

_FLAGS = ("--sim", "--uncalibrated")
_WITH_A_VALUE = ("--replay", "--settings")
#: Each suggested command, and the options of the present one that it needs too.
_CARRIED = {
    r"feedbench resume \d+": (*_FLAGS, *_WITH_A_VALUE),
    r"feedbench report \d+": ("--settings",),
    r"feedbench run reference --reference .* --dut MATE( --sim)?": ("--settings",),
}


def pasteable(message: str, arguments: Sequence[str]) -> str:
    """`arguments` are those of the command line that led to the message."""
    given: dict[str, list[str]] = {}
    words = iter(arguments)
    for word in words:
        option, equals, value = word.partition("=")
        if word in _FLAGS:
            given[word] = [word]
        elif option in _WITH_A_VALUE:
            given[option] = [option, value if equals else next(words, "")]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    for command, options in _CARRIED.items():
        carried = [word for option in options for word in given.get(option, ())]
        if carried and (found := re.search(command, message)):
            message = f"{message[: found.end()]} {join(carried)}{message[found.end() :]}"
    return message

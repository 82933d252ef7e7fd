"""A stage's line that gives set replies, whatever it is asked."""

from drivers.errors import TransientError


class Babble:
    timeout_s = 1.0

    def __init__(self, lines):
        self.lines = iter(lines)

    def write(self, command, bare=False):
        pass

    def poll(self, timeout_s):
        return next(self.lines, None)

    def query(self, command=""):
        if (line := self.poll(0)) is None:
            raise TransientError("silence")
        return line

    read = query

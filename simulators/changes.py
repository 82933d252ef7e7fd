"""What has happened to the bench itself, and outlasts the feed that is on it."""

from typing import get_args

from simulators.hookup import Change, Hookup


class Changes(set[str]):
    """The changes in force. A program may add and remove them at any moment."""

    def __init__(self) -> None:
        super().__init__()
        self._begun: set[tuple[Change, str]] = set()
        self._only_on_the_line: set[str] = set()

    def add(self, change: str) -> None:
        if change not in get_args(Change):
            raise ValueError(f"The change {change!r} is not one of {', '.join(get_args(Change))}.")
        super().add(change)
        self._only_on_the_line.discard(change)

    def begin(self, change: Change, serial: str) -> None:
        """A planned change begins once, so that it stays away after a program has ended it."""
        if (change, serial) not in self._begun and change not in self:
            self.add(change)
            if serial:
                self._only_on_the_line.add(change)
        self._begun.add((change, serial))

    def during(self, hookup: Hookup) -> set[str]:
        spared = self._only_on_the_line if hookup.characterises else set()
        return (self - spared) | set(hookup.changes)

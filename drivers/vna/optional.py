"""Queries that a model or its firmware may lack. A missing one costs no retry, and is asked only once."""

from collections.abc import Sequence

from drivers import replies
from drivers.vna.link import Link, VisaTimeoutError

#: For a query that goes alone and may never be answered. A later answer is seen as a fault, not as none.
_FIRST_TIMEOUT_S = 2.0


class OptionalQueries:
    """Use it only while the error queue holds nothing of note.

    `escort` is a query that is sure of an answer, or None if the analyser takes one command a message.
    Behind it, a missing answer shows without a timeout.
    """

    def __init__(self, link: Link, escort: str | None) -> None:
        self._link = link
        self._escort = escort
        self._known: dict[str, bool] = {}

    def ask(self, query: str) -> str | None:
        """None if the analyser lacks the query. A fault of the link is never taken for that."""
        known = self._known.get(query)
        if known is False:
            return None
        try:
            answer = self._escorted(query) if self._escort else self._alone(query)
        except VisaTimeoutError:
            # An analyser that is in step has refused the query, or dropped the whole message over it.
            if known or not replies.is_error_entry(self._link.query("SYST:ERR?")):
                raise
            answer = None
        if answer is None:
            self._link.drain_errors()
        self._known.setdefault(query, answer is not None)
        return answer

    def ask_all(self, queries: Sequence[str], *, chained: bool) -> list[str | None]:
        """In one message if `chained`, once each has been answered."""
        if chained and all(map(self._known.get, queries)):
            return [*self._link.exchange(queries, chained=True)]
        return [self.ask(query) for query in queries]

    def _alone(self, query: str) -> str:
        timeout_s = None if query in self._known else min(self._link.timeout_s, _FIRST_TIMEOUT_S)
        return self._link.query(query, timeout_s)

    def _escorted(self, query: str) -> str | None:
        _, *answers = replies.split_answers(self._link.query(f"{self._escort};:{query}"))
        if answer := "".join(answers):
            return answer
        if replies.is_error_entry(answer := self._link.query("SYST:ERR?")):
            return None
        self._link.read()  # the answer came on a line of its own, ahead of the queue's
        return answer

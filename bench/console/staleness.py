"""An engineer's act is about what the engineer saw. If that has changed since, the act is refused."""

from typing import Annotated

from fastapi import Depends, HTTPException
from pydantic import BaseModel, Field

from bench.console.lookups import TheStation
from bench.naming import name
from bench.report import wording
from bench.station import Station
from bench.store.states import lot_state, run_state


class Seen(BaseModel):
    state: str | None = Field(
        default=None, description="The console's pages send what they showed. A program leaves it out"
    )


def stale(subject: str, news: str) -> HTTPException:
    return HTTPException(
        409, f"{subject} has changed since you looked, {news}. Reload the page, and look again."
    )


def require_run_as_seen(station: Station, run_id: int, seen: Seen) -> None:
    if seen.state is not None and seen.state != run_state(station.store, run_id):
        raise stale(f"Run {run_id}", f"and now reads {wording.headline(station.result(run_id)).word}")


def require_lot_as_seen(station: Station, lot: str, seen: Seen) -> None:
    if seen.state is not None and seen.state != lot_state(station.store, lot):
        raise stale(f"The lot {lot}", "by a new result or a decision")


def _run_state(station: TheStation, run_id: int) -> str:
    return run_state(station.store, run_id)


def _lot_state(station: TheStation, lot: str) -> str:
    return lot_state(station.store, name(lot, "lot"))


# A route asks for these before whatever it shows, so that a state is never newer than its page.
RunState = Annotated[str, Depends(_run_state)]
LotState = Annotated[str, Depends(_lot_state)]

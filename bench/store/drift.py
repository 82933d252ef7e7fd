"""What a station's runs have shown of its transmission."""

from functools import cache
from typing import Literal, NamedTuple

from sqlalchemy import Executable, and_, bindparam, or_, select

from bench.records.journal import DRIFTED
from bench.records.run import Run
from bench.store.database import Database
from bench.store.models import AnalysisRow, JournalRow, RunRow
from bench.store.statements import Rows, given

#: A run that finds drift is the last under its calibration, but for a few that were begun before it.
_LAST_RUNS = 20
_MOST_OF_ONE_PART = 5


class PastRun(NamedTuple):
    id: int
    dut: str
    status: str
    calibration_id: int | None
    characterisation_uid: str | None
    excess_loss_db: float | None
    #: Whether it is a good anchor.
    bench_sound: bool | None
    analysis_uid: str


_ON_THE_STATION = (*given(RunRow.station, RunRow.simulated), RunRow.last_swept_at.is_not(None))
_SAME_CALIBRATION = RunRow.calibration_id.is_not_distinct_from(bindparam("calibration_id"))
_ANYWHERE = (
    select(*(getattr(RunRow, name) for name in PastRun._fields[:-1]), AnalysisRow.uid)
    .join(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
    .where(*given(RunRow.simulated), RunRow.uid != bindparam("uid"), RunRow.status != "void")
)
_OTHERS = _ANYWHERE.where(*_ON_THE_STATION)
# As an expression, the station leaves the choice of index to a narrower condition.
_FEW_OTHERS = _ANYWHERE.where(
    RunRow.station.concat("") == bindparam("station"), RunRow.last_swept_at.is_not(None)
)
_LATEST_FIRST = RunRow.last_swept_at.desc()
_JUDGED = and_(RunRow.status == "complete", RunRow.verdict.is_distinct_from("error"))
_FEEDS = (
    _OTHERS.where(*given(RunRow.reference), RunRow.characterisation_uid.is_not(None))
    .order_by(_LATEST_FIRST)
    .limit(bindparam("most"))
)
_OF_THE_PART = _FEW_OTHERS.where(*given(RunRow.reference, RunRow.dut))
_EARLIER_CALIBRATIONS = (
    _OF_THE_PART.where(~_SAME_CALIBRATION).order_by(_LATEST_FIRST).limit(_MOST_OF_ONE_PART)
)
_TURNED = (
    _OF_THE_PART.where(_SAME_CALIBRATION, _JUDGED, RunRow.characterisation_uid.is_(None))
    .order_by(RunRow.last_swept_at)
    .limit(_MOST_OF_ONE_PART)
)
_LAST_SOUND_FEED = _OTHERS.where(_JUDGED, RunRow.excess_loss_db.is_not(None)).order_by(_LATEST_FIRST).limit(1)
_LAST = (
    select(RunRow.id, RunRow.calibration_id)
    .where(*_ON_THE_STATION, RunRow.status != "void", RunRow.reference.is_not(None))
    .where(RunRow.purpose.not_in(("verification", "baseline")))
    .order_by(_LATEST_FIRST)
    .limit(_LAST_RUNS)
    .subquery()
)
_STOP = (
    select(_LAST.c.id, JournalRow.text)
    .join(JournalRow, JournalRow.run_id == _LAST.c.id)
    .where(
        JournalRow.kind == DRIFTED, _LAST.c.calibration_id.is_not_distinct_from(bindparam("calibration_id"))
    )
    .limit(1)
)
_PUT_IN_DOUBT = (
    select(RunRow.dut)
    .join(JournalRow, JournalRow.run_id == RunRow.id)
    .where(RunRow.status == "suspect", JournalRow.cause == bindparam("uid"))
    .order_by(RunRow.started_at)
)


class DriftHistory:
    """The other runs of one run's station. Lists come latest first, unless they say otherwise."""

    def __init__(self, database: Database, run: Run) -> None:
        self._database = database
        self.calibration_id = run.provenance.calibration.id if run.provenance.calibration else None
        self._run = {name: getattr(run, name) for name in ("station", "simulated", "uid", "reference", "dut")}

    def stop(self) -> tuple[int, str] | None:
        """The id of a run that has found this calibration out of date, and what it said."""
        return next(((row[0], row[1]) for row in self._rows(_STOP)), None)

    def feeds(self, most: int) -> list[PastRun]:
        """Against this reference, under any calibration and whatever became of them."""
        return self._runs(_FEEDS, most=most)

    def judged_feeds(self, characterisation_uid: str, *, most: int, skip: int = 0) -> list[PastRun]:
        """Those under this calibration whose verdict stands."""
        statement = _series(self.calibration_id is not None, "judged")
        return self._runs(statement, characterisation_uid=characterisation_uid, most=most, skip=skip)

    def losses_db(self, characterisation_uid: str, *, most: int, earliest: bool = False) -> list[float]:
        """The excess loss of this calibration's last, or `earliest`, sound feeds, oldest first."""
        statement = _series(self.calibration_id is not None, "earliest" if earliest else "latest")
        feeds = self._runs(statement, characterisation_uid=characterisation_uid, most=most, skip=0)
        losses_db = [feed.excess_loss_db for feed in feeds if feed.excess_loss_db is not None]
        return losses_db if earliest else losses_db[::-1]

    def last_sound_feed(self) -> PastRun | None:
        """Against any reference, if it was under this calibration."""
        feeds = self._runs(_LAST_SOUND_FEED)
        return next((feed for feed in feeds if feed.calibration_id == self.calibration_id), None)

    def under_other_calibrations(self, dut: str) -> list[PastRun]:
        return self._runs(_EARLIER_CALIBRATIONS, dut=dut)

    def first_of_this_pair(self) -> list[PastRun]:
        """Its earliest turned runs under this calibration, oldest first."""
        return self._runs(_TURNED)

    def serials_put_in_doubt(self) -> list[str]:
        """By this run, oldest first."""
        return [dut for (dut,) in self._rows(_PUT_IN_DOUBT)]

    def _runs(self, statement: Executable, **values: object) -> list[PastRun]:
        return list(map(PastRun._make, self._rows(statement, **values)))

    def _rows(self, statement: Executable, **values: object) -> Rows:
        return self._database.rows(statement, **self._run | values, calibration_id=self.calibration_id)


@cache
def _series(calibrated: bool, which: Literal["judged", "earliest", "latest"]) -> Executable:
    query = _FEW_OTHERS.where(
        *given(RunRow.characterisation_uid),
        RunRow.calibration_id == (bindparam("calibration_id") if calibrated else None),
        RunRow.purpose == "measurement",
        # The first feeds still show where the drift began, once it has put them in doubt.
        or_(_JUDGED, RunRow.status == "suspect") if which == "earliest" else _JUDGED,
        *([] if which == "judged" else [RunRow.excess_loss_db.is_not(None)]),
    )
    order = RunRow.last_swept_at if which == "earliest" else _LATEST_FIRST
    return query.order_by(order).limit(bindparam("most")).offset(bindparam("skip"))

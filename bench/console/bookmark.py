"""The job in hand, kept in a file so that a restarted server goes on with it."""

import hashlib
import logging
from contextlib import suppress

from pydantic import TypeAdapter, ValidationError

from bench.console.jobs import ResumeJob, ScreenJob
from bench.errors import InputError
from bench.files.saving import save_text
from bench.settings import data_folder
from bench.station import Station

_JOB: TypeAdapter[ResumeJob | ScreenJob] = TypeAdapter(ResumeJob | ScreenJob)


class Bookmark:
    """It holds no results: without it, the operator resumes the run or opens the lot by hand."""

    def __init__(self, station: Station) -> None:
        bench = repr((station.store.database.name, station.settings.station, station.simulated))
        home = data_folder()
        self._path = home / "console" / f"{hashlib.sha256(bench.encode()).hexdigest()[:24]}.json"
        self._kept: ResumeJob | ScreenJob | None = None

    def read(self) -> ResumeJob | ScreenJob | None:
        try:
            return _JOB.validate_json(self._path.read_bytes())
        except (OSError, ValidationError):
            return None

    def keep(self, job: ResumeJob | ScreenJob | None) -> None:
        """None takes the bookmark out."""
        if job is None:
            with suppress(OSError):
                self._path.unlink()
        elif job != self._kept:
            try:
                save_text(self._path, job.model_dump_json())
            except InputError as error:
                logging.getLogger(__name__).warning("A restart will not pick up this job. %s", error)
        self._kept = job

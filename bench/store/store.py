"""One open database."""

from pathlib import Path

from bench.store.calibrations import Calibrations
from bench.store.database import Database
from bench.store.lots import Lots
from bench.store.runs import Runs
from bench.store.schema import upgrade
from bench.store.search import Search


class Store:
    def __init__(self, location: str | Path) -> None:
        """Open the database, creating or migrating it as needed."""
        self.database = Database(location)
        try:
            upgrade(self.database)
        except BaseException:
            self.database.close()
            raise
        self.runs = Runs(self.database)
        self.search = Search(self.database)
        self.lots = Lots(self.database)
        self.calibrations = Calibrations(self.database)

    def close(self) -> None:
        self.database.close()

"""One open database."""

from pathlib import Path

from bench.errors import InputError
from bench.store.accounts import Accounts
from bench.store.anchors import Anchors
from bench.store.calibrations import Calibrations
from bench.store.certificates import Certificates
from bench.store.database import Database
from bench.store.decisions import Decisions
from bench.store.lots import Lots
from bench.store.parts import PartNumbers
from bench.store.runs import Runs
from bench.store.schema import upgrade
from bench.store.search import Search


class Store:
    def __init__(self, location: str | Path, *, create: bool = True) -> None:
        """Open the database, creating or migrating it as needed."""
        self.database = Database(location)
        if not create and self.database.path and not self.database.path.exists():
            raise InputError(f"There is no database at {self.database.name}.")
        try:
            upgrade(self.database)
        except BaseException:
            self.database.close()
            raise
        self.accounts = Accounts(self.database)
        self.runs = Runs(self.database)
        self.search = Search(self.database)
        self.lots = Lots(self.database)
        self.parts = PartNumbers(self.database)
        self.decisions = Decisions(self.database)
        self.anchors = Anchors(self.database)
        self.calibrations = Calibrations(self.database)
        self.certificates = Certificates(self.database)

    def close(self) -> None:
        self.database.close()

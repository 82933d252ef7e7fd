"""Passwords: their hashes, and the limit on wrong tries."""

import hashlib
import hmac
import math
import secrets
import threading
import unicodedata
from datetime import timedelta

from sqlalchemy import delete
from sqlalchemy.orm import Session

from bench.errors import InputError
from bench.records.run import now
from bench.store.database import Database
from bench.store.models import WrongTriesRow

SHORTEST, LONGEST = 8, 1024
FREE_TRIES = 5
FIRST_WAIT, LONGEST_WAIT = timedelta(minutes=1), timedelta(minutes=15)
_FORGOTTEN_AFTER = timedelta(days=1)
#: Argon2id, at the second setting that RFC 9106 recommends.
COST = {"time_cost": 3, "memory_cost": 65536, "parallelism": 4}


class WrongSignIn(InputError):
    """It reads the same for a wrong password, an unknown name and a disabled account."""


class TooManyTries(WrongSignIn):
    def __init__(self, wait_s: int) -> None:
        wait = f"{wait_s} s" if wait_s <= 90 else f"{math.ceil(wait_s / 60)} minutes"
        super().__init__(f"There have been too many wrong tries under that name. Try again in {wait}.")
        self.wait_s = wait_s


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def new_hash(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST or not password.strip():
        raise InputError(f"A password needs {SHORTEST} to {LONGEST} characters, and not only spaces.")
    if any(unicodedata.category(c) in ("Cc", "Cs") or c == "\N{REPLACEMENT CHARACTER}" for c in password):
        raise InputError("The password holds a character that cannot be typed at the sign-in page.")
    return _hash(password)


def forget_tries(session: Session, folded_name: str) -> None:
    session.execute(delete(WrongTriesRow).where(WrongTriesRow.name_digest == digest(folded_name)))


class PasswordCheck:
    def __init__(self, database: Database) -> None:
        self._database = database
        # One at a time, since each hash takes 64 MB, and a try counts as wrong until it proves right.
        self._turn = threading.Lock()
        # HTTP Basic sends the password with every request, and only the first should pay for a hash.
        self._key = secrets.token_bytes(32)
        self._proven: dict[str, bytes] = {}

    def require_match(self, folded_name: str, password: str, stored_hash: str | None) -> None:
        """With no hash, the try takes as long and is counted like any wrong one."""
        proof = hmac.digest(self._key, _typed(password), "sha256")
        with self._turn:
            with self._database.reading() as session:
                _require_no_wait(tries := session.get(WrongTriesRow, digest(folded_name)))
            if not tries and hmac.compare_digest(self._proven.get(stored_hash or "", b""), proof):
                return
            self._count_try(folded_name)
            if stored_hash is None:
                _hash(password)
            if stored_hash is None or not _matches(stored_hash, password):
                raise WrongSignIn("The name or the password is wrong.")
            self._proven[stored_hash] = proof
            with self._database.writing() as session:
                forget_tries(session, folded_name)

    def _count_try(self, folded_name: str) -> None:
        """Before the hash, so that several servers together allow no more tries than one."""
        with self._database.writing() as session:
            session.execute(delete(WrongTriesRow).where(WrongTriesRow.last_at < now() - _FORGOTTEN_AFTER))
            row = session.get(WrongTriesRow, digest(folded_name))
            _require_no_wait(row)
            tries = row.tries + 1 if row else 1
            session.merge(WrongTriesRow(name_digest=digest(folded_name), tries=tries, last_at=now()))


def _require_no_wait(row: WrongTriesRow | None) -> None:
    if row and row.tries >= FREE_TRIES:
        wait = min(FIRST_WAIT * 2 ** min(row.tries - FREE_TRIES, 10), LONGEST_WAIT)
        # A clock that is set back must not make the wait endless.
        if (left := wait - abs(now() - row.last_at)) > timedelta(0):
            raise TooManyTries(math.ceil(left.total_seconds()))


def _typed(password: str) -> bytes:
    """Keyboards differ in how they send an accented letter."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


def _hash(password: str) -> str:
    from argon2 import PasswordHasher

    hasher = PasswordHasher(COST["time_cost"], COST["memory_cost"], COST["parallelism"])
    return hasher.hash(_typed(password))


def _matches(stored_hash: str, password: str) -> bool:
    from argon2 import PasswordHasher
    from argon2.exceptions import InvalidHashError, VerificationError

    try:
        return PasswordHasher().verify(stored_hash, _typed(password))
    except (VerificationError, InvalidHashError):
        return False

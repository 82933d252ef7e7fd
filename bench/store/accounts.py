"""Who may use the console and the API, and as what. An account is disabled, and never deleted."""

import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import delete, or_, select
from sqlalchemy.orm import Session

from bench import naming
from bench.errors import InputError
from bench.records.run import now
from bench.store.database import Database
from bench.store.models import AccountRow, TokenRow
from bench.store.passwords import PasswordCheck, WrongSignIn, digest, forget_tries, new_hash

ROLES = ("operator", "engineer")
#: A long shift.
SIGN_IN_LASTS = timedelta(hours=12)

_SIGNED_IN: ContextVar[str | None] = ContextVar("signed_in", default=None)


class NotAllowed(InputError):
    """The name is that of an account which may not do this."""


@dataclass(frozen=True)
class Account:
    name: str
    role: str
    active: bool
    created_at: datetime


class IssuedToken(NamedTuple):
    label: str
    created_at: datetime


@contextmanager
def signed_in_as(account: Account | None) -> Iterator[None]:
    """Whatever is done within this block was asked for by somebody who has proved to be this account."""
    before = _SIGNED_IN.set(account.name if account else None)
    try:
        yield
    finally:
        _SIGNED_IN.reset(before)


class Accounts:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._passwords = PasswordCheck(database)

    def any(self) -> bool:
        """Disabled ones count, so that disabling them all does not open the console."""
        with self._database.reading() as session:
            return session.scalar(select(AccountRow.id).limit(1)) is not None

    def all(self) -> list[Account]:
        with self._database.reading() as session:
            return [_account(row) for row in session.scalars(select(AccountRow).order_by("name_folded"))]

    def find(self, name: str) -> Account | None:
        """Without regard to case."""
        with self._database.reading() as session:
            row = _row_if_any(session, name)
            return _account(row) if row else None

    def add(self, name: str, *, role: str, password: str) -> Account:
        name = self.free_name(name)
        row = AccountRow(
            name=name,
            name_folded=_folded(name),
            role=known_role(role),
            password_hash=new_hash(password),
            active=True,
            created_at=now(),
        )
        with self._database.writing() as session:
            _require_free(session, name)
            session.add(row)
            forget_tries(session, row.name_folded)
        return _account(row)

    def free_name(self, name: str) -> str:
        """The name, cleaned, provided that a new account can have it."""
        if ":" in (name := naming.name(name, "account's name")):
            raise InputError("An account's name cannot hold a colon, at which HTTP Basic ends the name.")
        with self._database.reading() as session:
            _require_free(session, name)
        return name

    def named(self, name: str) -> Account:
        with self._database.reading() as session:
            return _account(_row(session, name))

    def set_password(self, name: str, password: str) -> Account:
        """Signs the account out of every browser, and ends any wait. Its tokens stay good."""
        password_hash = new_hash(password)
        with self._database.writing() as session:
            row = _row(session, name)
            row.password_hash = password_hash
            session.execute(delete(TokenRow).where(TokenRow.account_id == row.id, TokenRow.label.is_(None)))
            forget_tries(session, row.name_folded)
        return _account(row)

    def set_role(self, name: str, role: str, *, last_engineer_too: bool = False) -> Account:
        with self._database.writing() as session:
            row = _row(session, name)
            if known_role(role) != "engineer" and not last_engineer_too:
                _require_another_engineer(session, row)
            row.role = role
        return _account(row)

    def disable(self, name: str, *, last_engineer_too: bool = False) -> Account:
        """Its sign-ins and tokens end for good."""
        with self._database.writing() as session:
            row = _row(session, name)
            if not last_engineer_too:
                _require_another_engineer(session, row)
            row.active = False
            session.execute(delete(TokenRow).where(TokenRow.account_id == row.id))
        return _account(row)

    def enable(self, name: str) -> Account:
        with self._database.writing() as session:
            row = _row(session, name)
            row.active = True
        return _account(row)

    def check_password(self, name: str, password: str) -> Account:
        """Raises WrongSignIn, an InputError, unless both are right. Wrong tries are counted and limited."""
        with self._database.reading() as session:
            row = _row_if_any(session, name)
        stored_hash = row.password_hash if row and row.active else None
        self._passwords.require_match(_folded(name), password, stored_hash)
        assert row is not None
        return _account(row)

    def sign_in(self, name: str, password: str) -> tuple[Account, str]:
        """The account, and the secret that a browser keeps until the sign-in expires."""
        account = self.check_password(name, password)
        with self._database.writing() as session:
            session.execute(delete(TokenRow).where(TokenRow.expires_at < now()))
            if not (row := _row(session, name)).active:
                raise WrongSignIn("The account has just been disabled.")
            return account, _issue(session, row, label=None, expires_at=now() + SIGN_IN_LASTS)

    def sign_out(self, secret: str) -> None:
        with self._database.writing() as session:
            session.execute(
                delete(TokenRow).where(TokenRow.digest == digest(secret), TokenRow.label.is_(None))
            )

    def holder_of(self, secret: str) -> Account | None:
        """The account of a token, or of a browser's sign-in, while that is good."""
        query = select(AccountRow).join(TokenRow).where(TokenRow.digest == digest(secret), AccountRow.active)
        query = query.where(or_(TokenRow.expires_at.is_(None), TokenRow.expires_at > now()))
        with self._database.reading() as session:
            row = session.scalar(query)
            return _account(row) if row else None

    def add_token(self, name: str, label: str) -> str:
        """A token that acts as this account until it is revoked. It cannot be read again."""
        label = naming.name(label, "token's label")
        with self._database.writing() as session:
            if not (row := _row(session, name)).active:
                raise InputError(f"The account {row.name} is disabled. Enable it first.")
            if label in (token.label for token in _tokens(session, row)):
                raise InputError(
                    f"{row.name} has a token with the label {label}. Revoke that, or give another --label."
                )
            return _issue(session, row, label=label, expires_at=None)

    def tokens(self, name: str) -> list[IssuedToken]:
        with self._database.reading() as session:
            return [IssuedToken(t.label or "", t.created_at) for t in _tokens(session, _row(session, name))]

    def revoke_token(self, name: str, label: str) -> None:
        label = naming.name(label, "token's label")
        with self._database.writing() as session:
            row = _row(session, name)
            tokens = {token.label or "": token for token in _tokens(session, row)}
            if label not in tokens:
                has = ", ".join(tokens) or "none"
                raise InputError(f"{row.name} has no token with the label {label}. Its tokens: {has}.")
            session.delete(tokens[label])

    def require_engineer(self, name: str, action: str) -> None:
        """A guard against slips, where no password is asked for. `action` is such as "void a run"."""
        account = self.find(name)
        if account and not (account.active and account.role == "engineer"):
            why = "is an operator's" if account.active else "is disabled"
            raise NotAllowed(f"Only an engineer may {action}, and the account {account.name} {why}.")

    def sign_in_remark(self, name: str) -> str:
        """To follow the record of an engineer's act. It is empty unless accounts exist and none was used."""
        proven = _SIGNED_IN.get()
        return "" if (proven and _folded(proven) == _folded(name)) or not self.any() else " (no sign-in)"


def known_role(role: str) -> str:
    if role not in ROLES:
        raise InputError(f"The role must be {' or '.join(ROLES)}, not {role!r}.")
    return role


def _folded(name: str) -> str:
    visible = "".join(c for c in name if c.isspace() or unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def _account(row: AccountRow) -> Account:
    return Account(name=row.name, role=row.role, active=row.active, created_at=row.created_at)


def _row_if_any(session: Session, name: str) -> AccountRow | None:
    return session.scalar(select(AccountRow).where(AccountRow.name_folded == _folded(name)))


def _row(session: Session, name: str) -> AccountRow:
    if (row := _row_if_any(session, name)) is None:
        raise InputError(f"There is no account {name!r}. `feedbench user list` lists them.")
    return row


def _require_free(session: Session, name: str) -> None:
    if row := _row_if_any(session, name):
        raise InputError(
            f"There is already an account {row.name}. `feedbench user --help` shows how to change it."
        )


def _require_another_engineer(session: Session, row: AccountRow) -> None:
    engineers = select(AccountRow.id).where(AccountRow.role == "engineer", AccountRow.active)
    if session.scalars(engineers).all() == [row.id]:
        raise InputError(
            f"{row.name} is the last engineer, and the console needs one to void, approve and sign. "
            "Add another engineer first, or give --last-engineer."
        )


def _tokens(session: Session, row: AccountRow) -> list[TokenRow]:
    query = select(TokenRow).where(TokenRow.account_id == row.id, TokenRow.label.is_not(None))
    return list(session.scalars(query.order_by(TokenRow.id)))


def _issue(session: Session, row: AccountRow, *, label: str | None, expires_at: datetime | None) -> str:
    # With 256 random bits it cannot be guessed, so a quick digest protects it as well as a slow hash would.
    secret = f"fb_{secrets.token_urlsafe(32)}"
    session.add(
        TokenRow(
            account_id=row.id, digest=digest(secret), label=label, created_at=now(), expires_at=expires_at
        )
    )
    return secret

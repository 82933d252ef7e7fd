"""Who is making a request. The guard finds that out, and a route asks for `Person` or `Engineer`."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from bench import naming
from bench.errors import InputError
from bench.store.accounts import Account


@dataclass(frozen=True)
class Visitor:
    account: Account | None = None
    #: Whether the database has accounts, so that nothing can be done without one.
    needs_account: bool = False
    #: For a program that gives no name. A person at a page has to give one.
    default_name: str | None = None

    @property
    def signed_in(self) -> bool:
        return self.account is not None

    @property
    def is_engineer(self) -> bool:
        return self.account.role == "engineer" if self.account else not self.needs_account

    def on_record(self, typed: str | None) -> str:
        """The account's name, whatever was typed. With no accounts, the typed name."""
        if self.account:
            return self.account.name
        if (name := self.default_name if typed is None else typed) is None:
            raise InputError("Give your name, which goes on record.")
        return naming.name(name, "operator's name")

    def require_engineer(self) -> None:
        if not self.is_engineer:
            who = f", and {self.account.name} is signed in as an operator" if self.account else ""
            raise HTTPException(403, f"Only an engineer may do that{who}. Ask an engineer to sign in.")


def visitor_of(request: Request) -> Visitor:
    """A request that the guard has not looked at may do nothing."""
    visitor: Visitor = getattr(request.state, "visitor", Visitor(needs_account=True))
    return visitor


async def _person(request: Request) -> Visitor:
    return visitor_of(request)


Person = Annotated[Visitor, Depends(_person)]


async def _engineer(person: Person) -> Visitor:
    person.require_engineer()
    return person


Engineer = Annotated[Visitor, Depends(_engineer)]

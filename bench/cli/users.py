"""`feedbench user`: the accounts of the console and the API."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from bench.cli import options
from bench.cli.output import JsonFlag, console, print_json, table

if TYPE_CHECKING:
    from bench.store.accounts import Accounts

app = Typer(help="Accounts for the console and the API.", no_args_is_help=True, rich_markup_mode=None)

_Name = Annotated[str, Argument(metavar="NAME", help="The account's name, as it goes on record.")]
_FromStdin = Annotated[
    bool, Option("--password-stdin", help="Read the password from the first line of standard input.")
]
_LastEngineer = Annotated[bool, Option("--last-engineer", help="Even if that leaves no engineer.")]
_Label = Annotated[str, Option("--label", help="Tells an account's tokens apart.")]


@app.command()
def add(
    name: _Name,
    role: Annotated[str, Option("--role", help="operator or engineer.")],
    password_stdin: _FromStdin = False,
    settings: options.Settings = None,
) -> None:
    """Make an account. From the first one on, the console and the API need a sign-in."""
    from bench.store.accounts import known_role

    out = console()
    with _accounts(settings) as accounts:
        # Nobody should type a password twice, only to hear that the name is taken.
        name, role = accounts.free_name(name), known_role(role.lower())
        accounts.add(name, role=role, password=_password(name, from_stdin=password_stdin))
        everybody = accounts.all()
    out.print(f"{name} has an account, as an {role}.")
    if len(everybody) == 1:
        out.print("The console and the API now need a sign-in, also where they are running.")
    if not any(each.active and each.role == "engineer" for each in everybody):
        out.print("There is no engineer yet, and the console needs one to void, approve and sign.")


@app.command("list")
def list_(settings: options.Settings = None, json: JsonFlag = False) -> None:
    """List the accounts, and the labels of their tokens."""
    with _accounts(settings) as accounts:
        listed = [(each, accounts.tokens(each.name)) for each in accounts.all()]
    if json:
        print_json(
            [
                {
                    "name": account.name,
                    "role": account.role,
                    "active": account.active,
                    "created_at": account.created_at.isoformat(),
                    "tokens": [{"label": t.label, "created_at": t.created_at.isoformat()} for t in tokens],
                }
                for account, tokens in listed
            ]
        )
    elif not listed:
        console().print(
            "There are no accounts, so the console asks for none. `feedbench user add` makes one."
        )
    else:
        rows = table("Name", "Role", "State", "Made", "Tokens")
        for account, tokens in listed:
            state, made = "active" if account.active else "disabled", account.created_at.astimezone()
            labels = ", ".join(each.label for each in tokens)
            rows.add_row(account.name, account.role, state, f"{made:%Y-%m-%d}", labels)
        console().print(rows)


@app.command()
def password(name: _Name, password_stdin: _FromStdin = False, settings: options.Settings = None) -> None:
    """Set a new password. It also ends a wait after wrong tries."""
    with _accounts(settings) as accounts:
        name = accounts.named(name).name
        accounts.set_password(name, _password(name, from_stdin=password_stdin))
    console().print(f"{name} has a new password, and is signed out of every browser.")


@app.command()
def role(
    name: _Name,
    new_role: Annotated[str, Argument(metavar="ROLE", help="operator or engineer.")],
    last_engineer: _LastEngineer = False,
    settings: options.Settings = None,
) -> None:
    """Change an account's role."""
    with _accounts(settings) as accounts:
        account = accounts.set_role(name, new_role.lower(), last_engineer_too=last_engineer)
    console().print(f"{account.name} is now an {account.role}.")


@app.command()
def disable(name: _Name, last_engineer: _LastEngineer = False, settings: options.Settings = None) -> None:
    """Shut an account out. Its name stays on whatever it has done."""
    with _accounts(settings) as accounts:
        account = accounts.disable(name, last_engineer_too=last_engineer)
        console().print(f"{account.name} is disabled and signed out, and its tokens are revoked.")
        if not any(each.active for each in accounts.all()):
            console().print("Every account is disabled, so nobody can use the console or the API.")


@app.command()
def enable(name: _Name, settings: options.Settings = None) -> None:
    """Let a disabled account sign in again."""
    with _accounts(settings) as accounts:
        account = accounts.enable(name)
    console().print(f"{account.name} can sign in again, as an {account.role}.")


@app.command()
def token(name: _Name, label: _Label = "api", settings: options.Settings = None) -> None:
    """Make a token with which a factory system acts as this account. Only the token goes to stdout."""
    with _accounts(settings) as accounts:
        secret = accounts.add_token(name, label)
    print(secret)
    console(json=True).print("Keep it now: it cannot be shown again. Send it as Authorization: Bearer TOKEN.")


@app.command()
def revoke(name: _Name, label: _Label = "api", settings: options.Settings = None) -> None:
    """End one of an account's tokens."""
    with _accounts(settings) as accounts:
        accounts.revoke_token(name, label)
    console().print(f"The token {label} of {name} is revoked.")


@contextmanager
def _accounts(settings: Path | None) -> Iterator[Accounts]:
    with options.open_station(settings) as station:
        yield station.store.accounts


def _password(name: str, *, from_stdin: bool) -> str:
    from getpass import getpass

    from bench.errors import InputError
    from bench.store.passwords import LONGEST

    at_terminal = bool(sys.stdin and sys.stdin.isatty())
    if from_stdin and not at_terminal:
        return sys.stdin.readline(LONGEST + 2).rstrip("\r\n") if sys.stdin else ""
    if not at_terminal:
        raise InputError("There is no terminal to type the password at. Pipe it in, with --password-stdin.")
    try:
        typed, again = getpass(f"Password for {name}: "), getpass("The same again: ")
    except EOFError:
        raise InputError("No password was given, and nothing has changed.") from None
    if typed != again:
        raise InputError("The two passwords differ, and nothing has changed. Try again.")
    return typed

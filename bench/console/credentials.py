"""Which account a request comes from: by a token, by HTTP Basic, or by a browser's cookie."""

import base64
from contextlib import suppress

from fastapi import HTTPException, Request

from bench.errors import StorageError
from bench.store.accounts import Account
from bench.store.passwords import TooManyTries, WrongSignIn, digest
from bench.store.store import Store


class Credentials:
    def __init__(self, store: Store) -> None:
        self._accounts = store.accounts
        self._needed = store.accounts.any()
        #: A browser sends a host's cookies to all its ports, where other databases may be served.
        self.cookie_name = f"feedbench-account-{digest(store.database.name)[:8]}"

    def needed(self) -> bool:
        """Once true, always: an account is never deleted."""
        # A console without accounts must go on showing the bench, and pausing it, when its database fails.
        with suppress(StorageError):
            self._needed = self._needed or self._accounts.any()
        return self._needed

    def of_browser(self, request: Request) -> Account | None:
        secret = request.cookies.get(self.cookie_name)
        return self._accounts.holder_of(secret) if secret else None

    def of(self, request: Request) -> Account | None:
        """None if the request claims to be nobody, or its browser's sign-in has ended."""
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "basic":
            try:
                return self._accounts.check_password(*_name_and_password(given))
            except WrongSignIn as error:
                raise refused_sign_in(request, error) from None
        if scheme.lower() != "bearer":
            return self.of_browser(request)
        if account := self._accounts.holder_of(given.strip()):
            return account
        raise not_signed_in(
            request,
            "That is no account's token: it is wrong or revoked, or it is the server's --token, which does "
            "not count once there are accounts. `feedbench user token NAME` makes one.",
        )


def not_signed_in(request: Request, detail: str) -> HTTPException:
    # At a Basic challenge, a browser would put its own box over the page, with no way to sign out.
    in_browser = "referer" in request.headers or "text/html" in request.headers.get("accept", "")
    challenge = "Bearer" if in_browser else 'Basic realm="feedbench", charset="UTF-8", Bearer'
    return HTTPException(401, detail, {"WWW-Authenticate": challenge})


def refused_sign_in(request: Request, error: WrongSignIn) -> HTTPException:
    if isinstance(error, TooManyTries):
        return HTTPException(429, str(error), {"Retry-After": str(error.wait_s)})
    return not_signed_in(request, str(error))


def _name_and_password(encoded: str) -> tuple[str, str]:
    try:
        pair = base64.b64decode(encoded.strip(), validate=True)
    except ValueError:
        raise WrongSignIn("HTTP Basic needs NAME:PASSWORD in Base64.") from None
    try:
        text = pair.decode()
    except UnicodeDecodeError:
        # Some clients, such as requests, send Latin-1.
        text = pair.decode("latin-1")
    name, _, password = text.partition(":")
    return name, password

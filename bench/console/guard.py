"""The door. A request can move a motor, so none is taken from another site, or from a stranger."""

import hashlib
import hmac
import ipaddress
import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlencode, urlsplit

from fastapi import HTTPException, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bench import naming
from bench.console.credentials import Credentials, not_signed_in
from bench.console.people import Visitor, visitor_of
from bench.errors import InputError, StorageError
from bench.store.accounts import signed_in_as

MAX_UPLOAD_BYTES = 100_000_000
MAX_REQUEST_BYTES = 64_000
UPLOAD_PATH = "/ui/analysis"
SIGN_IN_PATH = "/sign-in"
SIGN_OUT_PATH = "/sign-out"
SHIFT_PATH = "/shift"
#: The console's pages send the name that their header shows, percent-encoded.
SHOWN_NAME = "Feedbench-Shown-Name"
_SIGN_IN_ENDED = "Your sign-in has ended. Sign in, and then try again here. What you typed is kept."

_AT_THE_BENCH = ("run", "resume", "screen", "verify", "calibrate", "verify-calibration")
#: Every other request that may change something needs an engineer, whatever its route asks for.
_OPERATORS_POST = {
    *(f"/api/bench/{act}" for act in (*_AT_THE_BENCH, "answer", "pause", "take-over")),
    "/api/calibrations",
    UPLOAD_PATH,
    SHIFT_PATH,
    SIGN_OUT_PATH,
}

_SHORTEST_TOKEN = 16
_MAKE_TOKEN = 'Make one with: python -c "import secrets; print(secrets.token_urlsafe())"'
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True, repr=False)
class Access:
    """The address that the server listens on, and its token if it has one."""

    host: str = "127.0.0.1"
    token: str | None = None
    #: Accounts take the token's place.
    has_accounts: bool = False

    def __post_init__(self) -> None:
        token = self.token
        if token is None:
            if not (is_loopback(self.host) or self.has_accounts):
                raise InputError(
                    f"Other computers could reach {self.host or 'that address'} and move the bench, so it "
                    f"needs accounts (`feedbench user add`) or an access token (--token). {_MAKE_TOKEN}"
                )
        elif len(token) < _SHORTEST_TOKEN or len(set(token)) < 6 or not all(" " < c <= "~" for c in token):
            raise InputError(
                f"The access token must be {_SHORTEST_TOKEN} or more varied ASCII characters with no spaces. "
                + _MAKE_TOKEN
            )

    @property
    def cookie(self) -> tuple[str, str]:
        """The name and the value of what a browser keeps in place of the token."""
        digest = hashlib.sha256(f"feedbench console {self.token}".encode()).hexdigest()
        return f"feedbench-{digest[:8]}", digest[8:]

    def accepts(self, token: str) -> bool:
        return self.token is not None and _same(token, self.token)

    def admits(self, request: Request) -> bool:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if self.token is None or (scheme.lower() == "bearer" and self.accepts(bearer.strip())):
            return True
        name, value = self.cookie
        return _same(request.cookies.get(name, ""), value)

    def answers_to(self, host_header: str) -> bool:
        """A name that someone else controls may be pointed at this computer (DNS rebinding)."""
        try:
            name = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        if is_loopback(name) or is_loopback(self.host):
            return is_loopback(name)
        with suppress(ValueError):
            return bool(ipaddress.ip_address(name))
        return (
            name == self.host.lower() or name.partition(".")[0] == platform.node().lower().partition(".")[0]
        )


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


class Guard:
    def __init__(
        self,
        app: ASGIApp,
        *,
        access: Access,
        credentials: Credentials,
        explain: Callable[[Request, Exception], Response],
    ) -> None:
        self._app, self._access, self._credentials, self._explain = app, access, credentials, explain

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, received = Request(scope), 0
        uploading = scope["path"] == UPLOAD_PATH
        most = MAX_UPLOAD_BYTES if uploading else MAX_REQUEST_BYTES
        too_large = (
            f"The upload is past the limit of {most // 10**6} MB. Use `feedbench analyze` on the folder."
            if uploading
            else f"The request is past the limit of {most // 1000} kB."
        )

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > most:
                raise HTTPException(413, too_large)
            return message

        async def sealed(message: Message) -> None:
            if message["type"] == "http.response.start":
                # The Back button would show a stored page unchecked, with a verdict that may have fallen.
                caching = "no-cache" if scope["path"].startswith("/static/") else "no-store"
                MutableHeaders(scope=message).update(_HEADERS | {"Cache-Control": caching})
            await send(message)

        refused = self._foreign(request) or await self._unadmitted(request)
        length = request.headers.get("content-length", "")
        if refused is None and length.isdecimal() and float(length) > most:
            refused = JSONResponse({"detail": too_large}, 413)
        with signed_in_as(visitor_of(request).account):
            return await (refused or self._app)(scope, counted, sealed)

    def _foreign(self, request: Request) -> Response | None:
        headers = request.headers
        host = headers.get("host", "").lower()
        if not self._access.answers_to(host):
            return JSONResponse({"detail": "The console does not answer to that host name."}, 403)
        following_link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
        own_origin = headers.get("origin", f"http://{host}").lower() in (f"http://{host}", f"https://{host}")
        own_site = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if not own_origin or not (own_site or following_link):
            return JSONResponse({"detail": "The console takes no requests from other sites' pages."}, 403)
        return None

    async def _unadmitted(self, request: Request) -> Response | None:
        if request.scope["path"].startswith("/static/"):
            return None
        try:
            return await run_in_threadpool(self._admit, request)
        except (HTTPException, StorageError) as error:
            return self._explain(request, error)

    def _admit(self, request: Request) -> Response | None:
        """Notes who is asking. Gives or raises the refusal, if there is one."""
        if not (self._credentials.needed() or self._access.has_accounts):
            return self._admit_by_token(request)
        path, reading = request.scope["path"], request.method in ("GET", "HEAD")
        account = (self._credentials.of_browser if path == SIGN_IN_PATH else self._credentials.of)(request)
        request.state.visitor = visitor = Visitor(account, needs_account=True)
        if path == SIGN_IN_PATH:
            return None
        if account is None and wants_page(request):
            return RedirectResponse(f"{SIGN_IN_PATH}?{urlencode({'next': own_address(request)})}", 303)
        if account is None:
            advice = "Sign in first. A program sends Authorization: Bearer TOKEN, or uses HTTP Basic."
            raise not_signed_in(request, _SIGN_IN_ENDED if SHOWN_NAME in request.headers else advice)
        # A pause goes on nobody's record, and must never be held up.
        if not reading and path != "/api/bench/pause":
            _require_name_as_shown(request, account.name)
        if not (reading or (request.method == "POST" and path in _OPERATORS_POST)):
            visitor.require_engineer()
        return None

    def _admit_by_token(self, request: Request) -> Response | None:
        path, named = request.scope["path"], request.app.state.worker.operator
        default_name = naming.operator_name(named) if path.startswith("/api/") else named
        request.state.visitor = Visitor(default_name=default_name)
        if path == SIGN_IN_PATH or self._access.admits(request):
            return None
        if wants_page(request):
            return RedirectResponse(SIGN_IN_PATH, 303)
        detail = "This console needs its access token. Send the header Authorization: Bearer TOKEN."
        detail = _SIGN_IN_ENDED if SHOWN_NAME in request.headers else detail
        return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})


def _require_name_as_shown(request: Request, name: str) -> None:
    """A browser's tabs share one sign-in, so a page may still show the name of the person before."""
    shown = request.headers.get(SHOWN_NAME)
    if shown is not None and unquote(shown) != name:
        raise HTTPException(
            409,
            f"Nothing was done, since {name} has signed in on this browser. "
            f"If you are {name}, try again. Otherwise choose Change shift.",
            {SHOWN_NAME: quote(name)},
        )


def wants_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")


def own_address(request: Request) -> str:
    """Where to come back to after a sign-in."""
    address = f"{quote(request.scope['path'])}?{request.scope['query_string'].decode('latin-1')}"
    return address.rstrip("?") if request.method == "GET" else "/"

"""The door. A request can move a motor, so none is taken from another site, or without the token."""

import hashlib
import hmac
import ipaddress
import platform
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import HTTPException, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bench.console.people import Visitor
from bench.errors import InputError

MAX_UPLOAD_BYTES = 100_000_000
MAX_REQUEST_BYTES = 64_000
UPLOAD_PATH = "/ui/analysis"
SIGN_IN_PATH = "/sign-in"

_SHORTEST_TOKEN = 16
_MAKE_TOKEN = 'Make one with: python -c "import secrets; print(secrets.token_urlsafe())"'
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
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

    def __post_init__(self) -> None:
        token = self.token
        if token is None:
            if not is_loopback(self.host):
                raise InputError(
                    f"Other computers could reach {self.host or 'that address'} and move the bench, so it "
                    f"needs an access token (--token). {_MAKE_TOKEN}"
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
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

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
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        default_name = request.app.state.worker.operator if scope["path"].startswith("/api/") else None
        request.state.visitor = Visitor(default_name=default_name)
        refused = self._refusal(request)
        length = request.headers.get("content-length", "")
        if refused is None and length.isdecimal() and float(length) > most:
            refused = JSONResponse({"detail": too_large}, 413)
        return await (refused or self._app)(scope, counted, sealed)

    def _refusal(self, request: Request) -> Response | None:
        headers, path = request.headers, request.scope["path"]
        host = headers.get("host", "").lower()
        if not self._access.answers_to(host):
            return JSONResponse({"detail": "The console does not answer to that host name."}, 403)
        following_link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
        own_origin = headers.get("origin", f"http://{host}").lower() in (f"http://{host}", f"https://{host}")
        own_site = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if not own_origin or not (own_site or following_link):
            return JSONResponse({"detail": "The console takes no requests from other sites' pages."}, 403)
        if path == SIGN_IN_PATH or path.startswith("/static/") or self._access.admits(request):
            return None
        if wants_page(request):
            return RedirectResponse(SIGN_IN_PATH, 303)
        detail = "This console needs its access token. Send the header Authorization: Bearer TOKEN."
        return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})


def wants_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")

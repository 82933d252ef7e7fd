"""A console in this process on a loopback port, and what a person does at its pages."""

import re
import socket
import threading

import uvicorn
from fastapi.responses import HTMLResponse
from starlette.datastructures import MutableHeaders

from tests.accounts import PASSWORD

BLANK = "/blank"


class Site:
    """It serves whichever `app` it is given, so that all tests share one address and the browser's cache."""

    def __init__(self, port=0, app=None):
        self.app, self._listener = app, socket.create_server(("127.0.0.1", port))
        self._listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        config = uvicorn.Config(self, log_level="error", lifespan="off", ws="none", timeout_keep_alive=600)
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([self._listener],))
        self._thread.start()

    async def __call__(self, scope, receive, send):
        async def cached(message):
            if message["type"] == "http.response.start" and scope["path"].startswith("/static/"):
                MutableHeaders(scope=message)["Cache-Control"] = "max-age=3600"
            await send(message)

        blank = HTMLResponse('<link rel="icon" href="data:,">')
        await (blank if scope["path"] == BLANK else self.app)(scope, receive, cached)

    def close(self):
        self._server.should_exit = True
        self._thread.join()


def excuse(page, pattern):
    """The browser itself logs each request that is refused, or that finds no server."""
    page.context.excused.append(re.compile(pattern))


def shown(page, selector, words="", *, passing_ms=0):
    page.evaluate("(given) => shown(...given)", [selector, words, passing_ms])


def let_pass(page, ms):
    page.evaluate("(ms) => pass(ms)", ms)


def scan(page, field, text):
    shown(page, f"input[name={field}]:focus")
    page.keyboard.type(text + "\n")


def asked(page, words):
    """Wait for the prompt with these words to take keys."""
    shown(page, "#prompt[data-armed] .instruction", words, passing_ms=1000)


def press(page, key="Enter"):
    """A press counts once no scanner's character has followed it."""
    page.keyboard.press(key)
    let_pass(page, 50)


def confirm(page, words, key="Enter"):
    asked(page, words)
    press(page, key)


def scan_feed(page, serial):
    asked(page, "next serial number")
    scan(page, "serial", serial)


def open_lot(page, lot, reference):
    scan(page, "lot", lot)
    asked(page, "reference that is mounted")
    scan(page, "serial", reference)


def sign_in(page, name):
    page.fill("[name=name]", name)
    page.fill("[name=password]", PASSWORD)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    shown(page, "#shift b", name)


def change_shift(page, name):
    page.click("#shift")
    sign_in(page, name)


def send_dialog(page, button, *, tick=None, **fields):
    button.click()
    if tick:
        page.check(f"dialog [value='{tick}']")
    for name, text in fields.items():
        page.fill(f"dialog [name={name}]", text)
    page.click("dialog .primary")


def decide(page, button, **fields):
    send_dialog(page, button, **fields)
    shown(page, "body:not(:has(dialog))")


def overflowing(page):
    """The text of whatever reaches past the window's right edge, apart from the menus, which may scroll."""
    return page.evaluate(
        """[...document.querySelectorAll("main :not(svg *, nav *)")]
            .filter((each) => each.getBoundingClientRect().right > innerWidth)
            .map((each) => `${each.className}: ${each.innerText}`)"""
    )

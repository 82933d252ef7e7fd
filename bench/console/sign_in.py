"""The pages for signing in and out, and for a change of shift."""

import re
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from bench.console.credentials import Credentials, refused_sign_in
from bench.console.guard import SHIFT_PATH, SIGN_IN_PATH, SIGN_OUT_PATH, Access
from bench.console.lookups import TheStation, TheWorker
from bench.console.pages import render
from bench.console.people import Person
from bench.console.worker import BenchIdle
from bench.errors import InputError
from bench.store.accounts import SIGN_IN_LASTS
from bench.store.passwords import WrongSignIn

router = APIRouter(include_in_schema=False)
_Typed = Annotated[str, Form()]


async def _own_page(asked: Annotated[str, Query(alias="next")] = "/") -> str:
    """A link from elsewhere must not lead to another site after the sign-in."""
    return asked if re.fullmatch(r"/(?![/\\])[!-~]*", asked) else "/"


_NextPage = Annotated[str, Depends(_own_page)]


@router.get(SIGN_IN_PATH)
def sign_in_page(request: Request, person: Person, back: _NextPage) -> Response:
    admitted = person.signed_in if person.needs_account else request.app.state.access.admits(request)
    return RedirectResponse(back, 303) if admitted else _form(request, back, shift=False)


@router.post(SIGN_IN_PATH)
def sign_in(
    request: Request,
    worker: TheWorker,
    person: Person,
    back: _NextPage,
    name: _Typed = "",
    password: _Typed = "",
    token: _Typed = "",
) -> Response:
    response = RedirectResponse(back, 303)
    if not person.needs_account:
        access: Access = request.app.state.access
        if not access.accepts(token.strip()):
            return _form(request, back, 401, shift=False, problem="That is not this console's token.")
        response.set_cookie(*access.cookie, max_age=30 * 86400, httponly=True, samesite="strict")
        return response
    accounts = worker.station.store.accounts
    try:
        account, secret = accounts.sign_in(name, password)
    except WrongSignIn as error:
        status = refused_sign_in(request, error).status_code
        return _form(request, back, status, shift=person.signed_in, problem=str(error), name=name)
    credentials: Credentials = request.app.state.credentials
    if person.account:
        accounts.sign_out(request.cookies[credentials.cookie_name])
        # Somebody who signs in at another computer, to look at results, has not taken the bench over.
        if worker.on_duty == person.account.name:
            with suppress(BenchIdle):
                worker.take_over(account.name)
    lasts_s = int(SIGN_IN_LASTS.total_seconds())
    response.set_cookie(credentials.cookie_name, secret, max_age=lasts_s, httponly=True, samesite="strict")
    return response


@router.get("/signed-in")
def signed_in_page(request: Request) -> Response:
    """For the tab that a form opens when its sign-in has ended."""
    return render(request, "signed_in")


@router.post(SIGN_OUT_PATH)
def sign_out(request: Request, station: TheStation) -> Response:
    credentials: Credentials = request.app.state.credentials
    if secret := request.cookies.get(credentials.cookie_name):
        station.store.accounts.sign_out(secret)
    response = RedirectResponse(SIGN_IN_PATH, 303)
    response.delete_cookie(credentials.cookie_name)
    return response


@router.get(SHIFT_PATH)
def shift_page(request: Request, back: _NextPage) -> Response:
    return _form(request, back, shift=True)


@router.post(SHIFT_PATH)
def change_shift(
    request: Request, worker: TheWorker, person: Person, back: _NextPage, name: _Typed = ""
) -> Response:
    try:
        # If the job has ended meanwhile, the next one's form asks for the name.
        with suppress(BenchIdle):
            worker.take_over(person.on_record(name))
    except InputError as error:
        return _form(request, back, 422, shift=True, problem=str(error))
    return RedirectResponse(back, 303)


def _form(
    request: Request, back: str, status: int = 200, *, shift: bool, problem: str | None = None, name: str = ""
) -> Response:
    on_duty = request.app.state.worker.on_duty
    return render(
        request, "sign_in", status, back=back, shift=shift, on_duty=on_duty, problem=problem, name=name
    )

"""Accounts, from the terminal and from Python."""

import getpass
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest

from bench.cli.users import _password
from bench.errors import InputError
from bench.records.run import now
from bench.store.accounts import NotAllowed, signed_in_as
from bench.store.passwords import TooManyTries, WrongSignIn
from tests.accounts import PASSWORD, cheap_hashes, staff  # noqa: F401
from tests.operators import short


def outcome(accounts, name, password):
    try:
        return accounts.check_password(name, password).name
    except TooManyTries as error:
        return error.wait_s
    except WrongSignIn:
        return "wrong"


def test_the_commands_look_after_accounts_and_store_no_secret(feedbench, station, workdir):
    accounts = station.store.accounts
    assert "no accounts" in feedbench("user list").out and not accounts.any()
    first = feedbench("user add Ann --role operator --password-stdin", typed=" two  words \r\nmore\n")
    assert "now need a sign-in" in first.out and "no engineer yet" in first.out
    assert outcome(accounts, " ANN ", " two  words ") == "Ann"
    feedbench("user role ann engineer")
    token = feedbench("user token Ann --label MES").out.strip()
    _, cookie = accounts.sign_in("Ann", " two  words ")
    feedbench("user password Ann --password-stdin", typed=PASSWORD)
    assert [outcome(accounts, "Ann", each) for each in (" two  words ", PASSWORD)] == ["wrong", "Ann"]
    assert accounts.holder_of(cookie) is None and accounts.holder_of(token).role == "engineer"
    with closing(sqlite3.connect(workdir / "feedbench.db")) as database:
        stored = "".join(database.iterdump())
    assert "$argon2id$" in stored and PASSWORD not in stored and token not in stored
    (listed,) = feedbench("user list --json").json
    assert (listed["role"], listed["active"], listed["tokens"][0]["label"]) == ("engineer", True, "MES")

    for line, cause in [("add Bo --role operator", "--password-stdin"), ("disable Ann", "last engineer")]:
        refused = feedbench(f"user {line}", typed=PASSWORD)
        assert refused.code == 2 and cause in refused.err, line
    for cause, act in {
        "already an account Ann": lambda: accounts.add("ANN", role="operator", password=PASSWORD),
        "operator or engineer": lambda: accounts.add("Bo", role="boss", password=PASSWORD),
        "8 to 1024": lambda: accounts.add("Bo", role="operator", password="short"),
        "colon": lambda: accounts.add("B:o", role="operator", password=PASSWORD),
        "has a token": lambda: accounts.add_token("Ann", "MES"),
        "Its tokens: MES": lambda: accounts.revoke_token("Ann", "api"),
        "no account 'Bo'": lambda: accounts.disable("Bo"),
        "last engineer": lambda: accounts.set_role("Ann", "operator"),
    }.items():
        with pytest.raises(InputError, match=cause):
            act()
    spare = accounts.add_token("Ann", "api")
    assert feedbench("user revoke Ann").code == 0 and accounts.holder_of(spare) is None
    assert "nobody can use" in feedbench("user disable Ann --last-engineer").out and accounts.any()
    feedbench("user enable Ann")
    assert outcome(accounts, "Ann", PASSWORD) == "Ann" and accounts.holder_of(token) is None


def test_a_password_that_is_typed_must_be_typed_alike_twice(monkeypatch):
    typed = iter([PASSWORD, PASSWORD, PASSWORD, "another one"])
    monkeypatch.setattr("sys.stdin", type("Terminal", (), {"isatty": lambda _: True})())
    monkeypatch.setattr(getpass, "getpass", lambda _: next(typed))
    assert _password("Ann", from_stdin=False) == PASSWORD
    with pytest.raises(InputError, match="differ"):
        _password("Ann", from_stdin=False)


def test_tries_are_limited_across_stations_and_the_wait_grows_and_ends(
    any_database, make_station, monkeypatch
):
    one, other = staff(make_station()), make_station().store.accounts
    time = now()
    monkeypatch.setattr("bench.store.passwords.now", lambda: time)
    assert outcome(one, "Ann", PASSWORD) == "Ann"
    with ThreadPoolExecutor(2) as threads:
        tries = list(threads.map(lambda accounts: outcome(accounts, "ann", "a guess"), [one, other] * 4))
    assert (tries.count("wrong"), tries.count(60)) == (5, 3)
    assert (outcome(one, "Ann", PASSWORD), outcome(one, "Bo", PASSWORD)) == (60, "Bo")
    waits = [60]
    for _ in range(5):
        time += timedelta(seconds=waits[-1])
        assert outcome(one, "Ann", "a guess") == "wrong"
        waits.append(outcome(other, "Ann", PASSWORD))
    assert waits == [60, 120, 240, 480, 900, 900]
    time += timedelta(seconds=900)
    assert outcome(one, "Ann", PASSWORD) == "Ann"
    assert [outcome(one, "Ann", "a slip") for _ in range(2)] == ["wrong"] * 2


def test_an_engineers_act_is_refused_to_an_operators_name_and_shows_when_nobody_signed_in(station):
    run_id = station.run(short("bend"), dut="B1").id
    calibration_id = station.record_calibration("kit").id

    def reanalysed_by(name):
        return station.reanalyze(run_id, operator=name).stored_run.journal[-1].text

    assert "sign-in" not in reanalysed_by("Ann")
    accounts = staff(station)
    accounts.set_role("Bo", "engineer")
    accounts.disable("Bo")
    for name, why in (("ann", "Ann is an operator's"), ("Bo", "Bo is disabled")):
        with pytest.raises(NotAllowed, match=why):
            reanalysed_by(name)
        with pytest.raises(NotAllowed, match=why):
            station.void(run_id, "a slip", operator=name)
        with pytest.raises(NotAllowed, match=why):
            station.void_calibration(calibration_id, "a slip", operator=name)
    assert reanalysed_by("Eve").endswith("(no sign-in)")
    with signed_in_as(accounts.find("Eve")):
        assert "sign-in" not in reanalysed_by("Eve")
        assert station.void(run_id, "a slip", operator="Zed").stored_run.journal[-1].text.endswith("sign-in)")

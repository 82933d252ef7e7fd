"""Many values at once must be stored and found just as one at a time is."""

import json
import math
from contextlib import closing
from datetime import datetime, timedelta, timezone

import pytest
from sqlalchemy import Text, cast, select

from bench.errors import StorageError
from bench.records.serialisation import json_text
from bench.store.models import JournalRow, UnitRow
from bench.store.statements import add_rows, among, change_rows, rows, rows_among
from bench.store.store import Store

SERIALS = [
    "7",
    "007",
    "7.0",
    "NULL",
    "",
    " a ",
    "a,b",
    "{a}",
    'a"b',
    "a\\",
    "\\N",
    "a\tb\n",
    "Ü😀",
    "');--",
    "%s",
]
AT = datetime(2026, 1, 1, tzinfo=timezone(timedelta(hours=2)))


def units(lot):
    return [
        {"lot": lot, "dut": serial + end, "simulated": True, "due": False, "verdict": None, "run_id": place}
        | {"since": AT + timedelta(microseconds=place), "missed": [serial] if end else None}
        for place, serial in enumerate(SERIALS)
        for end in ("", "+")
    ]


def test_many_values_are_stored_found_and_changed_as_single_ones_are(any_database):
    with closing(Store(any_database)) as store:
        with store.database.writing() as session:
            add_rows(session, UnitRow, units("at once"))
            for unit in units("singly"):
                add_rows(session, UnitRow, [unit])
            as_stored = select(*(cast(each, Text).label(each.name) for each in UnitRow.__table__.c[1:]))
            at_once, singly = (
                rows(session, as_stored.where(UnitRow.lot == lot).order_by(UnitRow.dut))
                for lot in ("at once", "singly")
            )
            assert at_once == singly and len(singly) == 2 * len(SERIALS)

            wanted = select(UnitRow.dut, UnitRow.since).where(among(UnitRow.dut), UnitRow.lot == "singly")
            for place, serial in enumerate(SERIALS):
                found = rows_among(session, wanted, {serial, "absent"})
                assert found == [(serial, AT + timedelta(microseconds=place))]

            change_rows(session, UnitRow.dut, [(each, {"due": True}) for each in SERIALS], lot="singly")
            assert sorted(session.scalars(select(UnitRow.dut).where(UnitRow.due))) == sorted(SERIALS)

        of_no_run = {"run_id": 99, "at": AT, "operator": "Ann", "kind": "void", "text": ""}
        with pytest.raises(StorageError, match=r"(?i)foreign key"), store.database.writing() as session:
            add_rows(session, JournalRow, [of_no_run] * 100)


def test_a_document_is_read_back_as_it_was_written():
    document = {"Ü😀": [1e-300, 0.1 + 0.2, 2.0, 2**70, math.inf, None, "\0\\"]}
    for each in (document, document | {"file": "not-utf8-\udcff.s4p"}):
        assert repr(json.loads(json_text(each).encode())) == repr(each)

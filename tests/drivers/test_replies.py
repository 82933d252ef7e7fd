"""Whatever an instrument says, a parser gives a value or a TransientError."""

import math
import struct
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers import replies
from drivers.errors import InstrumentError, TransientError
from drivers.settings import StageSettings
from drivers.stages.esp301 import Esp301
from drivers.stages.grbl import Grbl
from drivers.stages.smc100 import Smc100
from drivers.stages.zaber import Zaber
from simulators.vna.scpi import Call, commands_in
from tests.drivers.babble import Babble

fuzz = settings(derandomize=True, deadline=None, max_examples=80, database=None)
FRAGMENTS = [
    *("1TS", "1TE", "1TP", "1ID", "000033", "@", "@01 1 OK IDLE -- ", "@01 1 RJ BUSY FS ", "ok", "error:"),
    *(
        "<Idle|",
        "MPos:",
        "WPos:",
        "|WCO:",
        ">",
        "ALARM:1",
        "Grbl",
        "[VER:",
        "#",
        '"',
        "'",
        ";",
        ",",
        "-",
        ".",
    ),
    *("0", "1", "7", "9.91E37", "nan", "inf", "1e999", "²", "\x00", " "),
]
near_misses = st.lists(st.sampled_from(FRAGMENTS), max_size=5).map("".join) | st.text(max_size=20)


@pytest.mark.parametrize("reply", ['+0,"No error"', '0,"No error"', "0, No error", "No Error", "0"])
def test_every_familys_empty_queue_is_known(reply):
    assert replies.is_no_error(reply)


@pytest.mark.parametrize("reply", ['-113,"Undefined header"', "100, No error list", "", "0.5", "+1"])
def test_anything_else_is_an_error(reply):
    assert not replies.is_no_error(reply)


@fuzz
@given(near_misses)
def test_text_parsers_give_finite_values_or_refuse(reply):
    assert ";".join(replies.split_answers(reply)).count(";") == reply.count(";")
    for parse in (replies.number, replies.whole_number, replies.flag):
        with suppress(TransientError):
            assert math.isfinite(parse(reply))


@fuzz
@given(st.binary(max_size=30) | near_misses.map(str.encode), st.integers(1, 3))
def test_data_parsers_give_the_count_asked_for_or_refuse(data, count):
    with suppress(TransientError):
        assert len(replies.values(data, count, binary=True)) == count
    with suppress(TransientError):
        assert replies.block_payload(b"#" + data) in data


@fuzz
@given(
    st.lists(st.floats(allow_nan=False, width=32), min_size=1, max_size=6), st.sampled_from([",", "\n", ", "])
)
def test_numbers_survive_either_form(numbers, separator):
    packed = struct.pack(f"<{len(numbers)}d", *numbers)
    payload = replies.block_payload(b"#8%08d" % len(packed) + packed + b"\n")
    assert replies.values(payload, len(numbers), binary=True).tolist() == numbers
    text = separator.join(map(repr, numbers)).encode()
    assert replies.values(text, len(numbers), binary=False).tolist() == numbers


@fuzz
@given(near_misses.filter(str.isprintable), st.sampled_from("'\""))
def test_quoted_text_stays_one_string_of_one_command(text, mark):
    [(header, parameters)] = commands_in(f"MMEM:LOAD {replies.quote(text, mark)}")
    assert (header, len(parameters), Call(parameters).text()) == ("MMEM:LOAD", 1, text)


@fuzz
@given(st.lists(near_misses, max_size=6))
def test_stage_replies_give_a_finite_position_or_an_instrument_error(lines):
    for kind in (Smc100, Esp301, Zaber, Grbl):
        for duty in ("greet", "limits_deg", "moving", "check"):
            with suppress(InstrumentError):
                getattr(kind(Babble(lines), StageSettings(), "key"), duty)()
        with suppress(InstrumentError):
            assert math.isfinite(kind(Babble(lines), StageSettings(), "key").position_deg())

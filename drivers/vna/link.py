"""The VISA connection to an analyser. Whatever goes wrong on it becomes a TransientError."""

import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import pyvisa
from pyvisa import constants, rname

from drivers import replies
from drivers.errors import InstrumentError, TransientError
from drivers.replies import Real
from drivers.transcript import Transcript
from drivers.vna.raw_socket import CHUNK, RawSocket

T = TypeVar("T")
_LONGEST_TEXT = 1 << 16
#: Room for one number as text, with its separator.
_BYTES_A_NUMBER = 40
#: A reply gets one more timeout for each so many numbers, which a GPIB cable can keep up with.
_NUMBERS_A_TIMEOUT = 50_000
_MOST_QUEUED_ERRORS = 200
_WHOLE_INSTRUMENT = ("5025", "5001", "inst0", "hislip0")


def instrument_key(address: str) -> str:
    """The same for every usual way of addressing one analyser."""
    try:
        parsed = rname.parse_resource_name(address)
    except ValueError:
        return address.lower()  # perhaps an alias that a vendor's VISA knows
    if not isinstance(parsed, rname.TCPIPSocket | rname.TCPIPInstr):
        return str(parsed).lower()
    host, _, rpc_port = parsed.host_address.lower().partition(",")
    with suppress(OSError, ValueError):
        host = socket.gethostbyname(host)
    door = parsed.port if isinstance(parsed, rname.TCPIPSocket) else parsed.lan_device_name.lower()
    return host if door in _WHOLE_INSTRUMENT and not rpc_port else f"{host}:{rpc_port or door}"


class VisaTimeoutError(TransientError):
    """No full reply came in time, though the connection may be sound."""


class Link:
    """Commands out, replies in. After any failure it must be opened again: a late reply survives a clear."""

    def __init__(self, address: str, library: str, timeout_s: float, transcript: Transcript) -> None:
        self.address = address
        self.timeout_s = timeout_s
        self._library = library
        self._transcript = transcript
        self._resource: Any = None
        self._raw_socket: RawSocket | None = None
        self._timeout_set_s = 0.0
        self._last_command = ""
        #: A socket or serial line has no end-of-message signal, so replies are found by LF and by length.
        self._stream = True
        self._after_block = False

    def open(self) -> None:
        self.close()
        self._transcript.record("!", f"open {self.address} with {self._library}, PyVISA {pyvisa.__version__}")
        try:
            manager = pyvisa.ResourceManager(self._library)
        except Exception as error:
            raise InstrumentError(
                f"The VISA library {self._library!r} cannot be loaded: {error}. Check visa_library."
            ) from error
        self._last_command, self._timeout_set_s, self._after_block = "", 0.0, False
        self._guard(self._open, manager)

    def _open(self, manager: pyvisa.ResourceManager) -> None:
        self._resource = resource = manager.open_resource(
            self.address, open_timeout=int(1e3 * self.timeout_s)
        )
        self._stream = isinstance(resource, pyvisa.resources.TCPIPSocket | pyvisa.resources.SerialInstrument)
        self._allow(self.timeout_s)
        if self._stream:
            self._resource.read_termination = "\n"
        else:
            with suppress(pyvisa.VisaIOError, NotImplementedError):
                resource.clear()
        if isinstance(resource, pyvisa.resources.TCPIPSocket):
            # Vendors' libraries take this. pyvisa-py refuses it, with an exception of its own.
            with suppress(Exception):
                resource.set_visa_attribute(constants.ResourceAttribute.tcpip_nodelay, True)
            self._raw_socket = RawSocket.behind(resource)

    def close(self) -> None:
        resource, self._resource, self._raw_socket = self._resource, None, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def write(self, command: str) -> None:
        self._last_command = command
        self._transcript.record(">", command)
        self._guard(lambda: self._resource.write_raw(command.encode(errors="replace") + b"\n"))

    def read(self, timeout_s: float | None = None) -> str:
        reply = self._guard(self._read_text, timeout_s or self.timeout_s).decode(errors="replace").strip()
        self._transcript.record("<", reply)
        return reply

    def query(self, command: str, timeout_s: float | None = None) -> str:
        self.write(command)
        return self.read(timeout_s)

    def exchange(
        self, commands: Sequence[str], *, chained: bool, timeout_s: float | None = None
    ) -> list[str]:
        """Send commands and queries, in one message if `chained`, and return the queries' answers."""
        asks = [command.split(" ", 1)[0].endswith("?") for command in commands]
        answers: list[str] = []
        if not chained:
            for command, is_query in zip(commands, asks, strict=True):
                self.write(command)
                answers += [self.read(timeout_s)] if is_query else []
            return answers
        self.write(";".join(each if each[0] in ":*" else f":{each}" for each in commands))
        while len(answers) < sum(asks):
            answers += replies.split_answers(self.read(timeout_s))
        if len(answers) > sum(asks):
            raise TransientError(f"{len(answers)} answers came to {sum(asks)} queries")
        return answers

    def query_values(self, command: str, count: int) -> Real:
        """Exactly `count` numbers, as a block of little-endian doubles or as text."""
        self.write(command)
        payload, is_block = self._guard(self._read_data, count)
        kind = "block" if is_block else "text"
        self._transcript.record("<", f"{kind} of {len(payload)} bytes, starting {bytes(payload[:48])!r}")
        return replies.values(payload, count, binary=is_block)

    def drain_errors(self) -> list[str]:
        errors: list[str] = []
        while not replies.is_no_error(reply := self.query("SYST:ERR?")):
            errors.append(reply)
            if len(errors) > _MOST_QUEUED_ERRORS:
                raise TransientError(f"its error queue never empties ({reply[:200]})")
        return errors

    def raise_errors(self, doing: str) -> None:
        if errors := self.drain_errors():
            raise TransientError(f"it reported {errors[0][:300]} while {doing}")

    def _guard(self, action: Callable[..., T], *arguments: object) -> T:
        try:
            return action(*arguments)
        except TransientError:
            raise
        # VISA back ends raise anything from OSError to a bare Exception.
        except Exception as error:
            if timed_out := getattr(error, "error_code", None) == constants.StatusCode.error_timeout:
                what = f"no full reply to {self._last_command[:60]!r} came within {self._timeout_set_s:.3g} s"
            else:
                what = " ".join((getattr(error, "strerror", None) or str(error) or repr(error)).split())
            self._transcript.record("!", what)
            raise (VisaTimeoutError if timed_out else TransientError)(what.rstrip(".")) from error

    def _allow(self, timeout_s: float) -> None:
        if timeout_s != self._timeout_set_s:
            self._resource.timeout = min(max(1, round(1e3 * timeout_s)), 2**31)
            self._timeout_set_s = timeout_s

    def _read_up_to(self, count: int) -> bytes:
        """Up to the end of the line or message, but no more than `count` bytes."""
        data, status = b"", constants.StatusCode.success_max_count_read
        with self._resource.ignore_warning(status):
            while status == constants.StatusCode.success_max_count_read and len(data) < count:
                more, status = self._resource.visalib.read(self._resource.session, count - len(data))
                data += more
        return data

    def _read_exactly(self, count: int) -> bytearray:
        if self._raw_socket and not self._raw_socket.has_read_ahead:
            return self._raw_socket.read_exactly(count, self._timeout_set_s)
        # Doubles are full of bytes that look like LF.
        self._resource.set_visa_attribute(constants.VI_ATTR_TERMCHAR_EN, False)
        data, filled = bytearray(count), 0
        while filled < count:
            if not (piece := self._read_up_to(min(CHUNK, count - filled))):
                raise TransientError(f"a block of {count} bytes ended after {filled}")
            data[filled : filled + len(piece)] = piece
            filled += len(piece)
        self._resource.set_visa_attribute(constants.VI_ATTR_TERMCHAR_EN, True)
        return data

    def _read_line(self, limit: int) -> bytes:
        line = self._read_up_to(limit)
        if len(line) >= limit:
            raise TransientError("its reply is far longer than it should be")
        return line

    def _pass_block_end(self, start: bytes) -> bool:
        """Whether `start` is only the LF after the last block. Some analysers send none, ever."""
        is_end = self._after_block and not start.strip()
        self._after_block = is_end and not start.endswith(b"\n")
        return is_end

    def _read_text(self, timeout_s: float) -> bytes:
        self._allow(timeout_s)
        line = self._read_line(_LONGEST_TEXT)
        return self._read_line(_LONGEST_TEXT) if self._pass_block_end(line) else line

    def _read_data(self, count: int) -> tuple[bytes | bytearray, bool]:
        self._allow(self.timeout_s * (1 + count // _NUMBERS_A_TIMEOUT))
        limit = _LONGEST_TEXT + _BYTES_A_NUMBER * count
        if not self._stream:
            message = self._read_line(limit)
            return (replies.block_payload(message), True) if message.startswith(b"#") else (message, False)
        first = self._read_up_to(1)
        for _ in "\r\n":
            if self._pass_block_end(first):
                first = self._read_up_to(1)
        if first != b"#":
            return (first if first == b"\n" else first + self._read_line(limit)), False
        length = replies.block_length(self._read_up_to(replies.block_length(self._read_up_to(1), 9)), limit)
        payload = self._read_exactly(length)
        self._after_block = True
        return payload, True

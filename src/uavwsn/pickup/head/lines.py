"""Takes each line of a stream as one reading."""

import fcntl
import json
import logging
import os
import re
import select
import struct
import termios
from contextlib import suppress

from uavwsn.pickup.head.clock import steady_ms
from uavwsn.pickup.head.source import Arrival, drain
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol.frames import MAX_SENSOR_BYTES, with_separator
from uavwsn.pickup.storage.database import CannotStore

log = logging.getLogger(__name__)

# As in `soil3 0.27,18`, `soil3 t=18,h=60` and `soil3 {...}`. But `Ash 1,0.27` is from Ash 1.
_NAME_AND_SPACE = re.compile(rb'([^,;\t ]+)( )(?=[+{\["-]|\d*\.\d|[^,;\t ]*=|[^,;\t]*$)')
_NAME_AND_SEPARATOR = re.compile(rb"([^,;\t]{1,255}?) {0,80}([,;\t])")
_LINE_END = re.compile(rb"[\r\n]")
# What a pipe holds by default.
_READ_BYTES = 65536
_UTF8_MARK = b"\xef\xbb\xbf"
# No line takes so long to come.
_UNENDED_MS = 60_000
_INPUT = "its standard input"


def parse_line(line: bytes, sensor: str | None, head_id: str) -> tuple[bytes, bytes]:
    """Name and payload. A line that names no sensor is kept all the same, under the head's id."""
    if sensor is not None:
        return sensor.encode(), line
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        name, payload = _split(line)
        if len(name) <= MAX_SENSOR_BYTES:
            return name, payload
    return head_id.encode(), line


def _split(line: bytes) -> tuple[bytes, bytes]:
    if line.lstrip().startswith(b"{"):
        return str(json.loads(line)["sensor"]).encode(), line
    start = _NAME_AND_SPACE.match(line) or _NAME_AND_SEPARATOR.match(line)
    if start is None:
        raise ValueError("it has no separator")
    name, separator = start.groups()
    # Raises if the name is not text.
    name.decode()
    payload = line[start.end() :]
    if separator in b";\t" and b"," in payload and separator not in payload:
        # Or `oak2;-3,2` could not be told from two values.
        name = with_separator(name, separator)
    return name, payload


class Lines:
    def __init__(self, descriptor: int, store: HeadStore, sensor: str | None) -> None:
        self._descriptor = descriptor
        self._store = store
        self._state = store.new_source()
        self._sensor = sensor
        self._partial_line = bytearray()
        self._line_began_ms = 0
        self._waiting: list[Arrival] = []
        self._is_line_too_long = False
        self._has_refused_line = False
        self._is_at_end = False

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    @property
    def has_ended(self) -> bool:
        """Whether the input has ended, and all of it is stored."""
        return self._is_at_end and not self._waiting

    def take(self) -> int:
        """Store the lines that have come. While they are refused, no more are read."""
        if not self._waiting and self._has_input():
            self._read()
        if self._has_refused_line:
            refusal = f"it refused a line of more than {self._store.largest_payload_bytes:,} bytes"
            self._store.queue.losses.add(refusal, is_certain=True)
            self._has_refused_line = False
            log.error("%s", refusal)
        stored = self._store.add_some(self._waiting) if self._waiting else 0
        del self._waiting[:stored]
        return stored

    def prepare_offer(self, *, begins_visit: bool) -> None:
        is_drained = False
        with suppress(CannotStore, OSError):
            is_drained = drain(self)
        self._state.waiting_bytes = 0 if is_drained else self._unstored_bytes()
        self._state.unsent = {}
        if self._partial_line.strip() and steady_ms() - self._line_began_ms > _UNENDED_MS:
            self._state.unsent[_INPUT] = f"{len(self._partial_line):,} bytes have no line's end"

    def _unstored_bytes(self) -> int:
        unread = bytes(struct.calcsize("i"))
        with suppress(OSError):
            unread = fcntl.ioctl(self._descriptor, termios.FIONREAD, unread)
        waiting_bytes = sum(len(line.name) + len(line.payload) for line in self._waiting)
        return waiting_bytes + max(struct.unpack("i", unread)[0], 0)

    def _has_input(self) -> bool:
        if self._is_at_end:
            return False
        readable, _, _ = select.select([self._descriptor], [], [], 0)
        return bool(readable)

    def _read(self) -> None:
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except OSError as error:
            # As when a serial adapter is pulled out.
            log.error("cannot read standard input: %s", error.strerror)
            data = b""
        if not data:
            log.info("standard input has ended")
            self._is_at_end = True
            data = b"\n"
        now_ms = steady_ms()
        *ends, rest = _LINE_END.split(data)
        for end in ends:
            self._add_line(bytes(self._partial_line) + end, now_ms)
            self._partial_line.clear()
        if not self._partial_line:
            self._line_began_ms = now_ms
        self._partial_line += rest
        if len(self._partial_line) > self._store.largest_payload_bytes + len(_UTF8_MARK):
            self._partial_line.clear()
            self._has_refused_line = True
            self._is_line_too_long = True

    def _add_line(self, line: bytes, now_ms: int) -> None:
        line = line.removeprefix(_UTF8_MARK)
        if self._is_line_too_long or len(line) > self._store.largest_payload_bytes:
            self._has_refused_line = True
        elif line.strip():
            self._waiting.append(Arrival(*parse_line(line, self._sensor, self._store.id), now_ms))
        self._is_line_too_long = False

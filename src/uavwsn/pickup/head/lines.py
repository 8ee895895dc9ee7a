"""Takes each line of a stream as one reading."""

import json
import logging
import os
import re
import select
from contextlib import suppress

from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES, Reading
from uavwsn.pickup.storage.database import CannotStore
from uavwsn.security.machine import wall_ms

log = logging.getLogger(__name__)

_SEPARATOR = re.compile(rb"[,;\t ]")
# What a pipe holds by default.
_READ_BYTES = 65536
_UTF8_MARK = b"\xef\xbb\xbf"


def parse_line(line: bytes, sensor: str | None, head_id: str) -> Reading:
    """A line that names no sensor is kept all the same, under the head's own id."""
    time_ms = wall_ms()
    if sensor is not None:
        return Reading(sensor, line, time_ms)
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        if line.lstrip().startswith(b"{"):
            return Reading(str(json.loads(line)["sensor"]), line, time_ms)
        name, payload = _SEPARATOR.split(line, maxsplit=1)
        if name:
            return Reading(name.decode(), payload, time_ms)
    return Reading(head_id, line, time_ms)


class Lines:
    def __init__(self, descriptor: int, store: HeadStore, sensor: str | None) -> None:
        self._descriptor = descriptor
        self._store = store
        self._sensor = sensor
        self._partial_line = bytearray()
        self._waiting: list[Reading] = []
        self._is_line_too_long = False
        self._has_ended = False

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    def take(self) -> int:
        """Store the lines that have come. While they are refused, no more are read."""
        if not self._waiting and self._has_input():
            self._read()
        count = len(self._waiting)
        while count:
            try:
                self._store.add(self._waiting[:count])
            except CannotStore:
                if count == 1:
                    raise
                # Fewer may fit.
                count //= 2
            else:
                del self._waiting[:count]
                break
        return count

    def _has_input(self) -> bool:
        if self._has_ended:
            return False
        readable, _, _ = select.select([self._descriptor], [], [], 0)
        return bool(readable)

    def _read(self) -> None:
        data = os.read(self._descriptor, _READ_BYTES)
        if not data:
            log.info("standard input has ended; still serving")
            self._has_ended = True
            data = b"\n"
        *ends, rest = data.split(b"\n")
        for end in ends:
            self._add_line(bytes(self._partial_line) + end)
            self._partial_line.clear()
        self._partial_line += rest
        if len(self._partial_line) > MAX_PAYLOAD_BYTES:
            self._partial_line.clear()
            self._is_line_too_long = True

    def _add_line(self, line: bytes) -> None:
        line = line.removeprefix(_UTF8_MARK).removesuffix(b"\r")
        if self._is_line_too_long or len(line) > self._store.largest_payload_bytes:
            log.error("refused a line of more than %d bytes", self._store.largest_payload_bytes)
        elif line.strip():
            self._waiting.append(parse_line(line, self._sensor, self._store.id))
        self._is_line_too_long = False

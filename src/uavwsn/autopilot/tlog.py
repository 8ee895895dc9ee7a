"""A telemetry log: each MAVLink frame after its time in microseconds."""

import logging
import threading
import time
from contextlib import suppress
from pathlib import Path

from uavwsn.files import flush_folder
from uavwsn.waiting import wait_steadily

# A full log is renamed, and the oldest of those are deleted, as readings need the same disk.
FULL_BYTES = 64 * 2**20
OLDER_KEPT = 15
# The most that a process takes with it when it is killed.
_WRITE_EVERY_S = 0.2
# About an hour of telemetry. Beyond that, a disk that hangs costs frames and not memory.
_MOST_WAITING_BYTES = 8 * 2**20
_CLOSING_S = 2.0
_log = logging.getLogger(__name__)


class Tlog:
    """A thread does the writing, so that a slow, full or missing disk holds no flight up."""

    def __init__(self, path: Path, full_bytes: int = FULL_BYTES) -> None:
        self._path = path
        self._full_bytes = full_bytes
        self._waiting = bytearray()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._is_failing = False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add(self, frame: bytes) -> None:
        time_us = time.time_ns() // 1000
        with self._lock:
            if len(self._waiting) < _MOST_WAITING_BYTES:
                self._waiting += time_us.to_bytes(8, "big") + frame

    def close(self) -> None:
        """Write what is left, unless the disk hangs."""
        self._closed.set()
        self._thread.join(_CLOSING_S)

    def _work(self) -> None:
        while not wait_steadily(self._closed, _WRITE_EVERY_S):
            self._write_waiting()
        self._write_waiting()

    def _write_waiting(self) -> None:
        with self._lock:
            records = bytes(self._waiting)
            self._waiting.clear()
        if not records:
            return
        with suppress(OSError):
            if self._path.stat().st_size >= self._full_bytes:
                self._rotate()
        try:
            self._append(records)
        except OSError as error:
            if not self._is_failing:
                _log.error("cannot write %s: %s", self._path, error)
            self._is_failing = True
        else:
            self._is_failing = False

    def _append(self, records: bytes) -> None:
        """Write whole records only, so that a later run can append."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab", buffering=0) as file:
            end = file.tell()
            if file.write(records) != len(records):
                file.truncate(end)
                raise OSError("the disk is full")

    def _rotate(self) -> None:
        """Number the full log, since a companion's clock may be wrong."""
        path = self._path
        parts = (old.suffixes[0][1:] for old in path.parent.glob(f"{path.stem}.*{path.suffix}"))
        numbers = sorted(int(part) for part in parts if part.isdecimal())
        numbers.append(max(numbers, default=0) + 1)
        for number in numbers[:-OLDER_KEPT]:
            self._numbered(number).unlink(missing_ok=True)
        path.rename(self._numbered(numbers[-1]))
        flush_folder(path.parent)

    def _numbered(self, number: int) -> Path:
        return self._path.with_suffix(f".{number:04}{self._path.suffix}")

"""A telemetry log: each MAVLink frame after its time in microseconds."""

import logging
import time
from contextlib import suppress
from pathlib import Path

_log = logging.getLogger(__name__)


class Tlog:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("ab", buffering=0)
        self._records = bytearray()
        self._failing = False

    def add(self, frame: bytes) -> None:
        self._records += (time.time_ns() // 1000).to_bytes(8, "big") + frame

    def flush(self) -> None:
        """Write whole records only, so that a later run can append. A full disk stops no flight."""
        records, self._records = self._records, bytearray()
        if not records:
            return
        end = self._file.tell()
        try:
            if self._file.write(records) != len(records):
                raise OSError("the disk is full")
            self._failing = False
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(end)
                self._file.seek(end)
            if not self._failing:
                _log.error("cannot write %s: %s", self._file.name, error)
            self._failing = True

    def close(self) -> None:
        self.flush()
        self._file.close()

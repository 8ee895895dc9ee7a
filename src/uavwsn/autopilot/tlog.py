"""A telemetry log: each MAVLink frame after its time in microseconds."""

import logging
import time
from contextlib import suppress
from pathlib import Path

_log = logging.getLogger(__name__)

# A full log is renamed, and the oldest of those are deleted, as readings need the same disk.
FULL_BYTES, OLDER_KEPT = 64 * 2**20, 15


class Tlog:
    def __init__(self, path: Path, full_bytes: int = FULL_BYTES) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._full_bytes = path, full_bytes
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
        if self._file.tell() >= self._full_bytes:
            with suppress(OSError):
                self._rotate()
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

    def _rotate(self) -> None:
        """Numbered, since a companion's clock may be wrong."""
        path = self._path
        parts = (old.suffixes[0][1:] for old in path.parent.glob(f"{path.stem}.*{path.suffix}"))
        numbers = sorted(int(part) for part in parts if part.isdecimal())
        numbers.append(max(numbers, default=0) + 1)
        for number in numbers[:-OLDER_KEPT]:
            path.with_suffix(f".{number:04}{path.suffix}").unlink(missing_ok=True)
        path.rename(path.with_suffix(f".{numbers[-1]:04}{path.suffix}"))
        full, self._file = self._file, path.open("ab", buffering=0)
        full.close()

    def close(self) -> None:
        self.flush()
        self._file.close()

"""The head's time as a steady clock and a date for its zero, so that the ground can correct it."""

import os
import secrets
import time
from functools import cache

from uavwsn.pickup.protocol.clocks import CLOCK_ID_BYTES, ClockReport, Epoch
from uavwsn.pickup.protocol.frames import BOOT_BYTES
from uavwsn.pickup.storage.database import Database
from uavwsn.security.machine import this_machine

# The time of day has been set if it has moved so far against the steady clock.
_STEP_MS = 500
# FAT dates a file by the next even second.
_FILE_AHEAD_MS = 2000
# So many fit an offer's datagram.
_MOST_EPOCHS = 8


@cache
def _uptime() -> int:
    return os.open("/proc/uptime", os.O_RDONLY)


def steady_ms() -> int:
    """Since the kernel started, sleep included. It is the same for every process, to 10 ms."""
    return round(float(os.pread(_uptime(), 64, 0).split()[0]) * 1000)


def _time_of_day_ms() -> int:
    return time.time_ns() // 10**6


class HeadClock:
    """Each setting of the time of day begins a new boot id, which so names one `Epoch`."""

    def __init__(self, database: Database) -> None:
        self._db = database
        self._id = bytes.fromhex(this_machine().name).ljust(CLOCK_ID_BYTES, b"\0")
        self._begin_epoch()

    def _begin_epoch(self) -> None:
        self._began_ms = _time_of_day_ms()
        self._epoch = Epoch(secrets.token_bytes(BOOT_BYTES), self._id, self._began_ms - steady_ms())

    def epoch(self) -> Epoch:
        """The one to date readings by now."""
        if abs(_time_of_day_ms() - steady_ms() - self._epoch.zero_ms) > _STEP_MS:
            self._begin_epoch()
        return self._epoch

    def epoch_of_file(self, changed_ms: int) -> Epoch | None:
        """None unless the file was written in this epoch, and so has its date from this clock."""
        epoch = self.epoch()
        is_ours = self._began_ms <= changed_ms <= _time_of_day_ms() + _FILE_AHEAD_MS
        return epoch if is_ours else None

    def note_used(self, epoch: Epoch, first_seq: int, last_seq: int) -> None:
        self._db.run(
            """INSERT INTO boots VALUES (?1, ?2, ?3, ?4, ?5)
               ON CONFLICT (boot) DO UPDATE SET last_seq = ?5""",
            *epoch,
            first_seq,
            last_seq,
        )

    def release(self, through_seq: int) -> None:
        self._db.run("DELETE FROM boots WHERE last_seq <= ?", through_seq)

    def first_seq_beyond_report(self, first_seq: int) -> int | None:
        """An offer that begins at `first_seq` must end before this, or its epochs do not fit."""
        sql = "SELECT first_seq FROM boots WHERE last_seq >= ? ORDER BY first_seq LIMIT 1 OFFSET ?"
        return self._db.value(sql, first_seq, _MOST_EPOCHS)

    def report(self, offered_seqs: range) -> ClockReport:
        sql = """SELECT boot, clock, zero_ms FROM boots WHERE last_seq >= ? AND first_seq < ?
                 ORDER BY first_seq"""
        rows = self._db.run(sql, offered_seqs.start, offered_seqs.stop)
        return ClockReport(self._id, steady_ms(), tuple(Epoch(*row) for row in rows))

"""Corrects the times that a head has given, from what UAVs measured of its clock."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from uavwsn.pickup.ground import clock_checks
from uavwsn.pickup.ground.stored import StoredParcel
from uavwsn.pickup.protocol.clocks import MOST_DRIFT, HeadClockCheck
from uavwsn.pickup.protocol.frames import EARLIEST_MS
from uavwsn.pickup.storage.database import Database
from uavwsn.table.measurement import TimeSource

# The weather changes a crystal's rate by less than this.
_WANDER = 10e-6
# A time of day that moves more than this between two visits has been set.
_SET_RATE = 500e-6
# A clock that has been set by this much was wrong.
WRONG_MS = 60_000
# The year 9999. Only a fault gives a later time.
LATEST_MS = 253_402_214_400_000
_DAY_MS = 86_400_000


class HeadTime(NamedTuple):
    time_ms: int | None
    source: TimeSource
    error_ms: int | None = None
    # It has no time because it is by a head's clock that was wrong.
    is_wrong: bool = False


_UNKNOWN = HeadTime(None, TimeSource.UNKNOWN)
_WRONG = HeadTime(None, TimeSource.UNKNOWN, is_wrong=True)


def _offset_ms(check: HeadClockCheck) -> int:
    return check.ground_ms - check.head_ms


class _Run:
    """The checks of one clock while it ran without being set."""

    def __init__(self, checks: Sequence[HeadClockCheck]) -> None:
        self.checks = sorted(checks, key=lambda check: check.head_ms)
        self._head_ms = [check.head_ms for check in self.checks]
        self._offsets_ms = [_offset_ms(check) for check in self.checks]
        self._errors_ms = [check.error_ms for check in self.checks]
        # A clock that is no crystal has said how much worse it is.
        drift = max(check.drift_ppm for check in checks) / 1e6
        self._wander = max(drift, _WANDER)
        # Beyond the first and the last check.
        self._rate = 0.0
        self._rate_error = max(drift, MOST_DRIFT)
        span_ms = self._head_ms[-1] - self._head_ms[0]
        change_ms = self._offsets_ms[-1] - self._offsets_ms[0]
        errors_ms = self._errors_ms[0] + self._errors_ms[-1]
        if span_ms and errors_ms < max(self._rate_error * span_ms, abs(change_ms)):
            self._rate = change_ms / span_ms
            self._rate_error = errors_ms / span_ms + self._wander

    def at(self, head_ms: int) -> tuple[int, int, int]:
        """The true time, the most that it is off, and how much of that the checks account for."""
        after = bisect_left(self._head_ms, head_ms)
        if 0 < after < len(self._head_ms):
            since_ms = head_ms - self._head_ms[after - 1]
            until_ms = self._head_ms[after] - head_ms
            change_ms = self._offsets_ms[after] - self._offsets_ms[after - 1]
            offset_ms = self._offsets_ms[after - 1] + change_ms * since_ms / (since_ms + until_ms)
            measured_ms = max(self._errors_ms[after - 1], self._errors_ms[after])
            drift_ms = self._wander * min(since_ms, until_ms)
        else:
            nearest = -1 if after else 0
            beyond_ms = head_ms - self._head_ms[nearest]
            offset_ms = self._offsets_ms[nearest] + self._rate * beyond_ms
            measured_ms = self._errors_ms[nearest]
            drift_ms = self._rate_error * abs(beyond_ms)
        return head_ms + round(offset_ms), measured_ms + round(drift_ms), measured_ms


def _runs(checks: list[HeadClockCheck]) -> list[_Run]:
    """A steady clock has one. A time of day begins another wherever it has been set."""
    groups = [[checks[0]]]
    for before, check in pairwise(checks):
        allowed_ms = _SET_RATE * (check.ground_ms - before.ground_ms)
        change_ms = abs(_offset_ms(check) - _offset_ms(before))
        if not check.is_steady and change_ms > allowed_ms + check.error_ms + before.error_ms:
            groups.append([])
        groups[-1].append(check)
    return [_Run(group) for group in groups]


class HeadClocks:
    """Those of one head."""

    def __init__(self, db: Database, head: str) -> None:
        checks = clock_checks.checks_of(db, head)
        self._runs = {clock: _runs(own) for clock, own in checks.items()}
        self._epochs = {epoch.boot: epoch for epoch in clock_checks.epochs_of(db, head)}
        days = {check.ground_ms // _DAY_MS for own in checks.values() for check in own}
        self._checked_days = {day + near for day in days for near in (-1, 0, 1)}
        self._wrong_in = clock_checks.flights_with_wrong_clock(db, head)
        zeros_ms = defaultdict(list)
        for epoch in self._epochs.values():
            zeros_ms[epoch.clock].append(epoch.zero_ms)
        self._was_ever_set = any(max(own) - min(own) >= WRONG_MS for own in zeros_ms.values())

    def time_of(self, boot: bytes, raw_ms: int, parcel: StoredParcel, *, is_file: bool) -> HeadTime:
        if not 0 < raw_ms < LATEST_MS:
            return _UNKNOWN
        if epoch := self._epochs.get(boot):
            if runs := self._runs.get(epoch.clock):
                return _kept_if_right(
                    raw_ms, TimeSource.CORRECTED, *runs[0].at(raw_ms - epoch.zero_ms)
                )
            if parcel.collected_ms // _DAY_MS not in self._checked_days:
                # The UAV had not heard the ground's time. Its measurement may still come.
                return _UNKNOWN
        # A file may have its date from a recorder's clock.
        elif not is_file and (runs := self._runs.get(boot)):
            return _assumed(runs, raw_ms, parcel.collected_ms)
        is_possible = EARLIEST_MS <= raw_ms <= parcel.collected_ms + _DAY_MS
        if is_possible and not self._was_ever_set and parcel.flight not in self._wrong_in:
            return HeadTime(raw_ms, TimeSource.HEAD)
        return _UNKNOWN if is_file and not epoch else _WRONG


def _kept_if_right(
    raw_ms: int, source: TimeSource, time_ms: int, error_ms: int, measured_ms: int
) -> HeadTime:
    """A clock that is right is more exact than its measurement."""
    if not 0 < time_ms < LATEST_MS:
        return _WRONG
    difference_ms = abs(time_ms - raw_ms)
    if difference_ms <= measured_ms:
        return HeadTime(raw_ms, source, error_ms + difference_ms)
    return HeadTime(time_ms, source, error_ms)


def _assumed(runs: list[_Run], raw_ms: int, collected_ms: int) -> HeadTime:
    """By the runs that put the reading at a time when they can have held."""
    fitting = []
    for number, run in enumerate(runs):
        time_ms, error_ms, measured_ms = run.at(raw_ms)
        from_ms = runs[number - 1].checks[-1].ground_ms if number else 0
        until_ms = runs[number + 1].checks[0].ground_ms if number + 1 < len(runs) else collected_ms
        if from_ms - error_ms <= time_ms <= min(until_ms, collected_ms) + error_ms:
            fitting.append((time_ms, error_ms, measured_ms))
    if not fitting:
        return _WRONG
    time_ms, error_ms, measured_ms = fitting[-1]
    spread_ms = max(abs(other_ms - time_ms) for other_ms, _, _ in fitting)
    return _kept_if_right(raw_ms, TimeSource.ASSUMED, time_ms, error_ms + spread_ms, measured_ms)

"""The time of day on board. It is the ground station's, since a companion may have no clock."""

import time

from uavwsn.pickup.protocol.clocks import MOST_DRIFT
from uavwsn.security.machine import wall_ms


def monotonic_ms() -> int:
    return time.monotonic_ns() // 10**6


class GroundTime:
    def __init__(self) -> None:
        self._ahead_ms: int | None = None
        # Of that figure when it was taken, and when that was.
        self._error_ms = 0
        self._set_ms = 0

    def set(self, time_ms: int, round_trip_s: float) -> None:
        """Take the ground's Unix time from an answer. It is 0 if the ground has none."""
        if not time_ms:
            return
        error_ms = round(round_trip_s * 1000 / 2) + 1
        ahead_ms = time_ms + error_ms - monotonic_ms()
        known_error_ms = self.error_ms(monotonic_ms())
        if self._ahead_ms is not None and error_ms > known_error_ms:
            was_ground_set = abs(ahead_ms - self._ahead_ms) > error_ms + known_error_ms
            if not was_ground_set:
                return
        self._ahead_ms = ahead_ms
        self._error_ms = error_ms
        self._set_ms = monotonic_ms()

    def error_ms(self, at_ms: int) -> int:
        """The most that `ground_ms` can be off for that moment."""
        return self._error_ms + round(MOST_DRIFT * abs(at_ms - self._set_ms))

    def ground_ms(self, at_ms: int | None = None) -> int | None:
        """Now, or at a moment of our monotonic clock. None until the ground has been heard."""
        if self._ahead_ms is None:
            return None
        return self._ahead_ms + (monotonic_ms() if at_ms is None else at_ms)

    def now_ms(self) -> int:
        """Unix time; our own until the ground has been heard, and 0 if we have none."""
        return self.ground_ms() or wall_ms()

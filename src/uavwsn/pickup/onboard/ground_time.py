"""The time of day on board. It is the ground station's, since a companion may have no clock."""

import time

from uavwsn.security.machine import wall_ms


class GroundTime:
    def __init__(self) -> None:
        self._ahead_ms: int | None = None

    def set(self, time_ms: int) -> None:
        """Take the ground's Unix time, which is 0 if it has none."""
        if time_ms:
            self._ahead_ms = time_ms - time.monotonic_ns() // 10**6

    def ground_ms(self) -> int | None:
        """None until the ground has been heard."""
        if self._ahead_ms is None:
            return None
        return self._ahead_ms + time.monotonic_ns() // 10**6

    def now_ms(self) -> int:
        """Unix time; our own until the ground has been heard, and 0 if we have none."""
        return self.ground_ms() or wall_ms()

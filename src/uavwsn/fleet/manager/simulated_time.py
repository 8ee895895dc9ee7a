"""One clock for a simulation, from those of its vehicles."""

from collections import deque

# The speed is that over this many real seconds.
_WINDOW_S = 10.0
# A clock that goes back by more has been restarted.
_REBOOT_S = 2.0


class SimulatedTime:
    """Follows the vehicle that is ahead. It never goes back, and it stops when they all do."""

    def __init__(self) -> None:
        # Real and simulated seconds.
        self._samples: deque[tuple[float, float]] = deque()
        self._last_s: dict[str, float] = {}
        self._rebooted_s: dict[str, float] = {}
        self._told_s = 0.0

    def hear(self, now_s: float, uav_id: str, clock_s: float) -> None:
        last_s, self._last_s[uav_id] = self._last_s.get(uav_id, 0), clock_s
        if clock_s < last_s - _REBOOT_S:
            self._rebooted_s[uav_id] = self._rebooted_s.get(uav_id, 0) + last_s
        clock_s += self._rebooted_s.get(uav_id, 0)
        if clock_s > (self._samples[-1][1] if self._samples else 0):
            self._samples.append((now_s, clock_s))
        while len(self._samples) > 2 and self._samples[1][0] < now_s - _WINDOW_S:
            self._samples.popleft()

    @property
    def speed(self) -> float | None:
        """Simulated seconds in a real one, once it has been watched for long enough."""
        if self._samples and self._samples[-1][0] - self._samples[0][0] >= _WINDOW_S / 2:
            return self._speed()
        return None

    def _speed(self) -> float:
        (first_s, first_clock_s), (last_s, last_clock_s) = self._samples[0], self._samples[-1]
        return (last_clock_s - first_clock_s) / (last_s - first_s) if last_s > first_s else 0

    def at(self, now_s: float, patience_s: float) -> float | None:
        """It runs on by itself for `patience_s` real seconds after the last news."""
        if not self._samples:
            return None
        heard_s, clock_s = self._samples[-1]
        self._told_s = max(self._told_s, clock_s + self._speed() * min(now_s - heard_s, patience_s))
        return self._told_s

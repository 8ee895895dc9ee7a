"""One clock for a simulation, from those of its vehicles."""

from collections import deque
from typing import NamedTuple

# The speed is that over this many real seconds.
_WINDOW_S = 10.0
# A clock that goes back by more has been restarted.
_REBOOT_S = 2.0


class _ClockSample(NamedTuple):
    real_s: float
    simulated_s: float


class SimulatedTime:
    """Follows the vehicle that is ahead. It never goes back, and it stops when they all do."""

    def __init__(self) -> None:
        self._samples: deque[_ClockSample] = deque()
        # By UAV: its clock as last heard, and how long it had run before its reboots.
        self._last_s: dict[str, float] = {}
        self._rebooted_s: dict[str, float] = {}
        self._told_s = 0.0

    def hear(self, now_s: float, uav_id: str, clock_s: float) -> None:
        last_s = self._last_s.get(uav_id, 0)
        self._last_s[uav_id] = clock_s
        if clock_s < last_s - _REBOOT_S:
            self._rebooted_s[uav_id] = self._rebooted_s.get(uav_id, 0) + last_s
        clock_s += self._rebooted_s.get(uav_id, 0)
        newest_s = self._samples[-1].simulated_s if self._samples else 0
        if clock_s > newest_s:
            self._samples.append(_ClockSample(now_s, clock_s))
        while len(self._samples) > 2 and self._samples[1].real_s < now_s - _WINDOW_S:
            self._samples.popleft()

    @property
    def speed(self) -> float | None:
        """Simulated seconds in a real one, once it has been watched for long enough."""
        if self._samples and self._samples[-1].real_s - self._samples[0].real_s >= _WINDOW_S / 2:
            return self._speed()
        return None

    def _speed(self) -> float:
        first = self._samples[0]
        last = self._samples[-1]
        if last.real_s <= first.real_s:
            return 0
        return (last.simulated_s - first.simulated_s) / (last.real_s - first.real_s)

    def at(self, now_s: float, patience_s: float) -> float | None:
        """Returns the time to publish. It runs on for `patience_s` real seconds without news."""
        if not self._samples:
            return None
        last = self._samples[-1]
        run_on_s = self._speed() * min(now_s - last.real_s, patience_s)
        self._told_s = max(self._told_s, last.simulated_s + run_on_s)
        return self._told_s

"""How much of a search's steps or time is used."""

import math
import threading

from uavwsn.planning.numerics.time_limit import Clock


def default_steps(heads: int) -> int:
    return int(9000 * math.sqrt(heads) * min(1, heads / 20)) + 2000


class Budget:
    """Given steps, the clock plays no part until half the time is gone, so that runs repeat."""

    def __init__(self, clock: Clock, steps: int | None, seconds: float, least_steps: float) -> None:
        self.clock, self.steps = clock, steps
        self._seconds, self._least_steps = max(seconds, 1e-9), least_steps
        self._began_s = clock.elapsed_s()
        self._spent = 0
        self._lock = threading.Lock()

    def spend(self, steps: int) -> None:
        with self._lock:
            self._spent += steps

    def time_used(self) -> float:
        if self.clock.interrupted:
            return 1.0
        share = (self.clock.elapsed_s() - self._began_s) / self._seconds
        share = max(2 * share - 1, 0.0) if self.steps else share
        return min(share, self._spent / self._least_steps) if self._least_steps else share

    def used(self) -> float:
        return max(self.time_used(), self._spent / self.steps if self.steps else 0.0)

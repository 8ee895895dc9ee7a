"""How much of a search's steps or time is used."""

import math
import threading

from uavwsn.planning.numerics.budget import Budget


def default_steps(heads: int) -> int:
    return int(9000 * math.sqrt(heads) * min(1, heads / 20)) + 2000


class Effort:
    """Counts the steps of one search, and says how far along it is, from 0 to 1.

    Given steps, the time plays no part until half of it is gone, so that runs repeat.
    """

    def __init__(self, budget: Budget, steps: int | None, least_steps: float) -> None:
        """`least_steps` are taken even past the deadline, unless the budget is cancelled."""
        self.budget = budget
        self.steps = steps
        self._least_steps = least_steps
        self._spent = 0
        self._lock = threading.Lock()

    def spend(self, steps: int) -> None:
        with self._lock:
            self._spent += steps

    def time_used(self) -> float:
        if self.budget.cancelled:
            return 1.0
        share = self.budget.elapsed_s() / max(self.budget.limit_s, 1e-9)
        if self.steps:
            share = max(2 * share - 1, 0.0)
        if self._least_steps:
            share = min(share, self._spent / self._least_steps)
        return share

    def used(self) -> float:
        if not self.steps:
            return self.time_used()
        return max(self.time_used(), self._spent / self.steps)

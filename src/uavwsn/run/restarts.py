"""What follows when a process has ended: it is started again, or it stays away, or the run ends."""

import time
from collections.abc import Callable

from uavwsn.model.process import REFUSED, Process

_FIRST_DELAY_S, _LONGEST_DELAY_S = 0.25, 10.0
# After a life this long, the next delay is the shortest again.
_HEALTHY_S = 30.0


class Restarts:
    def __init__(self, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._clock_s = clock_s
        # For each process, when it was last started again, and after what delay.
        self._last_s: dict[str, tuple[float, float]] = {}

    def ends_run(self, process: Process, exit_code: int) -> bool:
        if exit_code == process.final_code:
            return True
        if not process.restart:
            return process.essential
        # Only its first start can be refused: by a later one, aircraft may be in the air.
        return process.essential and exit_code == REFUSED and process.name not in self._last_s

    def delay_s(self, process: Process) -> float:
        """How long to wait before it is started again. There is no last time."""
        now_s = self._clock_s()
        started_s, delay_s = self._last_s.get(process.name, (now_s, 0.0))
        delay_s = 2 * delay_s if now_s - started_s < _HEALTHY_S else 0.0
        delay_s = min(max(delay_s, _FIRST_DELAY_S), _LONGEST_DELAY_S)
        self._last_s[process.name] = now_s + delay_s, delay_s
        return delay_s

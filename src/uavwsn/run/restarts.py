"""Whether a process that has ended is started again."""

import time

from uavwsn.model.process import Process

REFUSED = 2
_MOST_A_MINUTE = 5


class Restarts:
    def __init__(self) -> None:
        self._times_s: dict[str, list[float]] = {}

    def allow(self, process: Process, exit_code: int) -> bool:
        now_s = time.monotonic()
        recent_s = [at_s for at_s in self._times_s.get(process.name, []) if now_s - at_s < 60]
        self._times_s[process.name] = [*recent_s, now_s]
        # A process that refused its input would refuse it again.
        return process.restart and exit_code != REFUSED and len(recent_s) < _MOST_A_MINUTE

"""When a head ends in order to sleep, and the user's command that then switches it off."""

import logging
import math
import os
import subprocess
import time
from collections.abc import Callable, Sequence

from uavwsn.model.windows import Window
from uavwsn.pickup.head.visit import RECEIPT_S, Ending, VisitWatch

log = logging.getLogger(__name__)

# An alarm that comes while the computer is still shutting down would be lost.
_SHUTDOWN_S = 60


class SwitchOff:
    def __init__(
        self,
        command: str,
        wait_s: float,
        windows: Sequence[Window] = (),
        unix_time: Callable[[], float] = time.time,
    ) -> None:
        self._command = command
        self._wait_s = wait_s
        self._windows = windows
        self._unix_time = unix_time

    def ending(self, visit: VisitWatch) -> Ending | None:
        """Why it is time, if it is. In a window a UAV may come at any moment, and not after it."""
        now_s = self._unix_time()
        if any(window.shut_for_s(now_s) <= _SHUTDOWN_S for window in self._windows):
            self._wait_s = RECEIPT_S
            return visit.ending(math.inf)
        return visit.ending(self._wait_s)

    def wake_at_s(self) -> int | None:
        """When the next window opens, in Unix time."""
        from_s = math.ceil(self._unix_time()) + _SHUTDOWN_S
        opens_s = (from_s + (w.opens_s - from_s) % w.period_s for w in self._windows)
        return min(opens_s, default=None)

    def run(self, ending: str) -> int:
        """For when the store is closed. Gives the command's status, as a shell would."""
        # What other programs have written must be safe from a power cut too.
        os.sync()
        told = {"UAVWSN_DONE": ending, "UAVWSN_WAKE_AT": str(self.wake_at_s() or "")}
        status = subprocess.call(
            self._command, shell=True, env=os.environ | told, stdin=subprocess.DEVNULL
        )
        if status:
            log.error("the command of --when-done ended with status %d", status)
        return 128 - status if status < 0 else status

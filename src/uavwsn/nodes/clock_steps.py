"""Wakes a node when the wall clock has been set back.

Fast DDS as built for the wheels turns each timeout into a deadline on the wall clock. A wait that
is under way then grows by the step, and with it every timer, steady or not.
"""

import threading
import time
from collections.abc import Callable

_LOOK_EVERY_S = 0.1
_LEAST_STEP_S = 0.1


class StepWatcher:
    def __init__(self, wake: Callable[[], None]) -> None:
        """It calls `wake` from a thread of its own."""
        self._wake = wake
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, args=(_lead_s(),), daemon=True)
        self._thread.start()

    def _watch(self, lead_s: float) -> None:
        while not self._stop.is_set():
            # In a Python built for an old glibc, waiting on the event would follow the wall clock.
            time.sleep(_LOOK_EVERY_S)
            before_s, lead_s = lead_s, _lead_s()
            if lead_s < before_s - _LEAST_STEP_S:
                self._wake()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()


def _lead_s() -> float:
    return time.time() - time.monotonic()

"""A wait that setting the wall clock cannot prolong."""

import threading
import time

# How late it may notice the event.
_LOOK_EVERY_S = 0.05


def wait_steadily(event: threading.Event, timeout_s: float) -> bool:
    """As `event.wait`, which in Python 3.10 grows by any step back of the wall clock."""
    deadline_s = time.monotonic() + timeout_s
    while not event.is_set():
        left_s = deadline_s - time.monotonic()
        if left_s <= 0:
            return False
        time.sleep(min(left_s, _LOOK_EVERY_S))
    return True

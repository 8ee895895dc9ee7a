"""The time that planning may take, and whether the user has cancelled it with Ctrl-C."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

REPORT_EVERY_S = 0.2

# Is told the share of a search that is done, and its best objective so far.
SearchProgress = Callable[[float, float], None]


class Cancelled(KeyboardInterrupt):
    """Ends work whose budget was cancelled. If nothing catches it, it acts as the Ctrl-C did."""


class Budget:
    """A deadline, `limit_s` after the budget was made, and a cancellation.

    Each stage of planning is given a `part`. It has a deadline of its own, and shares the
    cancellation with the whole and with all other parts.
    """

    def __init__(self, limit_s: float | None = None) -> None:
        self.limit_s = math.inf if limit_s is None else limit_s
        self._began_s = time.monotonic()
        self._cancellation = threading.Event()
        self._progress: SearchProgress | None = None
        self._reported_s = -math.inf
        self._done = 0.0

    def part(self, limit_s: float, progress: SearchProgress | None = None) -> "Budget":
        """A budget that begins now. It may outlast this one, since each stage needs some time."""
        part = Budget(limit_s)
        part._cancellation = self._cancellation
        part._progress = progress
        return part

    def share_of_rest(self, share: float) -> "Budget":
        """A part with this share of the time that is left."""
        return self.part(share * self.left_s())

    @property
    def is_limited(self) -> bool:
        return math.isfinite(self.limit_s)

    @property
    def cancelled(self) -> bool:
        return self._cancellation.is_set()

    def elapsed_s(self) -> float:
        return time.monotonic() - self._began_s

    def left_s(self) -> float:
        if self.cancelled:
            return 0.0
        return max(self.limit_s - self.elapsed_s(), 0.0)

    def expired(self) -> bool:
        return self.left_s() == 0

    def raise_if_cancelled(self) -> None:
        if self.cancelled:
            raise Cancelled

    @contextmanager
    def cancellable(self) -> Iterator[None]:
        """Ctrl-C ends the block and cancels the budget. The caller goes on with what it has."""
        try:
            yield
        except KeyboardInterrupt:
            self._cancellation.set()

    def report(self, done: float, best: float) -> None:
        """Pass on a search's progress, a few times a second. The share done never falls."""
        elapsed_s = self.elapsed_s()
        if self._progress and elapsed_s >= self._reported_s + REPORT_EVERY_S:
            self._reported_s = elapsed_s
            self._done = min(max(self._done, done, elapsed_s / self.limit_s), 1.0)
            self._progress(self._done, best)

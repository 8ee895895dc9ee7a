"""The time limit, progress reports and Ctrl-C of one optimisation."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

REPORT_EVERY_S = 0.2


class Clock:
    def __init__(
        self, limit_s: float | None, progress: Callable[[float, float], None] | None = None
    ) -> None:
        self.limit_s = math.inf if limit_s is None else limit_s
        self.interrupted = False
        self._progress = progress
        self._began_s = time.monotonic()
        self._reported_s = -math.inf
        self._done = 0.0

    def elapsed_s(self) -> float:
        return time.monotonic() - self._began_s

    def left_s(self) -> float:
        return 0.0 if self.interrupted else max(self.limit_s - self.elapsed_s(), 0.0)

    def expired(self) -> bool:
        return self.left_s() == 0

    def report(self, done: float, best: float) -> None:
        elapsed_s = self.elapsed_s()
        if self._progress and elapsed_s >= self._reported_s + REPORT_EVERY_S:
            self._reported_s = elapsed_s
            self._done = min(max(self._done, done, elapsed_s / self.limit_s), 1.0)
            self._progress(self._done, best)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C ends the block and uses up the time, so that the best so far is returned."""
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True

"""Where a user's callbacks run. Never on the thread that listens, so they may wait for it."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

log = logging.getLogger("uavwsn")

Call = Callable[[], object]


class ThreadCallbacks:
    """One at a time, on a thread of their own. An exception is logged, and the next is called."""

    def __init__(self) -> None:
        self._due = SimpleQueue[Call]()
        self._is_closed = False
        self._thread = threading.Thread(target=self._run, name="uavwsn callbacks", daemon=True)
        self._thread.start()

    @property
    def go_on_meanwhile(self) -> bool:
        """Whether they are still called while the thread that asks is waiting."""
        return threading.current_thread() is not self._thread

    def run_later(self, call: Call) -> None:
        self._due.put(call)

    def _run(self) -> None:
        while True:
            call = self._due.get()
            if self._is_closed:
                return
            try:
                call()
            except Exception:
                if not self._is_closed:
                    log.exception("uavwsn: a callback has failed")

    def close(self) -> None:
        """It waits for the one that is running."""
        self._is_closed = True
        self._due.put(lambda: None)
        if self.go_on_meanwhile:
            self._thread.join()


class ExecutorCallbacks:
    """In the default callback group of a user's node, like those of its subscriptions."""

    go_on_meanwhile = False

    def __init__(self, node: Node) -> None:
        self._node = node
        self._due = deque[Call]()
        self._guard = node.create_guard_condition(self._run_next)

    def run_later(self, call: Call) -> None:
        self._due.append(call)
        self._trigger()

    def _trigger(self) -> None:
        # Its node may have been destroyed first.
        with suppress(InvalidHandle):
            self._guard.trigger()

    def _run_next(self) -> None:
        """Only one, so that a backlog does not hold up the node's timers."""
        if self._due:
            call = self._due.popleft()
            self._trigger()
            call()

    def close(self) -> None:
        self._due.clear()
        self._node.destroy_guard_condition(self._guard)

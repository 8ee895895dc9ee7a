"""Supervising one process for a node whose loop must not wait for a disk."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from uavwsn.model.process import Process
from uavwsn.run.supervisor import Supervisor


class BackgroundSupervisor:
    """A `Supervisor` opens logs, reads them and loads programs, so it is given a thread."""

    def __init__(self, process: Process, logs: Path, warn: Callable[[str], None]) -> None:
        self._process = process
        self._supervisor = Supervisor(logs, warn)
        # Always the same thread, since a child is ended with the thread that started it.
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._last_step: Future[None] | None = None

    def keep_running(self) -> None:
        """The first call starts the process. A later one raises what `Supervisor.check` did."""
        if self._last_step is None:
            self._last_step = self._thread.submit(self._supervisor.start, self._process)
        elif self._last_step.done():
            self._last_step.result()
            self._last_step = self._thread.submit(self._supervisor.check)

    def stop(self) -> None:
        with self._thread:
            self._thread.submit(self._supervisor.stop).result()

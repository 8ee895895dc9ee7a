"""Starting, restarting and stopping the processes of `uavwsn fly`."""

import ctypes
import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from uavwsn.errors import InputError
from uavwsn.model.process import DISPLACED, REFUSED, SIMULATOR_PATIENCE_S, Process
from uavwsn.run.ending import cause_of_end, log_size
from uavwsn.run.restarts import Restarts

_STOP_PATIENCE_S = 15
_PR_SET_PDEATHSIG = 1


class ProcessFailed(Exception):
    """An essential process has ended, and cannot be started again."""


@dataclass
class _Child:
    process: Process
    log: Path
    # Kept open, so that a restart needs nothing of the disk.
    output: BinaryIO
    handle: subprocess.Popen[bytes]
    # Where the log of its present life begins.
    log_start: int
    # When it is to be started again, once it has ended.
    due_s: float | None = None


class Supervisor:
    def __init__(self, logs: Path, warn: Callable[[str], None]) -> None:
        self._logs, self._warn = logs, warn
        self._children: list[_Child] = []
        self._restarts = Restarts()
        self._prctl = ctypes.CDLL(None).prctl

    def start(self, process: Process) -> None:
        log = self._logs / f"{process.name}.log"
        try:
            log.parent.mkdir(parents=True, exist_ok=True)
            output = log.open("ab")
        except OSError as error:
            self._warn(f"cannot write {log}: {error.strerror}")
            output = Path(os.devnull).open("ab")  # noqa: SIM115
        start = log_size(log)
        self._children.append(_Child(process, log, output, self._spawn(process, output), start))

    def _spawn(self, process: Process, output: BinaryIO) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            process.command,
            env=os.environ | process.env,
            cwd=process.cwd,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            # Ctrl-C reaches only us, so that we choose the order of stopping.
            start_new_session=True,
            # If we are killed outright, the children still end.
            preexec_fn=lambda: self._prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
        )

    def check(self) -> None:
        """Restart what has died, or raise."""
        for child in list(self._children):
            if child.due_s is None and child.handle.poll() is not None:
                self._ended(child)
            elif child.due_s is not None and time.monotonic() >= child.due_s:
                self._restart(child)

    def _ended(self, child: _Child) -> None:
        process, code = child.process, child.handle.returncode
        _signal_group(child, signal.SIGKILL)
        why = cause_of_end(process, code, child.log, child.log_start)
        ends_run = self._restarts.ends_run(process, code)
        if process.restart and not ends_run:
            child.due_s = time.monotonic() + self._restarts.delay_s(process)
            said = f": {why}" if code > 0 else ""
            self._warn(f"{process.name} ended, and is being started again{said}")
            return
        self._children.remove(child)
        child.output.close()
        message = f"{process.name} stopped: {why}"
        if ends_run:
            raise InputError(message) if code in (REFUSED, DISPLACED) else ProcessFailed(message)
        self._warn(message)

    def _restart(self, child: _Child) -> None:
        child.log_start = log_size(child.log)
        try:
            child.handle, child.due_s = self._spawn(child.process, child.output), None
        except OSError as error:
            child.due_s = time.monotonic() + self._restarts.delay_s(child.process)
            self._warn(f"cannot start {child.process.name} again: {error.strerror}")

    def stop_flight(self) -> None:
        """Stop all but those that show its outcome."""
        self._stop_children([child for child in self._children if not child.process.shows_outcome])

    def stop(self) -> None:
        self._stop_children(list(self._children))

    def _stop_children(self, children: list[_Child]) -> None:
        running = [child for child in children if child.due_s is None]
        # Nodes first: they would take the end of a simulator for a failure.
        _stop([child for child in running if child.process.restart], _STOP_PATIENCE_S)
        _stop([child for child in running if not child.process.restart], SIMULATOR_PATIENCE_S)
        for child in children:
            self._children.remove(child)
            child.output.close()


def _stop(children: list[_Child], patience_s: float) -> None:
    for child in children:
        _signal_group(child, signal.SIGTERM)
    deadline_s = time.monotonic() + patience_s
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.handle.wait(max(deadline_s - time.monotonic(), 0))
        _signal_group(child, signal.SIGKILL)
        child.handle.wait()


def _signal_group(child: _Child, number: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(child.handle.pid, number)

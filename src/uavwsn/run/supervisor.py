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

from uavwsn.errors import InputError
from uavwsn.model.process import Process
from uavwsn.run.restarts import REFUSED, Restarts

_STOP_PATIENCE_S = 15
_PR_SET_PDEATHSIG = 1


class ProcessFailed(Exception):
    """An essential process cannot be kept going."""


@dataclass
class _Child:
    process: Process
    log: Path
    handle: subprocess.Popen[bytes]


class Supervisor:
    def __init__(self, logs: Path, warn: Callable[[str], None]) -> None:
        self._logs, self._warn = logs, warn
        self._children: list[_Child] = []
        self._restarts = Restarts()
        self._prctl = ctypes.CDLL(None).prctl

    def start(self, process: Process) -> None:
        log = self._logs / f"{process.name}.log"
        self._children.append(_Child(process, log, self._spawn(process, log)))

    def _spawn(self, process: Process, log: Path) -> subprocess.Popen[bytes]:
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("ab") as output:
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
        for child in [child for child in self._children if child.handle.poll() is not None]:
            code = child.handle.returncode
            if self._restarts.allow(child.process, code):
                self._warn(f"{child.process.name} ended, and is being started again")
                child.handle = self._spawn(child.process, child.log)
                continue
            self._children.remove(child)
            _signal_group(child, signal.SIGKILL)
            message = f"{child.process.name} stopped: {_last_line(child.log)} (see {child.log})"
            if child.process.essential:
                raise InputError(message) if code == REFUSED else ProcessFailed(message)
            self._warn(message)

    def stop(self) -> None:
        # Nodes first: an executor needs its vehicle in order to leave it safe.
        for nodes in (True, False):
            _stop([child for child in self._children if child.process.restart == nodes])
        self._children.clear()


def _stop(children: list[_Child]) -> None:
    for child in children:
        _signal_group(child, signal.SIGTERM)
    deadline_s = time.monotonic() + _STOP_PATIENCE_S
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.handle.wait(max(deadline_s - time.monotonic(), 0))
        _signal_group(child, signal.SIGKILL)
        child.handle.wait()


def _signal_group(child: _Child, number: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(child.handle.pid, number)


def _last_line(log: Path) -> str:
    lines = log.read_bytes()[-2000:].decode(errors="replace").strip().splitlines()
    return lines[-1].removeprefix("error: ") if lines else "it said nothing"

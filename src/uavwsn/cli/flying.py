"""Running and watching the processes of `uavwsn fly`."""

import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import nullcontext

from rich.console import Console
from rich.live import Live

from uavwsn.cli.outcome import conclude
from uavwsn.cli.progress import status_view
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.process import catch_stop_signals
from uavwsn.model.status import Status
from uavwsn.nodes.client.fleet import Fleet
from uavwsn.run.alarm_printer import AlarmPrinter
from uavwsn.run.description import Run
from uavwsn.run.narration import Narrator
from uavwsn.run.output import shielded
from uavwsn.run.supervisor import ProcessFailed, Supervisor

_LOOK_EVERY_S = 0.05
# The processes are checked at least this often.
_CHECK_EVERY_S = 0.5


def fly(run: Run, *, keep_running: bool) -> bool:
    """Run the processes until the flight ends, and say whether the whole job got done."""
    console = Console()
    must_stop = catch_stop_signals(signal.SIGHUP)
    for note in run.notes:
        console.out(note, highlight=False)
    os.environ.update(run.env)
    supervisor = Supervisor(run.folder.logs, lambda text: console.out(text, highlight=False))
    last_heard = None
    try:
        try:
            for process in run.processes:
                supervisor.start(process)
            # Output to a full disk must not end the run.
            with nullcontext() if console.is_terminal else shielded(sys.stdout.fileno()):
                last_heard = _watch(run, supervisor, console, must_stop, keep_running)
        except ProcessFailed as failure:
            console.out(f"error: {failure}", highlight=False)
        supervisor.stop_flight()
        return conclude(run, last_heard)
    finally:
        supervisor.stop()


def _watch(
    run: Run,
    supervisor: Supervisor,
    console: Console,
    must_stop: Callable[[], bool],
    keep_running: bool,
) -> Status | None:
    """Returns the last status of the flight."""
    narrator = Narrator()
    alarms = AlarmPrinter(console, repeats=not console.is_terminal)
    alarms.plan = load_plan(run.folder.plan)
    latest: Status | None = None
    live = Live(console=console, auto_refresh=False, transient=True)
    arrived = deque[Status](maxlen=1)
    with Fleet() as fleet, live:
        fleet.on_status(arrived.append)
        while not must_stop():
            supervisor.check()
            status = _next_status(arrived)
            if status and status.flight == run.flight:
                latest = status
                lines = narrator.events(status)
                if not console.is_terminal:
                    lines += narrator.changes(status)
                for line in lines:
                    console.out(line, highlight=False)
                alarms.hear(status)
                if status.is_over and not keep_running:
                    break
            else:
                alarms.tick()
            if latest and console.is_terminal:
                live.update(status_view(latest, alarms.standing), refresh=True)
    return latest


def _next_status(arrived: deque[Status]) -> Status | None:
    deadline_s = time.monotonic() + _CHECK_EVERY_S
    while not arrived and time.monotonic() < deadline_s:
        time.sleep(_LOOK_EVERY_S)
    return arrived.pop() if arrived else None

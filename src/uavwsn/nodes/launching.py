"""Starting a described run from a launch file. Only `ros2 launch` imports this."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
    TimerAction,
)
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription

from uavwsn.model.process import (
    CLOSING_PATIENCE_S,
    DISPLACED,
    FAREWELL_PATIENCE_S,
    REFUSED,
    SIMULATOR_PATIENCE_S,
    Process,
)
from uavwsn.nodes.launch_tree import names_passed, names_undeclared
from uavwsn.run.description import Run
from uavwsn.run.ending import cause_of_end, log_size
from uavwsn.run.launch_arguments import (
    Options,
    argument_of,
    launch_arguments,
    read_arguments,
    refuse_misspelt,
    refuse_repeated,
    refuse_unknown,
)
from uavwsn.run.options import OPTIONS, Overrides, blaming_options
from uavwsn.run.restarts import Restarts

# A node has this long to save its state after Ctrl-C, as under `uavwsn fly`.
_NODE_SIGTERM_S = 15
# And then `launch`'s own default.
_NODE_SIGKILL_S = 5


class _Launch:
    def __init__(self, run: Run, conclude: Callable[[Run], bool] | None) -> None:
        self._run = run
        self._conclude = conclude
        self._restarts = Restarts()
        self._running: dict[str, Process] = {}
        # Whether the job is done, once the flight has been closed.
        self._is_done: bool | None = None
        self._log_starts: dict[str, int] = {}
        self._failed: str | None = None
        self._refused = False

    def actions(self) -> list[Any]:
        run = self._run
        return [
            *(SetEnvironmentVariable(name, value) for name, value in run.env.items()),
            *(LogInfo(msg=note) for note in run.notes),
            *(self._start(process) for process in [*run.processes, run.monitor] if process),
        ]

    def _start(self, process: Process) -> ExecuteProcess:
        self._running[process.name] = process
        command = list(process.command)
        sigterm_s = _NODE_SIGTERM_S if process.restart else SIMULATOR_PATIENCE_S
        sigkill_s = _NODE_SIGKILL_S if process.restart else SIMULATOR_PATIENCE_S
        if process.shows_outcome:
            sigterm_s += CLOSING_PATIENCE_S + FAREWELL_PATIENCE_S
        if not process.restart:
            # Simulators talk a great deal, so that goes to a log of their own.
            log = self._log(process)
            log.parent.mkdir(parents=True, exist_ok=True)
            self._log_starts[process.name] = log_size(log)
            command = ["sh", "-c", 'exec "$@" >>"$0" 2>&1', str(log), *command]
        return ExecuteProcess(
            cmd=command,
            name=process.name,
            cwd=str(process.cwd) if process.cwd else None,
            additional_env=process.env,
            output="both",
            # So that its alarms have colour and the bell.
            emulate_tty=process is self._run.monitor and sys.stdout.isatty(),
            sigterm_timeout=str(sigterm_s),
            sigkill_timeout=str(sigkill_s),
            on_exit=lambda event, context: self._ended(process, event.returncode, context),
        )

    def _log(self, process: Process) -> Path:
        return self._run.folder.logs / f"{process.name}.log"

    def _ended(self, process: Process, code: int, context: LaunchContext) -> list[Any]:
        del self._running[process.name]
        wind_up = OpaqueFunction(function=self._wind_up)
        if context.is_shutdown:
            return [wind_up]
        said = f"{process.name} stopped"
        if not process.restart:
            start = self._log_starts[process.name]
            said += f": {cause_of_end(process, code, self._log(process), start)}"
        if self._restarts.ends_run(process, code):
            ended_on_purpose = process.restart and code == 0
            self._failed = None if ended_on_purpose else said
            self._refused = code in (REFUSED, DISPLACED)
            told = [] if process.restart else [LogInfo(msg=f"error: {said}")]
            return [*told, Shutdown(reason=f"{process.name} ended"), wind_up]
        if not process.restart:
            return [LogInfo(msg=said)]
        # The pause lets a Ctrl-C that ended it reach us too, which cancels the timer.
        delay_s = max(self._restarts.delay_s(process), 0.5)
        again = OpaqueFunction(function=lambda _: [self._start(process)])
        return [TimerAction(period=delay_s, actions=[again])]

    def _wind_up(self, _context: LaunchContext) -> None:
        """Close the flight once its processes have ended, and end once all have."""
        if not all(process.shows_outcome for process in self._running.values()):
            return
        if self._is_done is None and not self._refused:
            self._is_done = self._conclude is None or self._conclude(self._run)
        if self._running:
            return
        if self._refused:
            raise SystemExit(REFUSED)
        # Raising is the only way to give `ros2 launch` a status other than 0.
        if self._failed or not self._is_done:
            raise RuntimeError(self._failed or "the flight ended with something missing")


def describe(
    kind: type[Options],
    make_run: Callable[[Options, Overrides], Run],
    conclude: Callable[[Run], bool] | None = None,
) -> LaunchDescription:
    """A launch file whose arguments are this `kind` of options.

    `conclude` is called once the flight's processes have ended, and says whether the job is done.
    """
    description = LaunchDescription(
        DeclareLaunchArgument(name, default_value=each.default, description=each.description)
        for name, each in launch_arguments(kind).items()
    )

    def start(context: LaunchContext) -> list[Any]:
        values = context.launch_configurations
        refuse_unknown(kind, names_passed(description, context))
        refuse_misspelt(kind, names_undeclared(context), values)
        refuse_repeated(kind, context.argv)
        options, overrides = read_arguments(kind, values)
        with blaming_options(overrides, argument_of):
            run = make_run(options, overrides)
        # A file that includes this one may have set them for a purpose of its own.
        names = [OPTIONS[key].name for key in overrides]
        used = [LogInfo(msg=f"Using {argument_of(name)}{values[name]}") for name in names]
        return [*used, *_Launch(run, conclude).actions()]

    description.add_action(OpaqueFunction(function=start))
    return description

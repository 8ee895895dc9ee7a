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

from uavwsn.errors import InputError
from uavwsn.model.process import DISPLACED, REFUSED, SIMULATOR_PATIENCE_S, Process
from uavwsn.run.description import GroundOptions, Run
from uavwsn.run.ending import cause_of_end, log_size
from uavwsn.run.processes import Console
from uavwsn.run.restarts import Restarts

# Name: (default, description). No default makes it required.
Declared = dict[str, tuple[str | None, str]]

KEY_ARGUMENTS: Declared = {
    "key_file": ("", "The fleet key; else the file that UAVWSN_KEY_FILE names"),
    "no_key": ("false", "Fly real aircraft without a fleet key"),
    "params_file": ("", "ROS parameters that override config/nodes.yaml"),
}
AUTOPILOT_ARGUMENTS: Declared = {
    "write_parameters": ("false", "Let preflight correct a real autopilot's parameters"),
    "signing": ("false", "Sign MAVLink with the fleet key"),
}
PEERS_ARGUMENT: Declared = {
    "peers": ("", "Comma-separated addresses of the other side, where there is no multicast")
}
GROUND_ARGUMENTS: Declared = {
    "uavs": ("", "A number or auto, instead of the scenario's"),
    "range": ("", "The sensors' range in metres, instead of the scenario's"),
    "out": ("run", "Folder for the plan, logs and readings"),
    "console": ("true", "Serve the operator's page"),
    "console_host": ("127.0.0.1", "Its address; any but loopback needs a token"),
    "console_port": ("8080", "Its port"),
    "console_token_file": ("", "File with its token"),
    "rviz": ("false", "Show the flight in RViz"),
    "new_flight": ("false", "Do not carry on with real UAVs' unfinished flight"),
    **KEY_ARGUMENTS,
}


class Arguments:
    def __init__(self, context: LaunchContext) -> None:
        self._values: dict[str, str] = context.launch_configurations

    def text(self, name: str) -> str:
        return self._values[name].strip()

    def path(self, name: str) -> Path | None:
        return Path(self.text(name)).expanduser().absolute() if self.text(name) else None

    def required_path(self, name: str) -> Path:
        if path := self.path(name):
            return path
        raise InputError(f"{name}:= needs a path")

    def names(self, name: str) -> list[str]:
        return self.text(name).replace(",", " ").replace(";", " ").split()

    def flag(self, name: str) -> bool:
        if self.text(name).lower() not in ("true", "false", "1", "0"):
            raise InputError(f"{name}:={self.text(name)} must be true or false")
        return self.text(name).lower() in ("true", "1")

    def number(self, name: str) -> float:
        try:
            return float(self.text(name))
        except ValueError:
            raise InputError(f"{name}:={self.text(name)} must be a number") from None

    def overrides(self) -> dict[str, str]:
        given = {"fleet.uavs": self.text("uavs"), "field.range_m": self.text("range")}
        return {key: value for key, value in given.items() if value}

    def ground_options(self) -> GroundOptions:
        port = int(self.number("console_port"))
        console = Console(self.text("console_host"), port, self.path("console_token_file"))
        return GroundOptions(
            out=self.required_path("out"),
            key_file=self.path("key_file"),
            no_key=self.flag("no_key"),
            console=console if self.flag("console") else None,
            params_file=self.path("params_file"),
            new_flight=self.flag("new_flight"),
            keep_running=self.flag("keep_running"),
            rviz=self.flag("rviz"),
        )


class _Launch:
    def __init__(self, run: Run, conclude: Callable[[Run], bool] | None) -> None:
        self._run, self._conclude = run, conclude
        self._restarts = Restarts()
        self._running = 0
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
        self._running += 1
        command = list(process.command)
        if not process.restart:
            # Simulators talk a great deal, so that goes to a log of their own.
            log = self._log(process)
            log.parent.mkdir(parents=True, exist_ok=True)
            self._log_starts[process.name] = log_size(log)
            command = ["sh", "-c", 'exec "$@" >>"$0" 2>&1', str(log), *command]
        return ExecuteProcess(
            cmd=command,
            name=process.name,
            cwd=process.cwd and str(process.cwd),
            additional_env=process.env,
            output="both",
            # So that its alarms have colour and the bell.
            emulate_tty=process is self._run.monitor and sys.stdout.isatty(),
            sigterm_timeout="15" if process.restart else str(SIMULATOR_PATIENCE_S),
            sigkill_timeout="5" if process.restart else str(SIMULATOR_PATIENCE_S),
            on_exit=lambda event, context: self._ended(process, event.returncode, context),
        )

    def _log(self, process: Process) -> Path:
        return self._run.folder.logs / f"{process.name}.log"

    def _ended(self, process: Process, code: int, context: LaunchContext) -> list[Any]:
        self._running -= 1
        if context.is_shutdown:
            return [] if self._running else [OpaqueFunction(function=self._finish)]
        said = f"{process.name} stopped"
        if not process.restart:
            start = self._log_starts[process.name]
            said += f": {cause_of_end(process, code, self._log(process), start)}"
        if self._restarts.ends_run(process, code):
            self._failed = said if code or not process.restart else None
            self._refused = code in (REFUSED, DISPLACED)
            last = [] if self._running else [OpaqueFunction(function=self._finish)]
            told = [] if process.restart else [LogInfo(msg=f"error: {said}")]
            return [*told, Shutdown(reason=f"{process.name} ended"), *last]
        if not process.restart:
            return [LogInfo(msg=said)]
        # The pause lets a Ctrl-C that ended it reach us too, which cancels the timer.
        delay_s = max(self._restarts.delay_s(process), 0.5)
        again = OpaqueFunction(function=lambda _: [self._start(process)])
        return [TimerAction(period=delay_s, actions=[again])]

    def _finish(self, _context: LaunchContext) -> None:
        if self._refused:
            raise SystemExit(REFUSED)
        done = self._conclude is None or self._conclude(self._run)
        # Raising is the only way to give `ros2 launch` a status other than 0.
        if self._failed or not done:
            raise RuntimeError(self._failed or "the flight ended with something missing")


def describe(
    declared: Declared,
    make_run: Callable[[Arguments], Run],
    conclude: Callable[[Run], bool] | None = None,
) -> LaunchDescription:
    """`conclude` is called once every process has ended, and says whether the job is done."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in declared.items()
    ]

    def start(context: LaunchContext) -> list[Any]:
        return _Launch(make_run(Arguments(context)), conclude).actions()

    return LaunchDescription([*arguments, OpaqueFunction(function=start)])

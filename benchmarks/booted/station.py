"""The ground station, and an operator who sends the commands that it asks for and no others."""

import time
from contextlib import ExitStack
from pathlib import Path

from support.network import Host
from support.runs import UAVWSN, Started
from support.split import PROBE, clean_environment

from uavwsn.model.status import Status

# Enough of the probe's output to hold its last whole line.
TAIL_BYTES = 60_000


class Station:
    def __init__(self, stack: ExitStack, host: Host, launch: list[str], folder: Path) -> None:
        """`folder` is the ground station's, from `uavwsn deploy`."""
        self.out = folder / "campaign"
        self.starts_s: list[float] = []
        self.flights = 0
        self._host = host
        self._launch = launch
        self._folder = folder
        self._running = stack.enter_context(ExitStack())
        self._probe: Started | None = None

    def begin_flight(self) -> None:
        self.stop()
        self.flights += 1
        arguments = ["scenario:=scenario.yaml", "out:=campaign", "console:=false"]
        command = [*self._launch, "ground_station.launch.py", *arguments]
        self._running.enter_context(self._started(f"flight{self.flights}", command))
        self._probe = self._running.enter_context(self._started("probe", PROBE))

    def stop(self) -> None:
        self._running.close()

    def status(self) -> Status | None:
        assert self._probe
        with self._probe.log.open("rb") as log:
            log.seek(max(self._probe.log.stat().st_size - TAIL_BYTES, 0))
            lines = [line for line in log.read().split(b"\n")[:-1] if line.startswith(b'{"format')]
        return Status.model_validate_json(lines[-1]) if lines else None

    def operate(self, status: Status) -> None:
        command = status.uavs[0].waiting_for
        if command is None:
            return
        sent_s = time.monotonic()
        words = [command] if command == "start" else [command, "uav1"]
        with self._started("command", [*UAVWSN, "command", *words, "--timeout", 60]) as sender:
            if sender.wait() == 0 and command == "start":
                self.starts_s.append(sent_s)
        # So that the next status knows of it.
        time.sleep(2)

    def _started(self, name: str, command: list) -> Started:
        env = clean_environment() | {"UAVWSN_KEY_FILE": str(self._folder / "fleet.key")}
        inside = [*self._host.prefix, "env", "-C", self._folder, *command]
        return Started(inside, env, self._folder / f"{name}.log")

"""A head's battery, as a file or a command of the user's gives it."""

import logging
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from uavwsn.programs import ProgramFailed, output_of
from uavwsn.wording import one_line, quoted

log = logging.getLogger(__name__)

_PERIOD_S = 60.0
_COMMAND_TIMEOUT_S = 10.0
_MOST_CHARACTERS = 4096
# The problem goes into a remark, which has little room.
_PROBLEM_CHARACTERS = 120
# No head's battery has more volts. So a larger bare number is in mV, or else in µV.
_MOST_V = 100
_NUMBER = r"\d+(?:[.,]\d+)?"
_WITH_UNIT = re.compile(rf"(?<![\w.,-])({_NUMBER}) ?(%|[muµ]?V\b)", re.IGNORECASE)
_VOLTS = {"v": 1, "mv": 1e-3, "uv": 1e-6, "µv": 1e-6}


class BatteryState(NamedTuple):
    voltage_v: float | None = None
    charge_percent: float | None = None
    # Why neither is known.
    problem: str = ""


def battery_state(text: str, *, is_charge: bool = False) -> BatteryState:
    """Raises ValueError. `is_charge` says what a bare number is."""
    text = text.strip()
    if re.fullmatch(_NUMBER, text):
        text += "%" if is_charge else _unit_by_size(_number(text))
    figures = [(_number(number), unit.lower()) for number, unit in _WITH_UNIT.findall(text)]
    volts = [number * _VOLTS[unit] for number, unit in figures if unit != "%"]
    percents = [number for number, unit in figures if unit == "%"]
    is_possible = all(v <= _MOST_V for v in volts) and all(p <= 100 for p in percents)
    if not figures or len(volts) > 1 or len(percents) > 1 or not is_possible:
        raise ValueError(f"gives {quoted(text)}, and not a figure such as 12.4 V or 87 %")
    return BatteryState(next(iter(volts), None), next(iter(percents), None))


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _unit_by_size(number: float) -> str:
    if number <= _MOST_V:
        return "V"
    return "mV" if number <= 1000 * _MOST_V else "uV"


def from_file(path: Path) -> BatteryState:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        # As in Linux's /sys/class/power_supply.
        return battery_state(file.read(_MOST_CHARACTERS), is_charge=path.name == "capacity")


def from_command(command: str) -> BatteryState:
    return battery_state(output_of(["/bin/sh", "-c", command], _COMMAND_TIMEOUT_S))


class BatteryWatch:
    """Reads in a thread, since a bus or a command may hang while a UAV waits."""

    def __init__(self, read: Callable[[], BatteryState]) -> None:
        self.state = BatteryState()
        self._read = read
        self._closed = threading.Event()
        self._has_read = threading.Event()
        threading.Thread(target=self._work, daemon=True).start()
        # A UAV that has woken the head asks at once, and only once.
        self._has_read.wait(_COMMAND_TIMEOUT_S)

    def _work(self) -> None:
        while not self._closed.is_set():
            try:
                self.state = self._read()
            except OSError as error:
                self._fail(f"cannot be read: {error.strerror}")
            except (ValueError, ProgramFailed) as error:
                self._fail(str(error))
            self._has_read.set()
            self._closed.wait(_PERIOD_S)

    def _fail(self, how: str) -> None:
        problem = one_line(f"its battery's gauge {how}")[:_PROBLEM_CHARACTERS]
        if problem != self.state.problem:
            log.error("%s", problem)
        self.state = BatteryState(problem=problem)

    def close(self) -> None:
        self._closed.set()

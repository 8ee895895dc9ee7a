"""Alarms on the terminal, or in whatever the output goes to."""

import time
from collections.abc import Callable

from rich.console import Console
from rich.text import Text

from uavwsn.formats.alarms import ShownAlarm, shown_alarms
from uavwsn.model.plan import Plan
from uavwsn.model.status import Status

REPEAT_S = 30.0


def alarm_text(alarm: ShownAlarm, label: str = "ALARM") -> Text:
    return Text(f"{label} {alarm.line}", style="bold bright_white on red")


def print_line(console: Console, text: Text) -> None:
    """Unwrapped, so that a search of a log finds all of it, and in any encoding."""
    printable = text.plain.encode(console.encoding, "replace").decode(console.encoding)
    console.print(Text(printable, style=text.style), soft_wrap=True)


class AlarmPrinter:
    """Prints each alarm when it is raised and when it clears. Call `tick` also without news."""

    def __init__(
        self, console: Console, *, repeats: bool, clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        """Without a live view that keeps them in sight, `repeats` prints them now and then."""
        self.plan: Plan | None = None
        self._console, self._repeats, self._clock_s = console, repeats, clock_s
        self._status: Status | None = None
        self._heard_s = 0.0
        # Each with the time when it was last printed.
        self._standing: dict[str, tuple[ShownAlarm, float]] = {}

    @property
    def standing(self) -> list[ShownAlarm]:
        return [alarm for alarm, _ in self._standing.values()]

    def hear(self, status: Status) -> None:
        self._status, self._heard_s = status, self._clock_s()
        self.tick()

    def tick(self) -> None:
        if self._status is None:
            return
        now_s, before, self._standing = self._clock_s(), self._standing, {}
        for alarm in shown_alarms(self._status, self.plan, now_s - self._heard_s):
            _, told_s = before.pop(alarm.key, (None, None))
            if told_s is None or (self._repeats and now_s - told_s >= REPEAT_S):
                label = "ALARM" if told_s is None else "ALARM (still)"
                print_line(self._console, alarm_text(alarm, label))
                self._console.bell()
                told_s = now_s
            self._standing[alarm.key] = alarm, told_s
        for alarm, _ in before.values():
            print_line(self._console, Text(f"Alarm cleared: {alarm.text}", style="green"))

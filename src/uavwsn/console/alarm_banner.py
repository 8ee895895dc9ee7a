"""The banner of alarms, with the page's title and the sound."""

from collections.abc import Sequence
from dataclasses import asdict

from nicegui import ui

from uavwsn.formats.alarms import SILENCE_S, ShownAlarm


class AlarmBanner(ui.element, component="alarm_banner.js"):
    """It raises an alarm of its own if `show` stops reaching it while aircraft are airborne."""

    def __init__(self) -> None:
        super().__init__()
        self._props.update(alarms=[], airborne=False, beat=0, patience=SILENCE_S)

    def show(self, alarms: Sequence[ShownAlarm], airborne: bool) -> None:
        shown = [asdict(alarm) for alarm in alarms]
        self._props.update(alarms=shown, airborne=airborne, beat=self._props["beat"] + 1)
        self.update()

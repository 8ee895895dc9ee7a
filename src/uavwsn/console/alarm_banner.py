"""The banner of alarms, with the page's title and the sound."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from uavwsn.console.part import PagePart
from uavwsn.console.words import in_button_words
from uavwsn.formats.alarms import ShownAlarm


class AlarmBanner(PagePart, component="alarm_banner.js"):
    """It raises an alarm of its own if the page is cut off while aircraft are airborne."""

    def __init__(self) -> None:
        super().__init__()
        self._set(alarms=[])

    def show(self, alarms: Sequence[ShownAlarm]) -> None:
        worded = (replace(alarm, action=in_button_words(alarm.action)) for alarm in alarms)
        self._set(alarms=[asdict(alarm) for alarm in worded])

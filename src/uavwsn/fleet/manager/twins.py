"""Noticing that two companions use one name, as a spare airframe and the old one may."""

import math
from typing import NamedTuple

from uavwsn.model.flight import UavReport

# Ten reports. An executor that was heard this recently is taken to be still running.
_RUNNING_S = 5.0


class _Speaker(NamedTuple):
    heard_s: float
    armed: bool


class TwinDetector:
    """Follows the executors that report under one UAV's name."""

    def __init__(self) -> None:
        # By executor, the one that spoke last at the end.
        self._speakers: dict[str, _Speaker] = {}
        self._twin_until_s = -math.inf

    def hear(self, now_s: float, report: UavReport) -> None:
        running = {
            executor: speaker
            for executor, speaker in self._speakers.items()
            if now_s - speaker.heard_s < _RUNNING_S
        }
        # Another has spoken since this one last did. After a restart, the old one never does.
        if report.executor in running and report.executor != list(self._speakers)[-1]:
            self._twin_until_s = now_s + _RUNNING_S
        running.pop(report.executor, None)
        running[report.executor] = _Speaker(now_s, report.armed)
        self._speakers = running

    def counts(self, report: UavReport) -> bool:
        """Whether to believe the report just heard. Of two aircraft, the armed one counts."""
        return report.armed or not any(speaker.armed for speaker in self._speakers.values())

    def has_twin(self, now_s: float) -> bool:
        return now_s <= self._twin_until_s

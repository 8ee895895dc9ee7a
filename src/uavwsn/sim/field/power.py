"""A simulated head that switches off, and is switched on by a UAV's call or by its timetable."""

import math

from uavwsn.model.head_kind import HeadKind
from uavwsn.pickup.head.visit import USUAL_WAIT_S, VisitWatch


class HeadPower:
    """All its times are the simulation's, which `day_offset_s` turns into times of day."""

    def __init__(self, kind: HeadKind) -> None:
        self._kind = kind
        # When it was switched on. None while it is off.
        self._on_s: float | None = None
        self._off_s = -math.inf
        self._shuts_s = math.inf

    @property
    def up_s(self) -> float:
        """When it answers, or will."""
        return math.inf if self._on_s is None else self._on_s + self._kind.boot_s

    def hear_call(self, now_s: float) -> None:
        if self._on_s is None:
            self._on_s = now_s

    def follow_timetable(self, now_s: float, day_offset_s: float) -> None:
        """One that has switched itself off stays so for the rest of that window."""
        for window in self._kind.open_windows if self._on_s is None else ():
            open_s = window.open_for_s(now_s + day_offset_s)
            if open_s is not None and now_s - open_s > self._off_s:
                self._on_s = now_s - open_s
                self._shuts_s = self._on_s + window.length_s

    def switch_off_if_done(self, now_s: float, visit: VisitWatch) -> bool:
        """It keeps to the rule of `uavwsn head --when-done`, and to the end of its window."""
        wait_s = math.inf if self._kind.windows else USUAL_WAIT_S
        if now_s < self._shuts_s and not visit.ending(wait_s):
            return False
        self._on_s = None
        self._off_s = min(now_s, self._shuts_s - 1)
        return True

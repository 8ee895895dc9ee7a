"""A simulated head that switches off, and is switched on by a UAV's call or by its timetable."""

import math

from uavwsn.model.head_kind import HeadKind
from uavwsn.pickup.head.visit import RECEIPT_S, USUAL_WAIT_S, VisitWatch


class HeadPower:
    """All its times are the simulation's, which `day_offset_s` turns into times of day."""

    def __init__(self, kind: HeadKind) -> None:
        self._kind = kind
        # When it was switched on. None while it is off.
        self._on_s: float | None = None
        # The end of the window in which it last was.
        self._shuts_s = -math.inf

    @property
    def up_s(self) -> float:
        """When it answers, or will."""
        return math.inf if self._on_s is None else self._on_s + self._kind.boot_s

    def hear_call(self, now_s: float) -> None:
        if self._on_s is None:
            self._on_s = now_s

    def follow_timetable(self, now_s: float, day_offset_s: float) -> None:
        """One that has switched itself off stays so for the rest of that window."""
        if now_s < self._shuts_s:
            return
        for window in self._kind.open_windows:
            open_s = window.open_for_s(now_s + day_offset_s)
            if open_s is not None:
                self.hear_call(now_s - open_s)
                self._shuts_s = now_s - open_s + window.length_s

    def switch_off_if_done(self, now_s: float, visit: VisitWatch) -> bool:
        """As `uavwsn head --when-done` does."""
        wait_s = USUAL_WAIT_S
        if self._kind.windows:
            wait_s = math.inf if now_s < self._shuts_s else RECEIPT_S
        if not visit.ending(wait_s):
            return False
        self._on_s = None
        return True

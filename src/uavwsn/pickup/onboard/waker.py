"""Calls each head that is switched off early enough that it is up when the UAV comes."""

import math
from collections.abc import Collection, Mapping

from uavwsn.model.flight import WAKE_REPEAT_S, Assignment, UavReport, UavState
from uavwsn.model.geo import span_m
from uavwsn.model.scenario import RadioSettings
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.look_ahead import LookAhead
from uavwsn.pickup.onboard.wake_radio import WakeRadio

_ON_ITS_WAY = (
    UavState.TAKING_OFF,
    UavState.FLYING,
    UavState.COLLECTING,
    UavState.PAUSED,
    UavState.GIVING_WAY,
    UavState.TAKEN_OVER,
)


class Waker:
    def __init__(self, radio: RadioSettings, wake_radio: WakeRadio, speedup: float) -> None:
        self._radio = radio
        self._wake_radio = wake_radio
        self._repeat_s = WAKE_REPEAT_S / speedup
        self._assignment: Assignment | None = None
        self._called_s: dict[str, float] = {}

    @property
    def has_heads(self) -> bool:
        return bool(self._assignment and self._assignment.woken)

    @property
    def problem(self) -> str:
        return self._wake_radio.problem if self.has_heads else ""

    def assign(self, assignment: Assignment) -> None:
        """The same one may come again, with the sortie that the stored copy lacks."""
        if self._assignment is None or assignment.serial >= self._assignment.serial:
            self._assignment = assignment

    def follow(
        self,
        now_s: float,
        report: UavReport,
        left_bytes: Mapping[str, int],
        answering: Collection[str],
    ) -> None:
        """`left_bytes` is what each head that is not done has to give, as far as is known."""
        assignment = self._assignment
        is_piloted_on_ground = report.state == UavState.TAKEN_OVER and not report.airborne
        if not (assignment and report.position) or is_piloted_on_ground:
            return
        if report.state not in _ON_ITS_WAY:
            return
        left_out = {*report.given_up, *report.put_off}
        wanted = {id_: size for id_, size in left_bytes.items() if id_ not in left_out}
        ahead = LookAhead(self._radio, assignment, report, wanted)
        for head in assignment.heads:
            is_silent = head.id in wanted and head.id not in answering
            has_waited = now_s - self._called_s.get(head.id, -math.inf) >= self._repeat_s
            if is_silent and has_waited and self._is_due(head, assignment, report, ahead):
                self._called_s[head.id] = now_s
                self._wake_radio.call(now_s, head)

    def _is_due(
        self, head: Head, assignment: Assignment, report: UavReport, ahead: LookAhead
    ) -> bool:
        woken = assignment.woken.get(head.id)
        if woken is None or report.position is None:
            return False
        at_head = (*head.position, head.ground_m - assignment.uav.ground_m)
        if span_m(report.position, at_head) > woken.range_m:
            return False
        sortie = assignment.sortie
        if sortie is None or report.state == UavState.TAKEN_OVER:
            # Nobody knows where it is going.
            return True
        stops = [stop for stop in sortie.stops if head.id in stop.heads]
        own_points = [sortie.waypoints[stop.path_index] for stop in stops]
        # With time for one call to be lost.
        lead_s = woken.boot_s + self._radio.join_s + WAKE_REPEAT_S
        return any(
            place in own_points or ahead.is_gate_open(head, place) for place in ahead.places(lead_s)
        )

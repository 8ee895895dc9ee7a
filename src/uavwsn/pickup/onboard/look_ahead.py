"""Where a UAV could be in the next moments, if every head on its way answered at once."""

import math
from collections.abc import Iterator, Mapping

from uavwsn.model.document import Waypoint
from uavwsn.model.flight import Assignment, UavReport
from uavwsn.model.geo import between, span_m
from uavwsn.model.plan import Sortie
from uavwsn.model.scenario import RadioSettings
from uavwsn.model.site import Head
from uavwsn.radio.link import gate_opens_dbm, head_rx_dbm

# The way ahead is looked at in so many steps.
_STEPS = 30


class LookAhead:
    def __init__(
        self,
        radio: RadioSettings,
        assignment: Assignment,
        report: UavReport,
        left_bytes: Mapping[str, int],
    ) -> None:
        """`left_bytes` is what each head that is still wanted has to give."""
        self._radio = radio
        self._uav = assignment.uav
        self._sortie = assignment.sortie
        self._report = report
        self._heads = {head.id: head for head in assignment.heads if head.id in left_bytes}
        self._left_bytes = left_bytes
        self._places_within: dict[float, list[Waypoint]] = {}

    def is_gate_open(self, head: Head, place: Waypoint) -> bool:
        rx_dbm = head_rx_dbm(self._radio, head, place[:2], self._uav.ground_m + place[2])
        return rx_dbm + max(head.offset_db, 0) >= gate_opens_dbm(self._radio)

    def places(self, within_s: float) -> list[Waypoint]:
        """Worked out once for all the heads that take equally long to boot."""
        if within_s not in self._places_within:
            self._places_within[within_s] = list(self._walk(within_s))
        return self._places_within[within_s]

    def _walk(self, within_s: float) -> Iterator[Waypoint]:
        """From where it is, in steps. At each stop it stays until the data there could be taken."""
        sortie, report = self._sortie, self._report
        assert sortie and report.position
        step_s = within_s / _STEPS
        place = report.position
        time_s = 0.0
        yield place
        for goal, heads in self._goals(sortie, report):
            needs_s = sum(8 * self._left_bytes[h.id] for h in heads) / self._radio.best_rate_bps
            while time_s < within_s:
                away_m = span_m(place, goal)
                if not away_m or all(self.is_gate_open(head, place) for head in heads):
                    if needs_s < step_s and (sortie.open_sky or not away_m):
                        break
                    needs_s -= step_s
                step_m = self._uav.speed_mps * step_s
                place = between(place, goal, step_m / away_m) if away_m > step_m else goal
                # The last step to a point is shorter, unless it waits there.
                time_s += min(away_m / self._uav.speed_mps or math.inf, step_s)
                yield place

    def _goals(self, sortie: Sortie, report: UavReport) -> Iterator[tuple[Waypoint, list[Head]]]:
        """The points to fly to, each with the heads that are wanted there."""
        stops = {stop.path_index: stop for stop in sortie.stops}
        first = report.next_path_index if report.sortie_id == sortie.id else 0
        for index, point in enumerate(sortie.waypoints):
            head_ids = stops[index].heads if index in stops else ()
            heads = [self._heads[id_] for id_ in head_ids if id_ in self._heads]
            if heads or (index >= first and not sortie.open_sky):
                yield point, heads

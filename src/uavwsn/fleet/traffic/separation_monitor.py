"""The least separation flown, from reports that come at different times."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from uavwsn.fleet.traffic.predicted_path import Point, between
from uavwsn.fleet.traffic.track import Fix, Track
from uavwsn.model.legs import project


class SeparationMonitor:
    def __init__(self) -> None:
        self.least_m: float | None = None
        # For each pair that was last measured, the vector from the second UAV to the first.
        self._gaps: dict[tuple[str, str], Point] = {}

    def measure(self, tracks: Iterable[Track]) -> None:
        """Compare each pair at the newest time for which both positions are known."""
        reach_m = {
            track: track.reach_m() for track in tracks if track.fixes and not track.is_silent
        }
        earlier_gaps = self._gaps
        self._gaps = {}
        for a, b in combinations(reach_m, 2):
            least_m = math.inf if self.least_m is None else self.least_m
            # Most pairs are too far apart to matter.
            if math.dist(a.fixes[-1].point, b.fixes[-1].point) > least_m + reach_m[a] + reach_m[b]:
                continue
            gap = _newest_gap(a.fixes, b.fixes)
            if gap is None:
                continue
            self._gaps[a.id, b.id] = gap
            earlier_gap = earlier_gaps.get((a.id, b.id), gap)
            self.least_m = min(least_m, _closest_approach_m(earlier_gap, gap))


def _newest_gap(a: Sequence[Fix], b: Sequence[Fix]) -> Point | None:
    """The vector between two UAVs at the newest time that both have fixes for, if there is one."""
    time_s = min(a[-1].time_s, b[-1].time_s)
    if time_s < max(a[0].time_s, b[0].time_s):
        return None
    at_a = _point_at(a, time_s)
    at_b = _point_at(b, time_s)
    return at_a[0] - at_b[0], at_a[1] - at_b[1], at_a[2] - at_b[2]


def _closest_approach_m(earlier_gap: Point, gap: Point) -> float:
    """The least distance between two measurements, if both UAVs flew straight meanwhile."""
    change = np.array([(earlier_gap, gap)])
    return project(np.zeros(3), change).distances_m.item()


def _point_at(fixes: Sequence[Fix], time_s: float) -> Point:
    """Where a UAV was, by interpolation."""
    later = fixes[-1]
    for earlier in reversed(fixes):
        if earlier.time_s <= time_s:
            interval_s = later.time_s - earlier.time_s
            if interval_s == 0:
                return earlier.point
            return between(earlier.point, later.point, (time_s - earlier.time_s) / interval_s)
        later = earlier
    return later.point

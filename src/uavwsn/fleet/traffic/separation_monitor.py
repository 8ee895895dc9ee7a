"""The least separation flown, from reports that come at different times."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from uavwsn.fleet.traffic.predicted_path import Point, between
from uavwsn.fleet.traffic.track import Track
from uavwsn.model.legs import project


class SeparationMonitor:
    def __init__(self) -> None:
        self.least_m: float | None = None
        self._gaps: dict[tuple[str, str], Point] = {}

    def measure(self, tracks: Iterable[Track]) -> None:
        """Compare each pair at the newest time for which both positions are known."""
        flying = [(c, c.reach_m()) for c in tracks if c.fixes and not c.silent]
        before, self._gaps = self._gaps, {}
        for (a, a_reach_m), (b, b_reach_m) in combinations(flying, 2):
            least_m = math.inf if self.least_m is None else self.least_m
            if math.dist(a.fixes[-1][1], b.fixes[-1][1]) > least_m + a_reach_m + b_reach_m:
                continue
            time_s = min(a.fixes[-1][0], b.fixes[-1][0])
            if time_s < max(a.fixes[0][0], b.fixes[0][0]):
                continue
            p, q = _fix_at(a.fixes, time_s), _fix_at(b.fixes, time_s)
            gap = self._gaps[a.id, b.id] = (p[0] - q[0], p[1] - q[1], p[2] - q[2])
            # They may have been closest between two reports.
            closing = np.array([(before.get((a.id, b.id), gap), gap)])
            self.least_m = min(least_m, project(np.zeros(3), closing).distances_m.item())


def _fix_at(fixes: Sequence[tuple[float, Point]], time_s: float) -> Point:
    later_s, later = fixes[-1]
    for earlier_s, earlier in reversed(fixes):
        if earlier_s <= time_s:
            return between(earlier, later, (time_s - earlier_s) / (later_s - earlier_s or 1))
        later_s, later = earlier_s, earlier
    return later

"""From where one UAV can serve each head."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from uavwsn.model.legs import STRAY_M
from uavwsn.model.scenario import RadioSettings
from uavwsn.model.site import Head
from uavwsn.planning.airspace.area import distance_limit
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.airspace.path_finder import PathFinder
from uavwsn.radio.coverage import RIM_M, safe_radius_m
from uavwsn.radio.link import bytes_per_s, hold_s, rx_dbm
from uavwsn.wording import distance

_RINGS = np.linspace(0, 1, 9)[1:]
_BEARINGS = np.linspace(0, 2 * math.pi, 16, endpoint=False)
_ROSE = _RINGS[:, None, None] * np.column_stack((np.cos(_BEARINGS), np.sin(_BEARINGS)))
# Of a UAV over a head, finely where the radius bends most.
_HEIGHTS_M = np.concatenate(
    (np.arange(-1000, 0, 20), np.arange(0, 300, 2), np.arange(300, 2000, 20))
)


@lru_cache(maxsize=64)
def _radii_by_height_m(radio: RadioSettings, offset_db: float) -> Points:
    return np.array([safe_radius_m(radio, height_m, offset_db) for height_m in _HEIGHTS_M.tolist()])


class HeadCoverage:
    """The points from which one UAV hears each head. Heads are numbered by place in `heads`."""

    def __init__(self, finder: PathFinder, heads: Sequence[Head], xy: Points) -> None:
        self.finder, self.heads, self.xy = finder, heads, xy
        self.radio, self.airspace = finder.area.scenario.radio, finder.airspace
        by_offset = {
            offset_db: safe_radius_m(self.radio, finder.uav.altitude_m, offset_db)
            for offset_db in {head.offset_db for head in heads}
        }
        self.level_radii_m = np.array([by_offset[head.offset_db] for head in heads])
        for number, head in enumerate(heads):
            # A weak head inside a zone is still tried, from as near as the zone allows.
            if head.offset_db < 0:
                nearest_m = math.dist(xy[number], finder.airspace.nearest(xy[number]))
                least_m = np.minimum(nearest_m, safe_radius_m(self.radio, finder.uav.altitude_m))
                self.level_radii_m[number] = np.maximum(self.level_radii_m[number], least_m)
        self._spots: dict[int, Points] = {}

    @cached_property
    def radii_m(self) -> Points:
        """For the search: a disk that is mostly usable; NaN where there is no spot at all."""
        radii_m = self.level_radii_m.copy()
        terrain = self.finder.area.terrain
        doubtful = np.isfinite(radii_m) & (bool(terrain) | ~self.airspace.contains(self.xy))
        for head in np.flatnonzero(doubtful).tolist():
            if not len(self.spots(head)):
                radii_m[head] = math.nan
            elif terrain:
                radii_m[head] *= self._usable_share(head)
        return radii_m

    def rx_dbm(self, head: int, point: Points, further_m: float = 0) -> float:
        """The power expected at a point of the path."""
        above_m = point[2] + self.finder.uav.ground_m - self.heads[head].ground_m
        away_m = math.dist(point[:2], self.xy[head]) + further_m
        return rx_dbm(self.radio, away_m, above_m) + self.heads[head].offset_db

    def hold_s(self, heads: Iterable[int], point: Points | None = None) -> float:
        """At a point of the path, or else at the worst one that serves them."""
        return sum(hold_s(self.heads[h], self.radio, self._sure_dbm(h, point)) for h in heads)

    def bytes_per_s(self, head: int, point: Points | None = None) -> float:
        return bytes_per_s(self.radio, self._sure_dbm(head, point))

    def _sure_dbm(self, head: int, point: Points | None) -> float:
        """The power that sets the rate. The UAV may be further off than it thinks."""
        if point is None or not self.radio.rates:
            return -math.inf
        return self.rx_dbm(head, point, self.radio.position_error_m)

    def serves(self, head: int, points: Points) -> NDArray[np.bool_]:
        away_m = np.linalg.norm(points - self.xy[head], axis=1)
        good = away_m <= self.level_radii_m[head] + RIM_M
        if good.any() and not self.airspace.unlimited:
            good[good] = self.airspace.contains(points[good])
        if good.any() and self.finder.area.terrain:
            good[good] = self._heard_over_terrain(head, points[good], away_m[good])
        return good

    def spots(self, head: int) -> Points:
        """A spread of points that serve the head; none if it cannot be served."""
        if head not in self._spots:
            points = np.vstack((self.airspace.nearest(self.xy[head]), *self._rose(head)))
            self._spots[head] = points[self.serves(head, points)]
        return self._spots[head]

    def spot(self, head: int) -> Points:
        """One point that serves a head which can be served; overhead where that is free."""
        overhead = not self.finder.area.terrain and self.airspace.contains(self.xy[head])
        return self.xy[head] if overhead else self.spots(head)[0]

    def obstacle(self, head: int) -> str:
        """Why the head cannot be served."""
        area, centre, radius_m = self.finder.area, self.xy[head], self.level_radii_m[head]
        if math.isnan(radius_m):
            return f"its radio does not reach the layer at {self.finder.uav.altitude_m:g} m"
        if area.beyond_m(centre) > max(radius_m - STRAY_M, 0):
            return (
                f"it is {distance(math.hypot(*centre))} out, its radio reaches {radius_m:.0f} m, "
                f"and a UAV keeps within {distance_limit(area.scenario)}"
            )
        if np.isnan(area.ground_m(centre)):
            return "the terrain model has no height for it"
        away_m = shapely.distance(self.airspace.free, shapely.Point(centre))
        if away_m + 1 < radius_m:
            return "the terrain hides it from every point in radio range that a UAV can reach"
        return (
            f"the nearest airspace that a UAV can reach is {away_m:.0f} m away, "
            f"and its radio reaches {radius_m:.0f} m"
        )

    def _rose(self, head: int) -> Points:
        return self.xy[head] + self.level_radii_m[head] * _ROSE

    def _usable_share(self, head: int) -> float:
        """The outermost ring on which at least half of the free points serve the head."""
        rose = self._rose(head)
        serving = (rose[:, :, None] == self.spots(head)).all(axis=3).any(axis=2).sum(axis=1)
        usable = 2 * serving >= self.airspace.contains(rose).sum(axis=1)
        return float(_RINGS[usable].max(initial=0))

    def _heard_over_terrain(self, head: int, points: Points, away_m: Points) -> NDArray[np.bool_]:
        terrain, known = self.finder.area.terrain, self.heads[head]
        assert terrain
        above_sea_m = self.finder.height_m(points) + self.finder.uav.ground_m
        # The level radius has shrunk for a weak head already, as far as it usefully can.
        radii_m = _radii_by_height_m(self.radio, max(known.offset_db, 0))
        loud = away_m <= np.interp(above_sea_m - known.ground_m, _HEIGHTS_M, radii_m, -1, -1)
        return loud & terrain.in_sight(self.xy[head], points, above_sea_m)

"""From where one UAV can serve each head."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from uavwsn.model.legs import STRAY_M
from uavwsn.model.scenario import RadioSettings, Scenario
from uavwsn.model.site import Head
from uavwsn.planning.airspace.area import distance_limit
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.airspace.pads import zone_at
from uavwsn.planning.airspace.path_finder import PathFinder
from uavwsn.planning.sorties.waking import HeadNumbers, HeadWaking
from uavwsn.radio.coverage import RIM_M, rate_rings_m, safe_radius_m
from uavwsn.radio.link import bytes_per_s, greeting_s, hold_s, rx_dbm
from uavwsn.wording import distance

_RINGS = np.linspace(0, 1, 9)[1:]
_BEARINGS = np.linspace(0, 2 * math.pi, 16, endpoint=False)
_ROSE = _RINGS[:, None, None] * np.column_stack((np.cos(_BEARINGS), np.sin(_BEARINGS)))
# A stop keeps this far inside the edge of a rate.
_INSIDE_M = 1.0
# This far beyond the free airspace lies what bounds it.
_BARRIER_M = 2.0
# What a route saves for each metre of a head's radius, on average.
_WAY_SAVED = 1.4
# Of a UAV over a head, finely where the radius bends most.
_HEIGHTS_M = np.concatenate(
    (np.arange(-1000, 0, 20), np.arange(0, 300, 2), np.arange(300, 2000, 20))
)


@lru_cache(maxsize=64)
def _radii_by_height_m(radio: RadioSettings, offset_db: float) -> Points:
    return np.array([safe_radius_m(radio, height_m, offset_db) for height_m in _HEIGHTS_M.tolist()])


def knows_rates(scenario: Scenario) -> bool:
    """Whether stops are chosen for the rate there, and not only for a short route."""
    hover, method = scenario.planning.hover, scenario.planning.method
    is_free = hover == "optimal" or (hover is None and method == "memetic")
    return is_free and bool(scenario.radio.rate_steps_dbm)


class HeadCoverage:
    """The points from which one UAV serves each head. Heads are numbered by place in `heads`.

    Where the rate depends on power, a head with much data is served only from near enough,
    unless `whole` is set.
    """

    def __init__(
        self, finder: PathFinder, heads: Sequence[Head], xy: Points, *, whole: bool = False
    ) -> None:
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
        self.waking = HeadWaking(finder, heads, xy)
        self.level_radii_m = np.minimum(self.level_radii_m, self.waking.radii_m)
        self._spots: dict[int, Points] = {}
        scenario = finder.area.scenario
        overhead = scenario.planning.hover == "overhead" and bool(self.radio.rate_steps_dbm)
        self._is_whole = whole or not (overhead or knows_rates(scenario))
        if heads and not self._is_whole:
            self._narrow(overhead)

    @cached_property
    def whole(self) -> "HeadCoverage":
        return (
            self if self._is_whole else HeadCoverage(self.finder, self.heads, self.xy, whole=True)
        )

    def _narrow(self, overhead: bool) -> None:
        """To the rate at which the hold and the way in and out are shortest together."""
        whole_m, every = self.level_radii_m, np.arange(len(self.heads))
        barred, nearest_m = np.flatnonzero(~self.airspace.contains(self.xy)), np.zeros(len(whole_m))
        nearest_m[barred] = [math.dist(xy, self.airspace.nearest(xy)) for xy in self.xy[barred]]
        radii_m = np.column_stack((whole_m, self._sure_rings_m - _INSIDE_M, nearest_m))
        radii_m = np.minimum(np.maximum(radii_m, nearest_m[:, None] + _INSIDE_M), whole_m[:, None])
        costs_s = self.level_holds_s(every[:, None], radii_m)
        costs_s -= _WAY_SAVED * radii_m / self.finder.flight_time.round_trip_range_mps[1]
        self.level_radii_m = radii_m[every, -1 if overhead else costs_s.argmin(axis=1)]
        # The nearest free point may have no line of sight.
        for head in barred.tolist() if self.finder.area.terrain else ():
            if not len(self.spots(head)):
                self.level_radii_m[head] = whole_m[head]
                del self._spots[head]

    def level_holds_s(self, heads: HeadNumbers, away_m: Points) -> Points:
        """The holds at these distances from the heads, over level ground and not rounded."""
        steps = (away_m[..., None] < self._sure_rings_m[heads]).sum(axis=-1)
        return self.silences_s(heads, away_m) + self._sizes[heads] / self._rates[steps]

    def silences_s(self, heads: HeadNumbers, away_m: Points | float = math.inf) -> Points:
        """The part of those holds in which no data moves."""
        return greeting_s(self.radio) + self._asleep_s(heads, away_m)

    def _asleep_s(self, heads: HeadNumbers, away_m: Points | float) -> Points:
        # A head that cannot be served has no radius, and still needs a finite hold.
        away_m = np.fmin(away_m, np.nan_to_num(self.level_radii_m[heads]) + RIM_M)
        return self.waking.sleeps_s[heads] + self.waking.boot_left_s(heads, away_m)

    def longest_holds_s(self) -> Points:
        """Each head's, at the edge of its radius."""
        away_m = (
            np.full(len(self.heads), math.inf) if self._is_whole else self.level_radii_m + RIM_M
        )
        return np.ceil(self.level_holds_s(np.arange(len(self.heads)), away_m))

    def rate_edges_m(self, head: int) -> Points:
        """The distances just within which a stop has each rate, as likely or as planned."""
        edges_m = *self._rings_m(self.heads[head].offset_db), *self._sure_rings_m[head], math.inf
        return np.clip(np.subtract(edges_m, _INSIDE_M), 0, self.level_radii_m[head])

    def _rings_m(self, offset_db: float) -> Points:
        rings_m = rate_rings_m(self.radio, self.finder.uav.altitude_m, offset_db)
        return np.subtract(rings_m, self.radio.position_error_m)

    @cached_property
    def _sure_rings_m(self) -> Points:
        """For each head, how far out each rate holds after a fade."""
        offsets_db, which = np.unique([head.offset_db for head in self.heads], return_inverse=True)
        rings_m = [self._rings_m(db - self.radio.margin_db) for db in offsets_db.tolist()]
        return np.reshape(rings_m, (len(rings_m), len(self.radio.rate_steps_dbm)))[which]

    @cached_property
    def _sizes(self) -> Points:
        return np.array([max(head.data_bytes, 1) for head in self.heads], float)

    @cached_property
    def _rates(self) -> Points:
        """The bytes a second that a plan counts on, within none of those rings, one, and so on."""
        powers_dbm = np.array([-math.inf, *self.radio.rate_steps_dbm]) + self.radio.margin_db
        return np.array([bytes_per_s(self.radio, dbm + 1e-9) for dbm in powers_dbm.tolist()])

    @cached_property
    def radii_m(self) -> Points:
        """For the search: a disk that is mostly usable; NaN where there is no spot at all."""
        radii_m = self.level_radii_m.copy()
        terrain = self.finder.area.terrain
        doubtful = np.isfinite(radii_m) & (bool(terrain) | ~self.airspace.contains(self.xy))
        for head in np.flatnonzero(doubtful).tolist():
            share = self._usable_share(head) if terrain else 1
            is_served = (terrain and share) or len(self.spots(head))
            radii_m[head] *= share if is_served else math.nan
        return radii_m

    def rx_dbm(self, head: int, point: Points, further_m: float = 0) -> float:
        """The power expected at a point of the path."""
        above_m = point[2] + self.finder.uav.ground_m - self.heads[head].ground_m
        away_m = math.dist(point[:2], self.xy[head]) + further_m
        return rx_dbm(self.radio, away_m, above_m) + self.heads[head].offset_db

    def hold_s(self, heads: Iterable[int], point: Points | None = None) -> float:
        """At a point of the path, or else at the worst one that serves them."""
        return sum(self._own_hold_s(head, point) for head in heads)

    def _own_hold_s(self, head: int, point: Points | None) -> float:
        away_m = math.inf if point is None else math.dist(point[:2], self.xy[head])
        asleep_s = float(self._asleep_s(head, away_m))
        return hold_s(self.heads[head], self.radio, asleep_s, self._sure_dbm(head, point))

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
        overhead = self.serves(head, self.xy[[head]])[0]
        return self.xy[head] if overhead else self.spots(head)[0]

    def obstacle(self, head: int) -> str:
        """Why the head cannot be served."""
        area, centre, radius_m = self.finder.area, self.xy[head], self.level_radii_m[head]
        if math.isnan(self.waking.radii_m[head]):
            return f"its wake_range_m does not reach the layer at {self.finder.uav.altitude_m:g} m"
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
        where = self._cut_off(centre) if area.airspace.contains(centre) else zone_at(area, centre)
        return (
            f"it is {where}: the nearest airspace that a UAV can reach is {away_m:.0f} m away, "
            f"and its radio reaches {radius_m:.0f} m"
        )

    def _cut_off(self, centre: Points) -> str:
        """With what stands in the way where a UAV comes nearest."""
        area = self.finder.area
        nearest = self.airspace.nearest(centre)
        barrier = nearest + _BARRIER_M * (centre - nearest) / (math.dist(centre, nearest) or 1)
        if area.airspace.contains(barrier):
            return "cut off from the pads"
        return f"cut off from the pads, since the way ends {zone_at(area, barrier)}"

    def _rose(self, head: int) -> Points:
        return self.xy[head] + self.level_radii_m[head] * _ROSE

    def _usable_share(self, head: int) -> float:
        """The outermost ring on which at least half of the free points serve the head."""
        for share, ring in zip(_RINGS[::-1].tolist(), self._rose(head)[::-1], strict=True):
            if (serving := self.serves(head, ring).sum()) and (
                2 * serving >= len(ring) or 2 * serving >= self.airspace.contains(ring).sum()
            ):
                return share
        return 0

    def _heard_over_terrain(self, head: int, points: Points, away_m: Points) -> NDArray[np.bool_]:
        terrain, known = self.finder.area.terrain, self.heads[head]
        assert terrain
        above_sea_m = self.finder.height_m(points) + self.finder.uav.ground_m
        # The level radius has shrunk for a weak head already, as far as it usefully can.
        radii_m = _radii_by_height_m(self.radio, max(known.offset_db, 0))
        loud = away_m <= np.interp(above_sea_m - known.ground_m, _HEIGHTS_M, radii_m, -1, -1)
        loud &= np.hypot(away_m, above_sea_m - known.ground_m) <= self.waking.ranges_m[head] + RIM_M
        mast_m = self.finder.area.scenario.heads.mast_of(known)
        return loud & terrain.in_sight(self.xy[head], mast_m, points, above_sea_m)

"""One sortie on the local plane, and the Sortie document that it becomes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from uavwsn.model.document import Waypoint
from uavwsn.model.legs import STRAY_M
from uavwsn.model.plan import Sortie, Stop
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.airspace.path_finder import Sky
from uavwsn.planning.sorties.coverage import Reach
from uavwsn.planning.sorties.expected_time import expected_s
from uavwsn.planning.sorties.trajectory import Timeline, timeline
from uavwsn.radio.link import hold_s

# Shares of the way from a stop to a head. Each step gains at least 3.7 dB.
_APPROACH_SHARES = (0.35, 0.65, 0.85)
_LEAST_STEP_M = 20.0


class Visit(NamedTuple):
    xy: Points
    heads: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Flyer:
    """One UAV as routing sees it."""

    reach: Reach
    # East, north and height above the pad; None on the ground.
    position: Points | None = None
    # Until the present battery is empty; None when it is full.
    endurance_left_s: float | None = None
    ready_s: float = 0
    takes_heads: bool = True
    # Standing in the air, perhaps because its way is blocked.
    held: bool = False

    @property
    def sky(self) -> Sky:
        return self.reach.sky

    def origin(self, first: bool) -> Points:
        return self.position[:2] if first and self.position is not None else self.sky.pad

    def limit_s(self, first: bool) -> float:
        """The longest sortie that leaves the reserve, on the present battery or a fresh one."""
        full_s = self.sky.uav.endurance_s
        left_s = self.endurance_left_s if first and self.endurance_left_s is not None else full_s
        return min(left_s, full_s) - full_s * self.sky.area.scenario.fleet.reserve

    def finish_s(self, sorties: Sequence[tuple[bool, float]]) -> float:
        """When these end: for each, whether it is on the present battery, and its duration."""
        swap_s = self.sky.area.scenario.fleet.battery_swap_s
        flown_s = sum(duration_s + (0 if first else swap_s) for first, duration_s in sorties)
        return self.ready_s + flown_s if sorties else 0.0

    @cached_property
    def to_layer_s(self) -> float:
        """A UAV that was climbing or descending first goes straight to its layer."""
        if self.position is None:
            return 0.0
        dynamics = self.sky.area.scenario.fleet.dynamics
        entry = self.sky.over_known_ground(self.position[:2])
        rise_m = float(self.sky.height_m(entry)) - self.position[2]
        if abs(rise_m) <= STRAY_M:
            return 0.0
        return max(rise_m / dynamics.climb_mps, -rise_m / dynamics.descent_mps)


@dataclass(frozen=True, eq=False)
class Route:
    flyer: Flyer
    # Flown on the battery that the UAV has now, and from where it is now.
    first: bool
    visits: tuple[Visit, ...]

    @property
    def airborne(self) -> bool:
        return self.first and self.flyer.position is not None

    @property
    def heads(self) -> list[int]:
        return [head for visit in self.visits for head in visit.heads]

    @property
    def length_m(self) -> float:
        return float(np.hypot(*np.diff(self._traced[0][:, :2], axis=0).T).sum())

    @property
    def duration_s(self) -> float:
        climbs = self.airborne and not self._only_lands
        return self.timeline.duration_s + (self.flyer.to_layer_s if climbs else 0)

    @property
    def overrun_s(self) -> float:
        """A UAV with no stops only flies home, which it must do whatever its battery says."""
        return max(self.duration_s - self.flyer.limit_s(self.first), 0) if self.visits else 0

    @cached_property
    def timeline(self) -> Timeline:
        path, indices = self._traced
        sky = self.flyer.sky
        holds_s = dict(zip(indices, map(self._hold_s, self.visits), strict=True))
        return timeline(path, holds_s, sky.uav, sky.area.scenario.fleet.dynamics, self.airborne)

    def sortie(self, sortie_id: str, revision: int) -> Sortie:
        path, indices = self._traced
        sky, reach = self.flyer.sky, self.flyer.reach
        positions = sky.area.lat_lon(path)
        positions[-1] = sky.uav.pad
        if not self.airborne:
            positions[0] = sky.uav.pad
        approaches = {
            head: approach(sky, visit.xy, reach.xy[head])
            for visit in self.visits
            for head in visit.heads
        }
        stops = [
            Stop(
                lat=positions[index][0],
                lon=positions[index][1],
                hold_s=self._hold_s(visit),
                heads=tuple(reach.heads[head].id for head in visit.heads),
                path_index=index,
                arrive_s=round(self.timeline.arrivals_s[index], 1),
                rx_dbm={
                    reach.heads[h].id: round(reach.rx_dbm(h, path[index]), 1) for h in visit.heads
                },
                approach={reach.heads[h].id: _waypoints(sky, approaches[h]) for h in visit.heads},
                way_home=_waypoints(sky, sky.way(visit.xy, sky.pad)),
            )
            for visit, index in zip(self.visits, indices, strict=True)
        ]
        off_layer = self.airborne and self.flyer.to_layer_s > 0
        open_sky = not off_layer and sky.is_open(np.vstack((path, *approaches.values())))
        served = {index: visit.heads for index, visit in zip(indices, self.visits, strict=True)}
        likely_s = expected_s(reach, path, served, self.airborne, open_sky)
        likely_s += self.duration_s - self.timeline.duration_s
        return Sortie(
            id=sortie_id,
            uav=sky.uav.id,
            altitude_m=sky.uav.altitude_m,
            length_m=round(self.length_m, 1),
            duration_s=math.floor(self.duration_s * 10) / 10,
            expected_s=math.floor(min(likely_s, self.duration_s) * 10) / 10,
            revision=revision,
            starts_airborne=self.airborne,
            open_sky=open_sky,
            path=tuple(positions),
            heights_m=tuple(path[:, 2].round(2).tolist()),
            stops=tuple(stops),
        )

    @property
    def _only_lands(self) -> bool:
        """Over its pad with nothing to do, a UAV need not climb back to its layer."""
        over_pad = math.dist(self.flyer.origin(self.first), self.flyer.sky.pad) < STRAY_M
        return self.airborne and over_pad and not self.visits

    @cached_property
    def _traced(self) -> tuple[Points, list[int]]:
        """Every point flown, and the index of each visit among them."""
        sky, at = self.flyer.sky, self.flyer.origin(self.first)
        if self._only_lands and self.flyer.position is not None:
            height_m = max(self.flyer.position[2], 1.0)
            return np.array([[*at, height_m], [*sky.pad, height_m]]), []
        parts = [np.array([[*at, float(sky.height_m(sky.over_known_ground(at)))]])]
        for end in (*(visit.xy for visit in self.visits), sky.pad):
            parts.append(sky.way(at, end))
            at = end
        ends = np.cumsum([len(part) for part in parts]) - 1
        return np.concatenate(parts), ends[1:-1].tolist()

    def _hold_s(self, visit: Visit) -> float:
        radio, heads = self.flyer.sky.area.scenario.radio, self.flyer.reach.heads
        return sum(hold_s(heads[head], radio) for head in visit.heads)


def approach(sky: Sky, stop: Points, head: Points) -> Points:
    """Steps toward the free point nearest the head, as far as no long detour is needed."""
    goal = sky.airspace.nearest(head)
    corners = sky.corners(stop, goal)
    if (
        corners
        and shapely.LineString([stop, *corners, goal]).length > 2 * math.dist(stop, goal) + 100
    ):
        line = np.linspace(stop, goal, 64)[1:]
        free = sky.airspace.clear(stop, line) & sky.airspace.contains(line)
        goal, corners = (line[free][-1] if free.any() else stop), []
    if math.dist(stop, head) - math.dist(goal, head) < STRAY_M:
        return np.empty((0, 3))
    last = corners[-1] if corners else stop
    length_m = math.dist(last, goal)
    shares = [share for share in _APPROACH_SHARES if (1 - share) * length_m > _LEAST_STEP_M]
    points = [stop, *corners, *(last + share * (goal - last) for share in shares), goal]
    return np.concatenate(list(map(sky.leg, points, points[1:])))


def _waypoints(sky: Sky, points: Points) -> tuple[Waypoint, ...]:
    heights_m = points[:, 2].round(2).tolist()
    return tuple((*at, up) for at, up in zip(sky.area.lat_lon(points), heights_m, strict=True))

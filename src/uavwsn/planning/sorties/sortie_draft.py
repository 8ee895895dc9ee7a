"""One sortie on the local plane, and the Sortie document that it becomes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavwsn.autopilot.capacity import mission_excess
from uavwsn.model.document import Waypoint
from uavwsn.model.legs import STRAY_M
from uavwsn.model.plan import Sortie, Stop
from uavwsn.model.scenario import FlavourName
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.airspace.path_finder import PathFinder
from uavwsn.planning.sorties.approach import approach
from uavwsn.planning.sorties.available_uav import AvailableUav
from uavwsn.planning.sorties.expected_time import Pickups
from uavwsn.planning.sorties.sight import hidden_stretches
from uavwsn.planning.sorties.trajectory import Trajectory, trajectory
from uavwsn.radio.link import patience_s


class Share(NamedTuple):
    """The part of a head's backlog that one visit takes."""

    size_bytes: int
    hold_s: float


class DraftStop(NamedTuple):
    xy: Points
    heads: tuple[int, ...]
    share: Share | None = None


class StopTimes(NamedTuple):
    """From the start of its sortie."""

    # When its pickup is expected to begin, and when it does with every earlier hold used up.
    earliest_s: float
    latest_s: float
    hold_s: float


@dataclass(frozen=True, eq=False)
class SortieDraft:
    uav: AvailableUav
    # Flown on the battery that the UAV has now, and from where it is now.
    first: bool
    stops: tuple[DraftStop, ...]

    @property
    def airborne(self) -> bool:
        return self.first and self.uav.position is not None

    @property
    def heads(self) -> list[int]:
        return [head for stop in self.stops for head in stop.heads]

    @property
    def length_m(self) -> float:
        return float(np.hypot(*np.diff(self._traced[0][:, :2], axis=0).T).sum())

    @property
    def duration_s(self) -> float:
        climbs = self.airborne and not self._only_lands
        return self.trajectory.duration_s + (self.uav.to_layer_s if climbs else 0)

    @property
    def overrun_s(self) -> float:
        """How far it outlasts its battery; 0 without stops, as it must get home anyway."""
        return max(self.duration_s - self.uav.limit_s(self.first), 0) if self.stops else 0

    @cached_property
    def excess_items(self) -> dict[FlavourName, int]:
        """The mission items that it needs on each firmware that has no room for so many."""
        finder, path = self.uav.finder, self._traced[0]
        fleet, open_sky = finder.area.scenario.fleet, finder.is_open(path)
        return mission_excess(path, finder.uav.speed_mps, fleet, open_sky=open_sky)

    @cached_property
    def trajectory(self) -> Trajectory:
        return trajectory(self._traced[0], self._holds_s, self.uav.flight_time, self.airborne)

    @cached_property
    def _holds_s(self) -> dict[int, float]:
        path, indices = self._traced
        return {i: self._hold_s(stop, path[i]) for stop, i in zip(self.stops, indices, strict=True)}

    def _hold_s(self, stop: DraftStop, point: Points) -> float:
        hold_s = stop.share.hold_s if stop.share else self.uav.coverage.hold_s(stop.heads, point)
        if self.airborne:
            # A head that a replan adds is called only from now.
            flown_s = math.dist(self.uav.origin(first=True), stop.xy) / self.uav.spec.speed_mps
            hold_s += math.ceil(max(self._boot_s(stop) - flown_s, 0))
        return hold_s

    def _boot_s(self, stop: DraftStop) -> float:
        return float(self.uav.coverage.waking.boots_s[list(stop.heads)].max())

    @cached_property
    def stop_times(self) -> list[StopTimes]:
        climb_s = self.duration_s - self.trajectory.duration_s
        times = []
        for index, leaves_s in zip(self._traced[1], self.pickups.leaves_s(), strict=True):
            arrives_s = climb_s + float(self.trajectory.arrivals_s[index])
            hold_s = self._holds_s[index]
            times.append(StopTimes(min(max(leaves_s - hold_s, 0), arrives_s), arrives_s, hold_s))
        return times

    @property
    def pickups(self) -> Pickups:
        served = dict(zip(self._traced[1], (stop.heads for stop in self.stops), strict=True))
        open_sky = self._may_be_open and self._approaches[1]
        return Pickups(self.uav.coverage, self._traced[0], served, self.airborne, open_sky)

    @cached_property
    def expected_s(self) -> float:
        likely_s = self.pickups.expected_s() + self.duration_s - self.trajectory.duration_s
        likely_s += sum(stop.share.hold_s for stop in self.stops if stop.share)
        return min(likely_s, self.duration_s)

    def sortie(self, sortie_id: str, revision: int) -> Sortie:
        path, indices = self._traced
        finder, coverage = self.uav.finder, self.uav.coverage
        positions = finder.area.lat_lon(path)
        positions[-1] = finder.uav.pad
        if not self.airborne:
            positions[0] = finder.uav.pad
        approaches, open_sky = self._approaches
        sleeps_s = coverage.waking.sleeps_s
        ids = {head: coverage.heads[head].id for head in approaches}
        stops = [
            Stop(
                lat=positions[index][0],
                lon=positions[index][1],
                hold_s=self._holds_s[index],
                share_bytes=stop.share.size_bytes if stop.share else None,
                patience_s=patience_s(coverage.radio, sleeps_s[list(stop.heads)].max()),
                boot_s=self._boot_s(stop),
                heads=tuple(ids[head] for head in stop.heads),
                path_index=index,
                arrive_s=round(self.trajectory.arrivals_s[index], 1),
                rx_dbm={ids[h]: round(coverage.rx_dbm(h, path[index]), 1) for h in stop.heads},
                approach={ids[h]: _waypoints(finder, approaches[h]) for h in stop.heads},
                way_home=_waypoints(finder, finder.path(stop.xy, finder.pad)),
            )
            for stop, index in zip(self.stops, indices, strict=True)
        ]
        hidden_m, hidden_share = hidden_stretches(finder.area, finder.uav, path)
        return Sortie(
            id=sortie_id,
            uav=finder.uav.id,
            altitude_m=finder.uav.altitude_m,
            length_m=round(self.length_m, 1),
            duration_s=math.floor(self.duration_s * 10) / 10,
            expected_s=math.floor(self.expected_s * 10) / 10,
            revision=revision,
            starts_airborne=self.airborne,
            open_sky=open_sky,
            conditions=self.uav.flight_time.conditions,
            path=tuple(positions),
            heights_m=tuple(path[:, 2].round(2).tolist()),
            stops=tuple(stops),
            hidden_m=tuple(hidden_m),
            hidden_share=hidden_share,
        )

    @cached_property
    def _approaches(self) -> tuple[dict[int, Points], bool]:
        """For each head, and whether the sky is open with them. No circle may close it."""
        finder, xy, path = self.uav.finder, self.uav.coverage.xy, self._traced[0]
        stops = {head: stop.xy for stop in self.stops for head in stop.heads}
        wide = {head: approach(finder, at, xy[head], circles=True) for head, at in stops.items()}
        if not self._may_be_open:
            return wide, False
        if finder.is_open(np.vstack((path, *wide.values()))):
            return wide, True
        kept = {head: approach(finder, at, xy[head]) for head, at in stops.items()}
        if not finder.is_open(np.vstack((path, *kept.values()))):
            return wide, False
        for head in stops:
            if finder.is_open(np.vstack((path, *kept.values(), wide[head]))):
                kept[head] = wide[head]
        return kept, True

    @property
    def _may_be_open(self) -> bool:
        changes_layer = self.airborne and self.uav.to_layer_s > 0
        return not changes_layer and self.uav.finder.is_open(self._traced[0])

    @property
    def _only_lands(self) -> bool:
        """Whether the UAV is over its pad with nothing to do, and so need not climb first."""
        over_pad = math.dist(self.uav.origin(self.first), self.uav.finder.pad) < STRAY_M
        return self.airborne and over_pad and not self.stops

    @cached_property
    def _traced(self) -> tuple[Points, list[int]]:
        """Every point flown, and the index of each stop among them."""
        finder, at = self.uav.finder, self.uav.origin(self.first)
        if self._only_lands and self.uav.position is not None:
            height_m = max(self.uav.position[2], 1.0)
            return np.array([[*at, height_m], [*finder.pad, height_m]]), []
        parts = [np.array([[*at, float(finder.height_m(finder.over_known_ground(at)))]])]
        for end in (*(stop.xy for stop in self.stops), finder.pad):
            parts.append(finder.path(at, end))
            at = end
        ends = np.cumsum([len(part) for part in parts]) - 1
        return np.concatenate(parts), ends[1:-1].tolist()


def _waypoints(finder: PathFinder, points: Points) -> tuple[Waypoint, ...]:
    heights_m = points[:, 2].round(2).tolist()
    return tuple((*at, up) for at, up in zip(finder.area.lat_lon(points), heights_m, strict=True))

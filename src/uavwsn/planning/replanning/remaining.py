"""Whether the sorties that a UAV has are still good, so that a replan need not disturb it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.legs import STRAY_M, legs_of, project
from uavwsn.model.plan import Sortie, Stop
from uavwsn.model.remaining_path import RemainingPath
from uavwsn.model.reserve import Reserve
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.sorties.approach import approach
from uavwsn.planning.sorties.available_uav import AvailableUav
from uavwsn.planning.sorties.deconfliction import ScheduledSortie
from uavwsn.planning.sorties.sortie_draft import SortieDraft
from uavwsn.planning.sorties.trajectory import path_of, trajectory, trajectory_of
from uavwsn.radio.coverage import safe_radius_m

# To be worth a swap of missions, a new route must be quicker by this share and by this time.
_WORTHWHILE_SHARE = 0.05
_WORTHWHILE_S = 10.0
# Legs whose distances from a UAV differ by less are about as near.
_AS_NEAR_M = 2.0


def is_worth_changing(present_s: float, new_s: float) -> bool:
    return present_s > new_s * (1 + _WORTHWHILE_SHARE) + _WORTHWHILE_S


@dataclass(frozen=True)
class RemainingSortie:
    """What is left of a sortie. Heads are numbered as in the UAV's HeadCoverage."""

    scheduled: ScheduledSortie
    first: bool
    heads: list[int]
    is_good: bool

    @property
    def duration_s(self) -> float:
        return self.scheduled.trajectory.duration_s

    def matches(self, draft: SortieDraft) -> bool:
        return (
            self.is_good
            and self.first == draft.first
            and not any(stop.share for stop in draft.stops)
            and sorted(self.heads) == sorted(draft.heads)
            and not is_worth_changing(self.duration_s, draft.duration_s)
        )


def remains_of(
    uav: AvailableUav,
    sorties: Sequence[Sortie],
    numbers: Mapping[str, int],
    outdated: Collection[str],
) -> list[RemainingSortie]:
    """What is left of each sortie, for the heads in `numbers`. An airborne UAV is on the first."""
    airborne = uav.position is not None
    needed = [s for i, s in enumerate(sorties) if s.head_ids or (airborne and i == 0)]
    return [_remaining(uav, sortie, i == 0, numbers, outdated) for i, sortie in enumerate(needed)]


def _remaining(
    uav: AvailableUav,
    sortie: Sortie,
    first: bool,
    numbers: Mapping[str, int],
    outdated: Collection[str],
) -> RemainingSortie:
    finder = uav.finder
    path = path_of(sortie, finder.area.plane)
    position = uav.position if first else None
    airborne = position is not None
    stops = [stop for stop in sortie.stops if stop.heads]
    if position is None:
        rest = path
        planned = path
        holds_s = {stop.path_index: stop.hold_s for stop in stops}
    else:
        ahead = _path_ahead(sortie, path, position)
        rest = np.vstack((position, path[list(ahead.indices)]))
        # From the start of the leg that it is on.
        planned = path[max(ahead.indices[0] - 1, 0) :]
        holds_s = {index: stop.hold_s for index, stop in ahead.stops.items() if stop.heads}
    left = trajectory(rest, holds_s, finder.flight_time, airborne)
    heads = [numbers[head] for head in sortie.head_ids if head in numbers]
    priorities = [uav.coverage.heads[head].priority for head in heads]
    is_good = (
        sortie.id not in outdated
        and len(heads) == len(sortie.head_ids)
        and (uav.takes_heads or not sortie.stops)
        and math.dist(path[-1, :2], finder.pad) < 0.5
        and all(stop.share_bytes is None for stop in stops)
        # Whether it meets their windows is not known here.
        and not any(uav.coverage.waking.kinds[head].windows for head in heads)
        and (airborne or not sortie.starts_airborne)
        and (not stops or left.duration_s <= uav.limit_s(first, Reserve.KEEP_SORTIE))
        and (airborne or _is_timed_well(uav, sortie))
        and _priority_first(stops, dict(zip(sortie.head_ids, priorities, strict=True)))
        and all(_serves(uav, stop, path[stop.path_index, :2], numbers) for stop in stops)
        and _is_clear(uav, sortie, planned, rest)
    )
    scheduled = ScheduledSortie(sortie, left, uav.ready_s, fixed=airborne)
    return RemainingSortie(scheduled, first, heads, is_good)


def _path_ahead(sortie: Sortie, path: Points, position: Points) -> RemainingPath:
    """What is still to be flown, judged from the UAV's position and the stops that have heads."""
    direct = RemainingPath.through_stops(sortie)
    if sortie.open_sky:
        return direct
    legs_to_next_stop = legs_of(path[: direct.indices[0] + 1, :2])
    off_m = project(position[:2], legs_to_next_stop).distances_m
    # Of legs that are about as near, the later: the UAV has served the stops before it.
    leg = int(np.flatnonzero(off_m < off_m.min() + _AS_NEAR_M)[-1])
    return RemainingPath.from_index(sortie, leg + 1)


def _is_timed_well(uav: AvailableUav, sortie: Sortie) -> bool:
    """Whether it takes about as long as it did in its own conditions, which the UAV will go by."""
    if sortie.conditions == uav.flight_time.conditions:
        return True
    area = uav.finder.area
    both = uav.flight_time, FlightTime(uav.spec, area.scenario.fleet, sortie.conditions)
    times_s = [trajectory_of(sortie, area.plane, times).duration_s for times in both]
    return not is_worth_changing(max(times_s), min(times_s))


def _priority_first(stops: Sequence[Stop], priority: Mapping[str, bool]) -> bool:
    urgent = [any(priority[head] for head in stop.heads) for stop in stops]
    return urgent == sorted(urgent, reverse=True)


def _serves(uav: AvailableUav, stop: Stop, xy: Points, numbers: Mapping[str, int]) -> bool:
    """Whether a stop still serves its heads, which may have moved or gained data."""
    coverage = uav.coverage
    finder = uav.finder
    # Another UAV may have come to stand where the stop is.
    if not finder.airspace.contains(xy):
        return False
    for head_id in stop.heads:
        head = numbers[head_id]
        offset_db = max(coverage.heads[head].offset_db, 0)
        radius_m = safe_radius_m(coverage.radio, uav.spec.altitude_m, offset_db)
        radius_m = min(radius_m, coverage.waking.radii_m[head])
        steps = stop.approach.get(head_id)
        fresh = approach(finder, xy, coverage.xy[head])
        goal = finder.area.plane.to_xy(steps[-1][:2]) if steps else xy
        if not math.dist(xy, coverage.xy[head]) <= radius_m + 1:
            return False
        if math.dist(goal, fresh[-1, :2] if len(fresh) else xy) > 5:
            return False
    point = np.array([*xy, float(finder.height_m(xy))])
    return stop.hold_s >= coverage.hold_s((numbers[head] for head in stop.heads), point)


def _is_clear(uav: AvailableUav, sortie: Sortie, planned: Points, rest: Points) -> bool:
    """Whether the path ahead is still free of UAVs that were added or that hover on its layer."""
    finder = uav.finder
    if sortie.open_sky:
        trips = (stop.approach.get(head, ()) for stop in sortie.stops for head in stop.heads)
        steps = finder.area.plane.to_xy([step[:2] for trip in trips for step in trip])
        points = np.vstack((rest[:, :2], steps.reshape(-1, 2)))
        return finder.is_open(points) and not finder.area.beyond_m(points[1:]).any()
    # Held on a side trip, of which nothing is known here.
    if uav.held and project(rest[0, :2], legs_of(planned[:, :2])).distances_m.min() > 2 * STRAY_M:
        return False
    if sortie.starts_airborne and not finder.airspace.contains(planned[0, :2]):
        planned = planned[1:]
    legs = legs_of(planned[:, :2])
    legs = legs[(legs[:, 0] != legs[:, 1]).any(axis=1)]
    return bool(finder.airspace.clear(legs[:, 0], legs[:, 1]).all())

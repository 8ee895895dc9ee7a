"""Verifies a plan from its own figures, without any of the code that found its routes."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations

import numpy as np
import shapely

from uavwsn.errors import InputError
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import distance_m
from uavwsn.model.legs import STRAY_M, legs_of
from uavwsn.model.plan import Plan, Sortie, Stop, Uav
from uavwsn.model.roster import roster
from uavwsn.model.site import Sensor, Zone
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.free_space import Points, polygon_of
from uavwsn.planning.links.model import ranges_m
from uavwsn.planning.sorties.deconfliction import ScheduledSortie, closest_pass
from uavwsn.planning.sorties.trajectory import path_of, trajectory_of
from uavwsn.radio.link import gate_opens_dbm, rx_dbm
from uavwsn.wording import some

_ROUNDING_M = 0.1
_ROUNDING_S = 0.5
_ROUNDING_DB = 0.05
# A replan may resample the terrain model on a different grid.
_TERRAIN_M = 1.0
_MOST_SHOWN = 5


def check_plan(plan: Plan) -> None:
    """Raises InputError, with the faults, unless the plan is safe to fly and complete."""
    if found := faults(plan):
        more = f"; and {len(found) - _MOST_SHOWN} more" if len(found) > _MOST_SHOWN else ""
        raise InputError(
            f"the plan cannot be flown: {'; '.join(found[:_MOST_SHOWN])}{more}. Plan again"
        )


def check_own_plan(plan: Plan) -> Plan:
    """Check a plan that was just made. A fault in it is a bug, so it raises RuntimeError."""
    if found := faults(plan):
        raise RuntimeError(f"the planner made a plan that fails its check: {found[0]}")
    return plan


def faults(plan: Plan) -> list[str]:
    # Geometry means nothing until the plan's parts refer to each other properly.
    if found := list(_structure(plan)):
        return found
    checker = _Checker(plan)
    found = [*checker.sensors(), *checker.fleet(), *checker.timing()]
    for sortie in plan.sorties:
        found += [f"sortie {sortie.id} {fault}" for fault in checker.sortie(sortie)]
    return found


def _twice(names: Iterable[str]) -> list[str]:
    return [name for name, times in Counter(names).items() if times > 1]


def _structure(plan: Plan) -> Iterator[str]:
    for kind, items in (("head", plan.heads), ("UAV", plan.uavs), ("sortie", plan.sorties)):
        if twice := _twice(item.id for item in items):
            yield f"the {kind} ids {some(twice)} are used twice"
    uavs = {uav.id: uav for uav in plan.uavs}
    if list(uavs) != [member.id for member in roster(plan.scenario.fleet)]:
        yield "its UAVs are not those of its scenario"
    for uav in plan.uavs:
        if min(uav.speed_mps, uav.endurance_s, uav.altitude_m) <= 0:
            yield f"{uav.id} needs a speed, an endurance and an altitude above 0"
    for zone in (*plan.zones, *plan.uploaded_zones):
        if len(zone.points) < (3 if zone.radius_m is None else 1):
            yield f"the zone {zone.name!r} has too few points"
    for sortie in plan.sorties:
        indices = [0, *(stop.path_index for stop in sortie.stops), len(sortie.path) - 1]
        if sortie.uav not in uavs:
            yield f"sortie {sortie.id} is for {sortie.uav}, which is not in the fleet"
        if not 1 <= sortie.revision <= plan.revision:
            yield f"sortie {sortie.id} has a revision that the plan has not reached"
        if sortie.starts_airborne and sortie.revision == 1:
            yield f"sortie {sortie.id} starts in the air, which only a replan may"
        if len(sortie.path) != len(sortie.heights_m):
            yield f"sortie {sortie.id} needs one height for each point of its path"
        if indices != sorted(set(indices)):
            yield f"sortie {sortie.id} has stops that are not in order along its path"
    heads = [head.id for head in plan.heads]
    # Sorties that an earlier revision made may still list heads that have since moved on.
    stops = [stop for s in plan.sorties if s.revision == plan.revision for stop in s.stops]
    served = [head for stop in stops for head in stop.heads]
    if unknown := sorted(set(served) - set(heads)):
        yield f"its stops name the unknown heads {some(unknown)}"
    if twice := _twice(h for stop in stops if stop.share_bytes is None for h in stop.heads):
        yield f"the heads {some(twice)} are served twice"
    # A replan leaves out the heads that have been collected.
    if plan.revision == 1 and (missed := sorted(set(heads) - {*served, *plan.unserved})):
        yield f"no stop serves the heads {some(missed)}"


class _Checker:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.scenario, self.area = plan, plan.scenario, Area.of_plan(plan)
        self.uavs = {uav.id: uav for uav in plan.uavs}
        self.heads = {head.id: head for head in plan.heads}
        self.times = {
            s.id: FlightTime(self.uavs[s.uav], plan.scenario.fleet, s.conditions)
            for s in plan.sorties
        }
        self.trajectories = {
            s.id: trajectory_of(s, self.area.plane, self.times[s.id]) for s in plan.sorties
        }

    def sensors(self) -> Iterator[str]:
        # In flight an operator may move or drop a head, whatever its sensors think.
        if self.plan.revision > 1:
            return
        sensors = self.plan.sensors
        lost = [
            sensor.id
            for sensor, range_m in zip(sensors, ranges_m(self.scenario.field, sensors), strict=True)
            if not self._is_in_range(sensor, range_m)
        ]
        if lost:
            yield f"the sensors {some(lost)} are out of range of their heads"

    def _is_in_range(self, sensor: Sensor, range_m: float) -> bool:
        """The user may know better than the range does."""
        if sensor.head not in self.heads:
            return False
        away_m = distance_m(sensor.position, self.heads[sensor.head].position)
        return sensor.head_is_given or away_m <= range_m * 1.001 + _ROUNDING_M

    def fleet(self) -> Iterator[str]:
        for a, b in combinations(self.plan.uavs, 2):
            if (apart_m := distance_m(a.pad, b.pad)) < self.scenario.fleet.separation_m:
                yield f"the pads of {a.id} and {b.id} are only {apart_m:.1f} m apart"
        for uav in self.plan.uavs:
            if not abs(self.area.pad_m(uav.pad) - uav.ground_m) < 2 * _TERRAIN_M:
                yield f"the pad of {uav.id} is not at the height that the terrain model gives"
            if any(sortie.starts_airborne for sortie in self.plan.sorties_of(uav.id)[1:]):
                yield f"only the first sortie of {uav.id} can start in the air"

    def timing(self) -> Iterator[str]:
        """Faults of timing and separation among the sorties that this revision made."""
        fleet = self.scenario.fleet
        schedule = [
            ScheduledSortie(sortie, self.trajectories[sortie.id], sortie.start_s)
            for sortie in self.plan.sorties
            if sortie.revision == self.plan.revision
        ]
        ready_s: dict[str, float] = {}
        for scheduled in schedule:
            if scheduled.start_s < ready_s.get(scheduled.sortie.uav, 0) - _ROUNDING_S:
                yield f"sortie {scheduled.sortie.id} starts before its UAV can be ready"
            ready_s[scheduled.sortie.uav] = scheduled.end_s + fleet.battery_swap_s
        # Two UAVs that are both in the air already can be parted only by holding one.
        grounded = [scheduled for scheduled in schedule if not scheduled.sortie.starts_airborne]
        for others in (
            [],
            *([scheduled] for scheduled in schedule if scheduled.sortie.starts_airborne),
        ):
            closest = closest_pass(grounded + others)
            if closest and closest.distance_m < fleet.separation_m - _ROUNDING_M:
                a, b = closest.sorties
                yield (
                    f"sorties {a.id} and {b.id} pass {closest.distance_m:.1f} m apart after "
                    f"about {closest.time_s:.0f} s, and must keep {fleet.separation_m:g} m"
                )
                return

    def sortie(self, sortie: Sortie) -> Iterator[str]:
        uav, path = self.uavs[sortie.uav], path_of(sortie, self.area.plane)
        ends = sortie.path[-1:] if sortie.starts_airborne else (sortie.path[0], sortie.path[-1])
        if any(distance_m(end, uav.pad) > 1 for end in ends):
            yield f"does not start and end on the pad of {uav.id}"
        if sortie.open_sky and (self.plan.zones or self.area.terrain):
            yield "may cut corners (open_sky), though there are zones or terrain"
        yield from self._battery(sortie)
        # A UAV may be inside a buffer, or on its way down, when it is given a new route.
        lands_only = math.dist(path[0, :2], path[-1, :2]) < STRAY_M and not sortie.stops
        if not (sortie.starts_airborne and lands_only):
            strayed = not self.area.airspace.around(path[-1, :2]).contains(path[0, :2])
            yield from self._flown(path[1:] if sortie.starts_airborne and strayed else path, uav)
        for stop in sortie.stops:
            if distance_m(stop.position, sortie.path[stop.path_index]) > _ROUNDING_M:
                yield f"has a stop for {some(stop.heads)} that is not on its path"
            elif sortie.revision == self.plan.revision:
                yield from self._link(stop, path[stop.path_index], uav)
                yield from self._side_trips(stop, path[stop.path_index], uav, sortie.open_sky)

    def _battery(self, sortie: Sortie) -> Iterator[str]:
        flown_s, times = self.trajectories[sortie.id].duration_s, self.times[sortie.id]
        limit_s = times.endurance_s * (1 - self.scenario.fleet.reserve)
        if sortie.stops and not times.beats_wind:
            wind = sortie.conditions.wind.in_words
            yield f"is for a wind of {wind}, too much for an airspeed of {times.airspeed_mps:g} m/s"
        elif sortie.stops and flown_s > limit_s + _ROUNDING_S:
            yield f"takes {flown_s:.0f} s, and a battery lasts {limit_s:.0f} s before its reserve"
        elif sortie.duration_s < 0.9 * flown_s - _ROUNDING_S:
            yield f"claims {sortie.duration_s:.0f} s, but takes {flown_s:.0f} s"

    def _link(self, stop: Stop, point: Points, uav: Uav) -> Iterator[str]:
        radio, terrain = self.scenario.radio, self.area.terrain
        heads = [self.heads[head_id] for head_id in stop.heads]
        transfer_s = 0.0
        for head in heads:
            away_m = distance_m(stop.position, head.position) * 0.9999 + radio.position_error_m
            above_m = point[2] + uav.ground_m - head.ground_m
            power_dbm = rx_dbm(radio, away_m, above_m)
            wake_range_m = self.scenario.heads.kind_of(head).wake_range_m or math.inf
            if math.hypot(away_m, above_m) > wake_range_m + _TERRAIN_M:
                yield f"is too far from {head.id} to wake it"
            margin_db = power_dbm + max(head.offset_db, 0) - gate_opens_dbm(radio)
            if margin_db < radio.margin_db - _ROUNDING_DB:
                yield f"hears {head.id} with {margin_db:.1f} dB of margin, not {radio.margin_db:g}"
            size_bytes = head.data_bytes if stop.share_bytes is None else stop.share_bytes
            transfer_s += 8 * size_bytes / radio.rate_at_bps(power_dbm + max(head.offset_db, 0))
            above_sea_m = point[2:] + uav.ground_m + _TERRAIN_M
            head_xy = self.area.plane.to_xy(head.position)
            mast_m = self.scenario.heads.mast_of(head)
            if terrain and not terrain.in_sight(head_xy, mast_m, point[None, :2], above_sea_m):
                yield f"has no line of sight to {head.id}"
        if stop.hold_s < transfer_s:
            names = some(stop.heads)
            yield f"holds {stop.hold_s:g} s for {names}, whose data takes {transfer_s:.1f} s"

    def _side_trips(self, stop: Stop, point: Points, uav: Uav, open_sky: bool) -> Iterator[str]:
        """Faults in a stop's approaches and in its way home."""
        if not (distance_m(stop.way_home[-1][:2], uav.pad) <= 1 if stop.way_home else open_sky):
            yield f"has no way home from its stop for {some(stop.heads)}"
        for trip in filter(None, (stop.way_home, *stop.approach.values())):
            waypoints = np.array(trip)
            points = np.column_stack((self.area.plane.to_xy(waypoints[:, :2]), waypoints[:, 2]))
            for fault in self._flown(np.vstack((point, points)), uav):
                yield f"{fault}, off its stop for {some(stop.heads)}"

    def _flown(self, points: Points, uav: Uav) -> Iterator[str]:
        if len(points) > 1:
            yield from self._zones(points[:, :2])
            yield from self._heights(points, uav)
            limit_m = self.scenario.airspace.max_distance_m or math.inf
            if (away_m := np.hypot(*points[:, :2].T).max()) > limit_m:
                yield f"goes {away_m:.0f} m from the dock, past the limit of {limit_m:g} m"

    def _zones(self, points: Points) -> Iterator[str]:
        buffer_m = self.scenario.airspace.buffer_m - _ROUNDING_M
        line = (
            shapely.LineString(points) if np.ptp(points, axis=0).any() else shapely.Point(points[0])
        )
        for zone, shape in self._shapes:
            if zone.radius_m is not None and zone.kind == "keep_out":
                room_m = line.distance(shape) - zone.radius_m
            elif zone.radius_m is not None:
                room_m = zone.radius_m - np.linalg.norm(points - shape.coords[0], axis=1).max()
            elif zone.kind == "keep_out":
                room_m = line.distance(shape) or -1
            else:
                room_m = line.distance(shape.boundary) if shape.covers(line) else -1
            if room_m < min(buffer_m, 0):
                yield f"{'enters' if zone.kind == 'keep_out' else 'leaves'} the zone {zone.name!r}"
            elif room_m < buffer_m:
                yield f"passes {room_m:.1f} m from the edge of {zone.name!r}, inside its buffer"

    @cached_property
    def _shapes(self) -> list[tuple[Zone, shapely.Geometry]]:
        """Each zone exactly as given: its polygon, or the centre of its circle."""
        zones = dict.fromkeys((*self.plan.zones, *self.plan.uploaded_zones))
        outlines = [(zone, self.area.plane.to_xy(zone.points)) for zone in zones]
        return [
            (zone, polygon_of(xy) if zone.radius_m is None else shapely.Point(xy[0]))
            for zone, xy in outlines
        ]

    def _heights(self, points: Points, uav: Uav) -> Iterator[str]:
        terrain, ceiling_m = self.area.terrain, self.scenario.fleet.ceiling_m
        above_m, least_m, slack_m = points[:, 2], 1.0, _ROUNDING_M
        if terrain:
            # Legs beyond the model's edge fail at any step, however long they are.
            steps = np.minimum(
                np.linalg.norm(np.diff(points, axis=0), axis=1) / terrain.cell_m, 5000
            )
            legs = zip(legs_of(points), steps, strict=True)
            samples = np.concatenate([np.linspace(a, b, int(n) + 2) for (a, b), n in legs])
            above_m = samples[:, 2] + uav.ground_m - terrain.ground_m(samples[:, :2])
            least_m, slack_m = self.scenario.airspace.clearance_m, _TERRAIN_M
        if np.isnan(above_m).any():
            yield "flies where the terrain model has no height"
        elif above_m.min() < least_m - slack_m:
            yield f"flies only {above_m.min():.0f} m above the ground"
        elif above_m.max() > ceiling_m + slack_m:
            yield f"flies {above_m.max():.0f} m high, over the ceiling of {ceiling_m:g} m"

"""What can be said at once of a new place for a head. The next replan decides the rest."""

import shapely

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Plan
from uavwsn.model.plane import LocalPlane
from uavwsn.model.site import DoubtfulLink, Head, Sensor
from uavwsn.planning.airspace.area import distance_limit, path_limit_m
from uavwsn.planning.airspace.free_space import Airspace
from uavwsn.planning.airspace.pads import closing_zone
from uavwsn.planning.links.model import ranges_m
from uavwsn.radio.link import level_margin_db
from uavwsn.wording import count, distance, some


def check_in_reach(plan: Plan, name: str, position: LatLon) -> None:
    """Refuse a position far beyond any UAV's range, as swapped coordinates give."""
    away_m = distance_m(plan.dock, position)
    if away_m > max(uav.endurance_s * uav.speed_mps for uav in plan.uavs):
        raise InputError(f"{name} is {away_m / 1000:.0f} km from the dock, which no UAV can fly")


def check_can_be_heard(plan: Plan, name: str, position: LatLon) -> None:
    """Refuse a position that the zones or the limit of distance keep every UAV too far from."""
    radius_m = max(uav.radius_m for uav in plan.uavs)
    reach = f"its radio reaches {distance(radius_m)}"
    beyond_m = distance_m(plan.dock, position) - path_limit_m(plan.scenario)
    if beyond_m > radius_m:
        limit = distance_limit(plan.scenario)
        raise InputError(f"{name} would be {distance(beyond_m)} beyond {limit}, and {reach}")
    plane = LocalPlane(plan.dock)
    point = plane.to_xy(position)
    zones = plan.uploaded_zones
    buffer_m = plan.scenario.airspace.buffer_m
    away_m = Airspace.of(zones, plane, buffer_m).free.distance(shapely.Point(point))
    if away_m > radius_m:
        where = closing_zone(zones, plane, point, buffer_m)
        raise InputError(
            f"{name} would be {where}: no UAV may come nearer than {distance(away_m)}, and {reach}"
        )


def with_links_of(plan: Plan, head: Head) -> Plan:
    """The plan with the margins that a head's sensors have to it where it now stands."""
    sensors = tuple(
        sensor.model_copy(update={"margin_db": _margin_db(plan, sensor, head)})
        if sensor.head == head.id
        else sensor
        for sensor in plan.sensors
    )
    links = [link for link in plan.doubtful_links if link.head != head.id]
    links += [
        DoubtfulLink(sensor=sensor.id, head=head.id, margin_db=sensor.margin_db)
        for sensor in _unheard(sensors, head)
    ]
    return plan.model_copy(update={"sensors": sensors, "doubtful_links": tuple(links)})


def lost_links_in_words(plan: Plan, head: Head) -> str:
    """Empty unless some of the head's sensors no longer reach it."""
    unheard = _unheard(plan.sensors, head)
    if not unheard:
        return ""
    weakest = min(unheard, key=lambda sensor: sensor.margin_db or 0)
    away = distance(distance_m(weakest.position, head.position))
    (range_m,) = ranges_m(plan.scenario.field, [weakest])
    return (
        f"{head.id} is out of range of {count(len(unheard), 'sensor')} "
        f"({some(sensor.id for sensor in unheard)}): {weakest.id} is {away} away, and reaches "
        f"{distance(range_m)}"
    )


def _unheard(sensors: tuple[Sensor, ...], head: Head) -> list[Sensor]:
    return [sensor for sensor in sensors if sensor.head == head.id and sensor.is_doubtful]


def _margin_db(plan: Plan, sensor: Sensor, head: Head) -> float | None:
    (range_m,) = ranges_m(plan.scenario.field, [sensor])
    length_m = distance_m(sensor.position, head.position)
    margin_db = round(float(level_margin_db(plan.scenario.field.radio, range_m, length_m)), 1)
    # Hills can only take from it, and working out how much would hold up the tick.
    if plan.scenario.airspace.terrain and margin_db >= 0:
        return None
    return margin_db

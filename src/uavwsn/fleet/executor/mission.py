"""The list of points that the autopilot is given, and how it follows from a sortie."""

from uavwsn.autopilot.flavour import Flavour
from uavwsn.autopilot.items import Item, home_item, mission_items
from uavwsn.model.document import Record, Waypoint
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Sortie, Uav

# Holds are uploaded longer than planned, so that a slow pickup rarely needs a new mission.
EXTRA_HOLD_S = 60.0


class MissionPoint(Record):
    at: Waypoint
    # The place among the sortie's planned points of this one, or of the one it leads to.
    order: int
    path_index: int
    # The stop that is served here, by its place in the sortie.
    stop: int | None = None
    hold_s: float = 0
    # In a closer approach: to which head, and which of its steps.
    approach: tuple[str, int] | None = None

    def passing(self, at: Waypoint) -> "MissionPoint":
        return MissionPoint(at=at, order=self.order, path_index=self.path_index)


class Mission(Record):
    """A whole mission. Its last point is above the pad, where the landing begins."""

    origin: Waypoint
    takes_off: bool
    points: tuple[MissionPoint, ...]

    def items(self, uav: Uav, flavour: Flavour) -> list[Item]:
        points = [(point.at, point.hold_s) for point in self.points]
        takeoff_m = self.origin[2] if self.takes_off else None
        home = [home_item(uav.pad)] if flavour.stores_home else []
        return home + mission_items(points, uav.pad, uav.speed_mps, takeoff_m)

    def first_item(self, flavour: Flavour) -> int:
        """The number of the first point's item, after home, takeoff and speed."""
        return flavour.stores_home + self.takes_off + 1

    @property
    def track(self) -> list[Waypoint]:
        return [self.origin, *(point.at for point in self.points)]


def planned_points(sortie: Sortie) -> list[MissionPoint]:
    """A point for each stop and each other corner of the path. The last is never a stop."""
    stops_at: dict[int, list[int | None]] = {}
    for number, stop in enumerate(sortie.stops):
        stops_at.setdefault(stop.path_index, []).append(number)
    stops_at.setdefault(len(sortie.path) - 1, []).append(None)
    points: list[MissionPoint] = []
    for index, at in enumerate(sortie.waypoints):
        for served in stops_at.get(index, [None]):
            hold_s = 0 if served is None else max(sortie.stops[served].hold_s, 1)
            points.append(
                MissionPoint(at=at, order=len(points), path_index=index, stop=served, hold_s=hold_s)
            )
    return points


def with_longer_holds(mission: Mission, flight_time: FlightTime, budget_s: float) -> Mission:
    """Lengthen the holds by the time that the mission leaves of `budget_s`."""
    holds_s = [point.hold_s for point in mission.points if point.hold_s]
    spare_s = budget_s - flight_time.until_landed_s(mission.track) - sum(holds_s)
    if mission.takes_off:
        spare_s -= flight_time.takeoff_s(mission.origin[2])
    extra_s = int(min(max(spare_s, 0) / max(len(holds_s), 1), EXTRA_HOLD_S))
    points = (
        point.model_copy(update={"hold_s": point.hold_s + extra_s}) if point.hold_s else point
        for point in mission.points
    )
    return mission.model_copy(update={"points": tuple(points)})


def mission_from_pad(sortie: Sortie) -> Mission:
    planned = planned_points(sortie)
    # The takeoff already ends at the first point.
    points = planned[1:] if planned[0].stop is None and planned[1:] else planned
    return Mission(origin=planned[0].at, takes_off=True, points=tuple(points))

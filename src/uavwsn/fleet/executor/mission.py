"""The list of points that the autopilot is given, and the items that it becomes."""

from collections.abc import Sequence

from uavwsn.autopilot import items as item
from uavwsn.autopilot.flavour import Flavour
from uavwsn.model.document import Record, Waypoint
from uavwsn.model.plan import Sortie, Uav

ReturnPaths = tuple[tuple[Waypoint, ...], ...]
# Return paths come first, where no later upload disturbs them, after home, a takeoff and a jump.
FIRST_PATH_ITEM = 3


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
    # The point to fly to first.
    start: int = 0
    # The order of the first stop for which there was no battery or no room.
    left_out: int | None = None
    return_paths: ReturnPaths = ()
    # So many leading points, and with them the takeoff, are blanked so that no return takes them.
    blanked: int | None = None

    def items(self, uav: Uav, flavour: Flavour) -> list[item.Item]:
        points = [(point.at, point.hold_s) for point in self.points]
        takeoff_m = self.origin[2] if self.takes_off else None
        own = item.mission_items(points, uav.pad, uav.speed_mps, takeoff_m)
        if self.return_paths:
            paths = item.return_path_items(self.return_paths, uav.pad, FIRST_PATH_ITEM)
            takeoff = item.takeoff_item(uav.pad, takeoff_m or uav.altitude_m)
            jump = item.jump_item(FIRST_PATH_ITEM + len(paths))
            own = [takeoff, jump, *paths, *own[self._takeoff_items :]]
        if self.blanked is not None:
            count = self._items_before_points + self.blanked
            own[:count] = [item.speed_item(uav.speed_mps)] * count
        return [item.home_item(uav.pad), *own] if flavour.stores_home else own

    def first_item(self, flavour: Flavour) -> int:
        """The number of the first point's item, which follows the speed."""
        if self.return_paths:
            return end_of_paths(self.return_paths) + 1
        home_items = 1 if flavour.stores_home else 0
        return home_items + self._items_before_points

    @property
    def _takeoff_items(self) -> int:
        return 1 if self.takes_off else 0

    @property
    def _items_before_points(self) -> int:
        """Any takeoff, and the speed."""
        return self._takeoff_items + 1

    @property
    def track(self) -> list[Waypoint]:
        return [self.origin, *(point.at for point in self.points)]


def end_of_paths(paths: Sequence[Sequence[Waypoint]]) -> int:
    """The number of the item after the return paths."""
    seen: set[Waypoint] = set()
    count = FIRST_PATH_ITEM
    for path in paths:
        # Three items end a path. One that joins an earlier path leaves out its last point.
        count += len(path) + (2 if path[-1] in seen else 3)
        seen.update(path)
    return count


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


def mission_from_pad(sortie: Sortie) -> Mission:
    planned = planned_points(sortie)
    # The takeoff already ends at the first point.
    points = planned[1:] if planned[0].stop is None and planned[1:] else planned
    return Mission(origin=planned[0].at, takes_off=True, points=tuple(points))

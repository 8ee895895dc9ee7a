"""What a UAV still has to fly of a sortie, for the planner, fleet manager and traffic control."""

from collections.abc import Collection
from dataclasses import dataclass

from uavwsn.model.document import Waypoint
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Sortie, Stop


@dataclass(frozen=True)
class RemainingPath:
    """The points of a sortie's path that lie ahead of a UAV. The last is above its pad."""

    sortie: Sortie
    # Into the sortie's path, in the order flown.
    indices: tuple[int, ...]

    @classmethod
    def from_index(cls, sortie: Sortie, next_path_index: int) -> "RemainingPath":
        """Along the planned path, from the point to which the UAV is flying."""
        return cls(sortie, tuple(range(next_path_index, len(sortie.path))))

    @classmethod
    def through_stops(cls, sortie: Sortie) -> "RemainingPath":
        """Straight to each stop that still has heads and then home, as under an open sky."""
        indices = [stop.path_index for stop in sortie.stops if stop.heads]
        return cls(sortie, (*indices, len(sortie.path) - 1))

    @classmethod
    def straight_home(cls, sortie: Sortie) -> "RemainingPath":
        return cls.from_index(sortie, len(sortie.path) - 1)

    @classmethod
    def landing(cls, sortie: Sortie) -> "RemainingPath":
        """No point is ahead of a UAV that is coming down where it is."""
        return cls(sortie, ())

    @property
    def waypoints(self) -> list[Waypoint]:
        planned = self.sortie.waypoints
        return [planned[index] for index in self.indices]

    @property
    def stops(self) -> dict[int, Stop]:
        """The stops ahead, by their index in a path that begins with the UAV's own position."""
        places = {index: place for place, index in enumerate(self.indices, 1)}
        return {
            places[stop.path_index]: stop for stop in self.sortie.stops if stop.path_index in places
        }

    def time_left_s(
        self,
        flight_time: FlightTime,
        position: Waypoint,
        heads_left: Collection[str],
        waited_s: float = 0,
    ) -> float:
        """The time until the UAV has landed, with a hold at each stop for any of `heads_left`.

        `waited_s` is how long it has been at the first of those stops.
        """
        holds_s = [
            stop.hold_s
            for stop in self.sortie.stops
            if any(head in heads_left for head in stop.heads)
        ]
        if holds_s:
            holds_s[0] = max(holds_s[0] - waited_s, 0)
        flying_s = flight_time.until_landed_s([position, *self.waypoints], halts=self.stops)
        return flying_s + sum(holds_s)

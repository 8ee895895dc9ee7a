"""A UAV that can be given sorties: where it is, when it is ready and what battery it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.legs import STRAY_M
from uavwsn.model.plan import Uav
from uavwsn.model.reserve import Reserve
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.airspace.path_finder import PathFinder
from uavwsn.planning.sorties.coverage import HeadCoverage


@dataclass(frozen=True, eq=False)
class AvailableUav:
    coverage: HeadCoverage
    # East, north and height above the pad; None on the ground.
    position: Points | None = None
    # Until the present battery is empty; None when it is full.
    endurance_left_s: float | None = None
    ready_s: float = 0
    takes_heads: bool = True
    # Standing in the air, perhaps because its way is blocked.
    held: bool = False

    @property
    def finder(self) -> PathFinder:
        return self.coverage.finder

    @property
    def spec(self) -> Uav:
        return self.finder.uav

    @property
    def flight_time(self) -> FlightTime:
        return self.finder.flight_time

    def origin(self, first: bool) -> Points:
        return self.position[:2] if first and self.position is not None else self.finder.pad

    def limit_s(self, first: bool, reserve: Reserve = Reserve.PLANNED) -> float:
        """The longest sortie that leaves the reserve, on the present battery or a fresh one."""
        full_s = self.flight_time.endurance_s
        left_s = self.endurance_left_s if first and self.endurance_left_s is not None else full_s
        return reserve.usable_s(self.finder.area.scenario.fleet, full_s, min(left_s, full_s))

    def finish_s(self, sorties: Sequence[tuple[bool, float]]) -> float:
        """When the UAV is done with sorties given as (on the present battery, duration)."""
        swap_s = self.finder.area.scenario.fleet.battery_swap_s
        flown_s = sum(duration_s + (0 if first else swap_s) for first, duration_s in sorties)
        return self.ready_s + flown_s if sorties else 0.0

    @cached_property
    def to_layer_s(self) -> float:
        """The time that an airborne UAV needs to climb or descend to its layer."""
        if self.position is None:
            return 0.0
        entry = self.finder.over_known_ground(self.position[:2])
        rise_m = float(self.finder.height_m(entry)) - self.position[2]
        return float(self.flight_time.vertical_s(rise_m)) if abs(rise_m) > STRAY_M else 0.0

"""How a firmware's parameters shape its flying."""

from abc import ABC, abstractmethod
from typing import ClassVar

from uavwsn.sim.vehicle.body import Limits


class Tuning(ABC):
    DEFAULTS: ClassVar[dict[str, float]]
    CELLS: ClassVar[int]
    SPOOL_UP_S: ClassVar[float]
    LAND_DETECTION_S: ClassVar[float]

    def __init__(self, values: dict[str, float]) -> None:
        self.values = values

    @abstractmethod
    def limits(self, commanded_mps: float | None, height_m: float) -> Limits: ...

    @abstractmethod
    def radius_m(self) -> float:
        """How near counts as having reached a waypoint."""

    @abstractmethod
    def landing_mps(self, height_m: float) -> float: ...

    @abstractmethod
    def return_height_m(self, distance_m: float) -> float: ...

    def return_climb_m(self) -> float:
        """The least that a return climbs."""
        return 0

    @abstractmethod
    def return_pause_s(self) -> float: ...

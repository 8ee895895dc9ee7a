"""What a firmware watches for in flight."""

import math
from abc import ABC, abstractmethod

from uavwsn.sim.vehicle.core import AutopilotCore


class Failsafes(ABC):
    def __init__(self, pilot: AutopilotCore) -> None:
        self.pilot, self.values = pilot, pilot.values
        self.tripped: set[str] = set()
        self._acted = False
        # Without one from the start, none is missed.
        self._transmitter_s = math.inf

    @abstractmethod
    def check(self) -> None: ...

    @abstractmethod
    def beyond_fence(self, east: float, north: float, height_m: float) -> bool: ...

    @property
    def active(self) -> bool:
        return self._acted and bool(self.tripped)

    @property
    def silence_s(self) -> float:
        """The time since the ground station was last heard; infinite if it never was."""
        return (self.pilot.time_s - self.pilot.ground_station_s) / self.pilot.stretch

    def has_lost_transmitter(self, after_s: float) -> bool:
        if self.pilot.body.hears_transmitter:
            self._transmitter_s = self.pilot.time_s
        return self.pilot.time_s - self._transmitter_s > after_s

    def trips(self, name: str, condition: bool) -> bool:
        """True once each time that the condition begins to hold."""
        began = condition and name not in self.tripped
        (self.tripped.add if condition else self.tripped.discard)(name)
        return began

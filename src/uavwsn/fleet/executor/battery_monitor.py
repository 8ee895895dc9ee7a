"""How long the UAV can still fly: by the clock, or by the battery where that says less."""

from collections import deque

from uavwsn.model.plan import Uav
from uavwsn.model.reserve import Reserve
from uavwsn.model.scenario import FleetSettings

_WINDOW_S, _LEAST_WINDOW_S = 90.0, 20.0
# A reading taken from the voltage drops when the motors start.
_SETTLING_S = 10.0
# Readings are whole percent.
_RESOLUTION = 0.01
# Flying times are predicted to about this factor.
_CAUTION = 1.1


class BatteryMonitor:
    def __init__(self, uav: Uav, fleet: FleetSettings, charge: float) -> None:
        """`charge` is the share of a full battery at takeoff."""
        self._fleet, self._endurance_s, self._charge = fleet, uav.endurance_s, charge
        self._readings: deque[tuple[float, float]] = deque()
        self.left_s, self._full_s = charge * uav.endurance_s, uav.endurance_s

    def update(self, airborne_s: float, battery: float | None) -> None:
        self.left_s = max(self._charge * self._endurance_s - airborne_s, 0)
        if battery is not None:
            self._full_s = self._full_battery_s(airborne_s, battery)
            self.left_s = min(self.left_s, (battery + _RESOLUTION) * self._full_s)

    def spare_s(self, flying_s: float = 0, reserve: Reserve = Reserve.TURN_HOME) -> float:
        """The flying time above a threshold that remains after `flying_s`."""
        return reserve.usable_s(self._fleet, self._full_s, self.left_s) - _CAUTION * flying_s

    def _full_battery_s(self, airborne_s: float, battery: float) -> float:
        readings = self._readings
        if airborne_s > _SETTLING_S and (not readings or airborne_s - readings[-1][0] >= 1):
            readings.append((airborne_s, battery))
        while readings and airborne_s - readings[0][0] > _WINDOW_S:
            readings.popleft()
        if not readings or airborne_s - readings[0][0] < _LEAST_WINDOW_S:
            return self._endurance_s
        rate = (readings[0][1] - battery - _RESOLUTION) / (airborne_s - readings[0][0])
        return 1 / max(rate, 1 / self._endurance_s)

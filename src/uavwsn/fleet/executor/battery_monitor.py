"""How long the UAV can still fly: the least of what the clock, the gauge and the voltage say."""

from collections import deque
from statistics import median

import numpy as np

from uavwsn.autopilot.pack import Pack
from uavwsn.model.document import Record
from uavwsn.model.scenario import BatterySettings

# The median of this many readings, a second apart, counts. So a bad one does not.
_READINGS = 7
# A long window finds the drain exactly, and a short one finds a change in it.
_WINDOWS_S = (400, 60)
# Over less, a drain cannot be told from rounding.
_LEAST_WINDOW_S = 20.0
# A reading taken from the voltage drops when the motors start.
_SETTLING_S = 15.0
# Readings are whole percent.
_RESOLUTION = 0.01
# A drop of more than this at once corrects the gauge, and says nothing of the drain.
_STEP = 0.05
# The least drop from which an endurance is reported.
_MEASURABLE = 0.05
# For each cell: how much further a pack sags as it warms and empties.
_FURTHER_SAG_V = 0.08


class Gauge(Record):
    """What was known of the pack at takeoff."""

    # The share of a full battery.
    charge: float
    # By how much the autopilot's percentage exceeded that.
    overread: float = 0
    # Unless the autopilot's percentage already follows the voltage.
    resting_v: float | None = None
    # How far the voltage fell under load, once that has been seen in flight.
    sag_v: float | None = None


class BatteryMonitor:
    def __init__(self, endurance_s: float, gauge: Gauge, settings: BatterySettings) -> None:
        self._endurance_s = endurance_s
        self.gauge = gauge
        self._pack = Pack.of(settings, gauge.resting_v)
        self._readings: deque[float] = deque(maxlen=_READINGS)
        self._voltages_v: deque[float] = deque(maxlen=_READINGS)
        # Times in the air, each with the charge then.
        self._history: list[tuple[float, float]] = []
        self._read_s = -1.0
        # The share of a full battery, if anything measures it.
        self.charge: float | None = None
        # The flying time that is left, and that of a full battery at the present drain.
        self.left_s = gauge.charge * endurance_s
        self.full_s = endurance_s

    def update(self, airborne_s: float, reading: float | None, voltage_v: float | None) -> None:
        if airborne_s - self._read_s < 1:
            return
        self._read_s = airborne_s
        charges = self._by_gauge(airborne_s, reading), self._by_voltage(airborne_s, voltage_v)
        self.charge = min((charge for charge in charges if charge is not None), default=None)
        self.left_s = max(self.gauge.charge * self._endurance_s - airborne_s, 0)
        if self.charge is not None:
            self.left_s = min(self.left_s, self.charge * self.full_s)

    @property
    def measured_endurance_s(self) -> float | None:
        """The flying time on a full battery, at the drain of the whole flight."""
        if not self._history or self._history[0][1] - self._history[-1][1] < _MEASURABLE:
            return None
        drain = _drain(self._history)
        return round(1 / drain) if drain > 0 else None

    def _by_gauge(self, airborne_s: float, reading: float | None) -> float | None:
        if reading is not None:
            self._readings.append(reading)
        if len(self._readings) <= _READINGS / 2:
            return None
        charge = max(median(self._readings) - self.gauge.overread, 0)
        if self._history and self._history[-1][1] - charge > _STEP:
            self._history.clear()
        if airborne_s > _SETTLING_S and reading is not None:
            self._history.append((airborne_s, charge))
            drains = [_least_drain(self._history[-window_s:]) for window_s in _WINDOWS_S]
            if self._history[-1][0] - self._history[0][0] >= _LEAST_WINDOW_S:
                self.full_s = 1 / max(*drains, 1 / self._endurance_s)
        return charge

    def _by_voltage(self, airborne_s: float, voltage_v: float | None) -> float | None:
        """Catches a pack that holds less than the autopilot was told."""
        if voltage_v is not None and airborne_s > _SETTLING_S:
            self._voltages_v.append(voltage_v)
        pack = self._pack
        if not (pack and self.gauge.resting_v) or len(self._voltages_v) < _READINGS:
            return None
        loaded_v = median(self._voltages_v)
        # Power is about constant, and so is the sag.
        sag_v = self.gauge.sag_v
        if sag_v is None:
            sag_v = max(self.gauge.resting_v - loaded_v, 0)
            self.gauge = self.gauge.model_copy(update={"sag_v": sag_v})
        return pack.charge(loaded_v + sag_v + pack.cells * _FURTHER_SAG_V)


def _drain(history: list[tuple[float, float]]) -> float:
    """The share of a full battery used each second, by least squares."""
    times_s, charges = np.array(history).T
    times_s -= times_s.mean()
    return float(-(times_s @ charges) / max(times_s @ times_s, 1e-9))


def _least_drain(history: list[tuple[float, float]]) -> float:
    """The share used each second, less what rounding to whole percent may have added."""
    first_s, first_charge = history[0]
    last_s, last_charge = history[-1]
    steps = max((first_charge - last_charge) / _RESOLUTION, 1)
    return _drain(history) - 1.5 * _RESOLUTION / steps / max(last_s - first_s, 1)

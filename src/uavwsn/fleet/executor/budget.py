"""What the battery allows, in the wind and at the drain that are found in flight."""

import math
from collections import deque

import numpy as np

from uavwsn.autopilot import slopes
from uavwsn.autopilot.flavour import Flavour
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.fleet.executor.battery_monitor import BatteryMonitor, Gauge
from uavwsn.fleet.executor.wind_estimator import WindEstimator
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.legs import Array
from uavwsn.model.plan import Conditions, Sortie, Uav
from uavwsn.model.reserve import Reserve
from uavwsn.model.scenario import FleetSettings
from uavwsn.model.wind import Wind

# Flying times are predicted to about this share.
_CAUTION = 0.08
# A change of mission takes about this long.
_MISSION_CHANGE_S = 15.0
# Those two margins take at most this share of the reserves that they come out of.
_MOST_OF_MARGIN = 0.7
# The error of a wind's estimate, as a share of what it differs from the forecast.
_WIND_CAUTION = 0.08
# What it finds above the forecast may be an error of attitude, up to this share of that.
_MOST_OVER_FORECAST = 0.5
# The wind counts from this share of the layer's height.
_WIND_FROM = 0.6
# So many seconds of steady flight, _TOO_SLOW_MPS too slow, show that the aircraft can do no more.
_SLOW_SECONDS = 10
_TOO_SLOW_MPS = 0.7
# The air meets it from ahead, to within this cosine.
_NOSE_ON = math.cos(math.radians(10))


class EnergyBudget:
    def __init__(
        self,
        uav: Uav,
        fleet: FleetSettings,
        flavour: Flavour,
        sortie: Sortie,
        gauge: Gauge,
        measured: Conditions | None = None,
    ) -> None:
        """`measured` is what was found before a restart."""
        if not flavour.follows_slopes and np.ptp(sortie.heights_m) > slopes.STEP_M:
            fleet = fleet.model_copy(update={"dynamics": slopes.slowed(fleet.dynamics)})
        planned = sortie.conditions
        self._uav = uav
        self._fleet = fleet
        self._planned = planned
        self._flavour = flavour
        endurance_s = min(uav.endurance_s, planned.endurance_s or math.inf)
        self.battery = BatteryMonitor(endurance_s, gauge, fleet.battery)
        self._estimator = WindEstimator(_WIND_FROM * uav.altitude_m)
        self._known = measured or planned.model_copy(update={"endurance_s": None})
        # Its airspeeds, while a head wind keeps it below its cruising speed.
        self._held_back_mps: deque[float] = deque(maxlen=_SLOW_SECONDS)
        # Never so cautious that a sortie as planned would not fit a full battery.
        usable = Reserve.TURN_HOME.usable_s(fleet, 1) / Reserve.PLANNED.usable_s(fleet, 1)
        self._caution = min(_CAUTION, _MOST_OF_MARGIN * (usable - 1))
        reserve_s = Reserve.TURN_HOME.share(fleet) * endurance_s
        self._least_margin_s = min(_MISSION_CHANGE_S, _MOST_OF_MARGIN * reserve_s)
        self.flight_time = self._cautious_flight_time()

    @property
    def measured(self) -> Conditions:
        """What is known of wind, airspeed and endurance. The plan's stand in until then."""
        endurance_s = self.battery.measured_endurance_s or self._known.endurance_s
        return self._known.model_copy(update={"endurance_s": endurance_s})

    def follow(self, telemetry: Telemetry, airborne_s: float, *, cruising: bool) -> None:
        """`cruising` says that the aircraft should now be at its full speed."""
        self.battery.update(airborne_s, telemetry.battery, telemetry.voltage_v)
        while telemetry.motions:
            if self._estimator.add(telemetry.motions.popleft()):
                self._note_air(cruising)

    def spare_s(
        self, flying_s: float = 0, holding_s: float = 0, reserve: Reserve = Reserve.TURN_HOME
    ) -> float:
        """The flying time above a threshold that remains after so much flying and holding."""
        usable_s = reserve.usable_s(self._fleet, self.battery.full_s, self.battery.left_s)
        return usable_s - flying_s - holding_s - max(self._caution * flying_s, self._least_margin_s)

    def _note_air(self, cruising: bool) -> None:
        wind_mps = self._estimator.wind_mps
        steady_mps = self._estimator.steady_mps
        if wind_mps is None:
            return
        most_mps = self._known.max_airspeed_mps
        if steady_mps is not None:
            most_mps = self._most_airspeed_mps(steady_mps, wind_mps, cruising) or most_mps
        update = {"wind": Wind.of(*wind_mps.tolist()), "max_airspeed_mps": most_mps}
        self._known = self._known.model_copy(update=update)
        self.flight_time = self._cautious_flight_time()

    def _most_airspeed_mps(self, ground: Array, wind: Array, cruising: bool) -> float | None:
        """A new figure for the greatest airspeed, if this second of steady flight gives one."""
        airspeed_mps = math.dist(ground, wind)
        speed_mps = math.hypot(*ground)
        assumed_mps = self._known.max_airspeed_mps or self._uav.airspeed_mps
        too_slow = cruising and speed_mps < self._uav.speed_mps - _TOO_SLOW_MPS
        # Unless it is against the wind, something other than the air holds it back.
        if too_slow and airspeed_mps > speed_mps + _TOO_SLOW_MPS:
            self._held_back_mps.append(airspeed_mps)
            if len(self._held_back_mps) < _SLOW_SECONDS:
                return None
            shown_mps = float(np.median(self._held_back_mps))
        else:
            self._held_back_mps.clear()
            shown_mps = airspeed_mps - _TOO_SLOW_MPS
            if shown_mps <= assumed_mps:
                return None
        # An airframe may be faster through air that meets it at an angle than nose on.
        nose_on = (ground - wind) @ ground > _NOSE_ON * airspeed_mps * speed_mps
        return round(shown_mps, 1) if nose_on or shown_mps < assumed_mps else None

    def _cautious_flight_time(self) -> FlightTime:
        wind = self._known.wind
        surprise_mps = math.dist(wind.velocity_mps, self._planned.wind.velocity_mps)
        # The forecast stands, as far as the estimate leaves room for it.
        forecast_mps = min(self._planned.wind.speed_mps, wind.speed_mps + self._estimator.doubt_mps)
        speed_mps = max(wind.speed_mps + _WIND_CAUTION * surprise_mps, forecast_mps)
        airspeed_mps = self._airspeed_mps(speed_mps)
        update = {"wind": Wind(speed_mps, wind.from_deg), "max_airspeed_mps": airspeed_mps}
        cautious = self._known.model_copy(update=update)
        return FlightTime(self._uav, self._fleet, cautious, self._flavour.leg_jerk_mps3)

    def _airspeed_mps(self, wind_mps: float) -> float:
        """As measured or given. An assumed one is raised to keep the plan's headway, if it can be.

        A sleek airframe leans so little that two degrees of error read as 2 m/s more wind. That
        wind would seem to leave it no headway, though it has most of its lean to spare.
        """
        if known_mps := self._known.max_airspeed_mps or self._uav.max_airspeed_mps:
            return known_mps
        assumed_mps = self._uav.airspeed_mps
        forecast_mps = self._planned.wind.speed_mps
        wanted_mps = assumed_mps + min(wind_mps - forecast_mps, _MOST_OVER_FORECAST * forecast_mps)
        shown_mps = self._estimator.least_airspeed_mps(self._flavour.least_lean_limit_deg)
        return max(assumed_mps, min(wanted_mps, shown_mps))

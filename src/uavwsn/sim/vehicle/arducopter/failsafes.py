"""ArduCopter's answers to a fence, a lost link, a low battery and lost GPS."""

import math

from uavwsn.sim.vehicle.failsafes import Failsafes
from uavwsn.sim.vehicle.port import mavlink

FENCE_CEILING, FENCE_CIRCLE, FENCE_SHAPES = 1, 2, 4
# The bits of FS_OPTIONS by which a mode goes on.
CONTINUE_LANDING = 8
WITHOUT_RADIO = {"AUTO": 1, "GUIDED": 4}
WITHOUT_GCS = {"AUTO": 2, "LOITER": 16, "STABILIZE": 16}
LINK_ACTIONS: dict[int, str | None] = {0: None, 5: "LAND", 6: "AUTO_RTL"}
BATTERY_ACTIONS: dict[int, str | None] = {0: None, 1: "LAND", 6: "AUTO_RTL"}
RADIO_TIMEOUT_S = 1.0


class ArduCopterFailsafes(Failsafes):
    def beyond_fence(self, east: float, north: float, height_m: float) -> bool:
        values = self.values
        kinds = int(values["FENCE_TYPE"]) if values["FENCE_ENABLE"] else 0
        from_home_m = math.dist(self.pilot.home[:2], (east, north))
        return bool(
            (kinds & FENCE_CEILING and height_m > values["FENCE_ALT_MAX"])
            or (kinds & FENCE_CIRCLE and from_home_m > values["FENCE_RADIUS"])
            or (kinds & FENCE_SHAPES and self.pilot.fence.forbids(east, north))
        )

    def check(self) -> None:
        values = self.values
        if self.trips("fence", self.beyond_fence(*self.pilot.body.position)):
            self._act("Fence Breached", {0: None, 2: "LAND", 4: "BRAKE"}, "FENCE_ACTION")
        if self.trips("position", not self.pilot.located):
            self._act("EKF Failsafe", {1: "LAND", 3: "LAND"}, "FS_EKF_ACTION")
        silent = values["FS_GCS_TIMEOUT"] < self.silence_s < math.inf
        for name, lost, options, parameter in (
            ("GCS", silent, WITHOUT_GCS, "FS_GCS_ENABLE"),
            ("Radio", self.has_lost_transmitter(RADIO_TIMEOUT_S), WITHOUT_RADIO, "FS_THR_ENABLE"),
        ):
            # Each acts only as it begins, whatever mode is chosen later.
            if self.trips(name, lost and bool(values[parameter])):
                goes_on = int(values["FS_OPTIONS"]) & options.get(self.pilot.mode, 0)
                if goes_on and not self._goes_on_landing:
                    self.pilot.say(f"{name} Failsafe - Continuing", mavlink.MAV_SEVERITY_WARNING)
                else:
                    self._act(f"{name} Failsafe", LINK_ACTIONS, parameter)
        for level in ("LOW", "CRT"):
            if self.trips(level, self.pilot.voltage_v < values[f"BATT_{level}_VOLT"]):
                self._act("Battery Failsafe", BATTERY_ACTIONS, f"BATT_FS_{level}_ACT")

    @property
    def _goes_on_landing(self) -> bool:
        landing = self.pilot.landed_state == mavlink.MAV_LANDED_STATE_LANDING
        return bool(landing and int(self.values["FS_OPTIONS"]) & CONTINUE_LANDING)

    def _act(self, text: str, actions: dict[int, str | None], parameter: str) -> None:
        self.pilot.say(text, mavlink.MAV_SEVERITY_WARNING)
        mode = actions.get(int(self.values[parameter]), "RTL")
        if parameter != "FENCE_ACTION":
            self._acted = True
            mode = "LAND" if mode and self._goes_on_landing else mode
        if mode and self.pilot.mode != "LAND" and not self.pilot.set_mode(mode):
            self.pilot.set_mode("RTL")

"""ArduCopter's answers to a fence, a silent ground station and a low battery."""

import math

from uavwsn.sim.vehicle.failsafes import Failsafes
from uavwsn.sim.vehicle.port import mavlink

FENCE_CEILING, FENCE_CIRCLE, FENCE_SHAPES = 1, 2, 4
CONTINUE_WITHOUT_GCS, CONTINUE_LANDING = 2, 8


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
        lost = (
            bool(values["FS_GCS_ENABLE"]) and values["FS_GCS_TIMEOUT"] < self.silence_s < math.inf
        )
        if self.trips("link", lost):
            if self.pilot.mode == "AUTO" and int(values["FS_OPTIONS"]) & CONTINUE_WITHOUT_GCS:
                self.pilot.say("GCS Failsafe - Continuing Auto Mode", mavlink.MAV_SEVERITY_WARNING)
            else:
                self._act("GCS Failsafe", {5: "LAND"}, "FS_GCS_ENABLE")
        for level in ("LOW", "CRT"):
            if self.trips(level, self.pilot.voltage_v < values[f"BATT_{level}_VOLT"]):
                self._act("Battery Failsafe", {0: None, 1: "LAND"}, f"BATT_FS_{level}_ACT")

    def _act(self, text: str, actions: dict[int, str | None], parameter: str) -> None:
        self.pilot.say(text, mavlink.MAV_SEVERITY_WARNING)
        mode = actions.get(int(self.values[parameter]), "RTL")
        if parameter != "FENCE_ACTION":
            self._acted = True
            landing = self.pilot.landed_state == mavlink.MAV_LANDED_STATE_LANDING
            if mode and landing and int(self.values["FS_OPTIONS"]) & CONTINUE_LANDING:
                mode = "LAND"
        if mode and self.pilot.mode != "LAND":
            self.pilot.set_mode(mode)

"""PX4's answers to a fence, a silent ground station and a low battery."""

import math

from uavwsn.sim.vehicle.autopilot import CRITICAL
from uavwsn.sim.vehicle.failsafes import Failsafes


class Px4Failsafes(Failsafes):
    # When the hold before a failsafe ends, and the mode that follows it.
    _pending: tuple[float, str] | None = None

    def beyond_fence(self, east: float, north: float, height_m: float) -> bool:
        return (
            0 < self.values["GF_MAX_VER_DIST"] < height_m
            or 0 < self.values["GF_MAX_HOR_DIST"] < math.dist(self.pilot.home[:2], (east, north))
            or self.pilot.fence.forbids(east, north)
        )

    def check(self) -> None:
        values, battery = self.values, self.pilot.body.battery
        if self.trips(
            "fence", bool(values["GF_ACTION"]) and self.beyond_fence(*self.pilot.body.position)
        ):
            self._act("Geofence breached", {2: "HOLD", 3: "RTL", 5: "LAND"}, "GF_ACTION")
        if self.trips(
            "link", bool(values["NAV_DLL_ACT"]) and self.silence_s > values["COM_DL_LOSS_T"]
        ):
            actions = {1: "HOLD", 2: "RTL", 3: "LAND"}
            self._act("Connection to ground station lost", actions, "NAV_DLL_ACT")
        if self.trips("critical", battery < values["BAT_CRIT_THR"]):
            actions = {1: "RTL", 2: "LAND", 3: "RTL"}
            self._act("Critical battery level", actions, "COM_LOW_BAT_ACT")
        if self.trips("emergency", battery < values["BAT_EMERGEN_THR"]):
            self._act("Emergency battery level", {2: "LAND", 3: "LAND"}, "COM_LOW_BAT_ACT")
        if self._pending and self.pilot.time_s >= self._pending[0]:
            self.pilot.set_mode(self._pending[1])
            self._pending = None

    def _act(self, text: str, actions: dict[int, str], parameter: str) -> None:
        """Hold for a moment, then take the action that the parameter selects."""
        self.pilot.say(text, CRITICAL)
        mode = actions.get(int(self.values[parameter]))
        if mode is None or self.pilot.mode == "LAND":
            return
        self.pilot.say("Failsafe activated", CRITICAL)
        self._acted = True
        if self.pilot.mode == "RTL" and mode != "HOLD":
            self.pilot.set_mode(mode)
        else:
            self.pilot.set_mode("HOLD")
            self._pending = (self.pilot.time_s + self.values["COM_FAIL_ACT_T"], mode)

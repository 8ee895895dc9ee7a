"""PX4's answers to a fence, a lost link, a low battery and lost GPS."""

import math

from uavwsn.sim.vehicle.autopilot import CRITICAL
from uavwsn.sim.vehicle.failsafes import Failsafes

LINK_ACTIONS = {1: "HOLD", 2: "RTL", 3: "LAND"}
# The bits of COM_RCL_EXCEPT.
WITHOUT_TRANSMITTER = {"MISSION": 1, "HOLD": 2, "OFFBOARD": 4}
TRANSMITTER_TIMEOUT_S = 0.5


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
        values, battery = self.values, self.pilot.charge_shown
        if self.trips(
            "fence", bool(values["GF_ACTION"]) and self.beyond_fence(*self.pilot.body.position)
        ):
            self._act("Geofence breached", {2: "HOLD", 3: "RTL", 5: "LAND"}, "GF_ACTION")
        if self.trips(
            "link", bool(values["NAV_DLL_ACT"]) and self.silence_s > values["COM_DL_LOSS_T"]
        ):
            self._act("Connection to ground station lost", LINK_ACTIONS, "NAV_DLL_ACT")
        excused = int(values["COM_RCL_EXCEPT"]) & WITHOUT_TRANSMITTER.get(self.pilot.mode, 0)
        lost = self.has_lost_transmitter(TRANSMITTER_TIMEOUT_S) and values["COM_RC_IN_MODE"] != 4
        if self.trips("transmitter", lost and (not excused or "transmitter" in self.tripped)):
            self._act("Manual control lost", LINK_ACTIONS, "NAV_RCL_ACT")
        in_offboard = self.pilot.mode == "OFFBOARD" or "offboard" in self.tripped
        if self.trips("offboard", in_offboard and not self.has_setpoints):
            self._at_once({3: "RTL", 4: "LAND", 5: "HOLD"}.get(int(values["COM_OBL_RC_ACT"])))
        if self.trips("position", not self.pilot.located):
            self._at_once("LAND")
        if self.trips("critical", battery < values["BAT_CRIT_THR"]):
            actions = {1: "RTL", 2: "LAND", 3: "RTL"}
            self._act("Critical battery level", actions, "COM_LOW_BAT_ACT")
        if self.trips("emergency", battery < values["BAT_EMERGEN_THR"]):
            self._act("Emergency battery level", {2: "LAND", 3: "LAND"}, "COM_LOW_BAT_ACT")
        if self._pending and self.pilot.time_s >= self._pending[0]:
            self.pilot.set_mode(self._pending[1])
            self._pending = None

    @property
    def has_setpoints(self) -> bool:
        silence_s = (self.pilot.time_s - self.pilot.setpoint_s) / self.pilot.stretch
        return silence_s <= self.values["COM_OF_LOSS_T"]

    def _at_once(self, mode: str | None) -> None:
        self.pilot.say("Failsafe activated", CRITICAL)
        self._acted, self._pending = True, None
        self.pilot.set_mode(mode or "POSCTL")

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

"""Telling the pilot to centre the throttle stick, which every pilot's mode obeys at once."""

import math

from uavwsn.autopilot import throttle
from uavwsn.fleet.executor.context import ExecutorContext

# Real clock. A ground station takes a few seconds to read a text out.
_REPEAT_S = 5.0


class ThrottleWatch:
    def __init__(self, context: ExecutorContext) -> None:
        self._autopilot = context.autopilot
        self._simulated = context.simulated
        self._said_s = -math.inf
        # Whether the pilot has centred the stick since taking over, and so now flies with it.
        self._is_in_use = False
        # What is wrong, or an empty string.
        self.warning = ""

    def tick(self) -> None:
        self.warning = self._check()
        link = self._autopilot.link
        if self.warning and link.now_s - self._said_s >= _REPEAT_S:
            self._said_s = link.now_s
            link.tell_stations("Centre the throttle stick")

    def _check(self) -> str:
        autopilot = self._autopilot
        is_piloted = autopilot.flavour.is_piloted(autopilot.telemetry.custom_mode)
        if not is_piloted:
            self._is_in_use = False
        position = autopilot.throttle
        if position is None or not autopilot.telemetry.in_air:
            return ""
        if is_piloted:
            if not throttle.is_low(position):
                self._is_in_use = True
            if self._is_in_use:
                return ""
            return "its pilot has it, and the throttle stick is still down, so it is sinking"
        # Nobody holds the transmitter that ArduCopter simulates.
        if self._simulated or throttle.is_centred(position):
            return ""
        if throttle.is_low(position):
            return "its throttle stick is down, so it would sink or fall at a takeover"
        return "its throttle stick is up, so it would climb at a takeover"

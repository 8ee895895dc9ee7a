"""Where ArduCopter 4.6 differs."""

import math
from typing import ClassVar

from uavwsn.sim.vehicle import manoeuvres
from uavwsn.sim.vehicle.arducopter.failsafes import ArduCopterFailsafes
from uavwsn.sim.vehicle.arducopter.return_path import nearest_leg, onward
from uavwsn.sim.vehicle.arducopter.transfer import (
    POSITIONED,
    RETURN_PATH_START,
    SPEED,
    ArduCopterTransfer,
)
from uavwsn.sim.vehicle.arducopter.tuning import ArduCopterTuning
from uavwsn.sim.vehicle.autopilot import ACCEPTED, CRITICAL, SimulatedAutopilot
from uavwsn.sim.vehicle.body import Limits, Vector
from uavwsn.sim.vehicle.core import Manoeuvre
from uavwsn.sim.vehicle.port import Message, mavlink
from uavwsn.sim.vehicle.storage import StoredItem

BRAKING = Limits(0, 5.0, 0, 0, 2.5)
# The hold's timer starts when the aircraft has settled, not at the acceptance radius.
SETTLED_M, SETTLING_S = 0.05, 1.2
FULL_STICK_MPS = 2.1
# A bit of RC_OPTIONS.
ARMS_WITH_THROTTLE_DOWN = 32


class SimulatedArduCopter(SimulatedAutopilot):
    AUTOPILOT = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    VERSION = 0x040602FF
    CAPABILITIES = 64495
    BASE_MODE = 89
    MODES: ClassVar = {
        "STABILIZE": 0,
        "AUTO": 3,
        "GUIDED": 4,
        "LOITER": 5,
        "RTL": 6,
        "LAND": 9,
        "BRAKE": 17,
        "AUTO_RTL": 27,
    }
    BOOT_MODE = "STABILIZE"
    PILOT_MODE = "LOITER"
    PREARM_PREFIX = "PreArm"
    INTEGERS_AS_BYTES = False
    LISTS_SENSORS = True
    CAN_SIGN = True
    THROTTLE_ON_GROUND = 0.0
    STREAMS_S: ClassVar = {}
    TRANSFER = ArduCopterTransfer
    TUNING = ArduCopterTuning
    FAILSAFES = ArduCopterFailsafes

    _started = _complete = _paused = _on_leg = False

    def say(self, text: str, severity: int = mavlink.MAV_SEVERITY_INFO) -> None:
        self.port.mav.statustext_send(severity, text.encode()[:50])

    @property
    def charge_shown(self) -> float:
        """It counts what has been used since power-up."""
        return self.body.battery.charge + 1 - self.body.battery.fitted

    def is_ground_station(self, heartbeat: Message) -> bool:
        return bool(heartbeat.get_srcSystem() == self.values["SYSID_MYGCS"])

    def command(self, command: int, params: tuple[float, ...]) -> int:
        match command:
            case mavlink.MAV_CMD_DO_SET_MODE:
                done = any(self.set_mode(name) for name, n in self.MODES.items() if n == params[1])
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                done = self._try_arming() if params[0] else self._try_disarming(params[1])
            case mavlink.MAV_CMD_MISSION_START:
                if params[0] or params[1]:
                    return int(mavlink.MAV_RESULT_DENIED)
                done = self._start_mission()
            case mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
                done = self._set_index(int(params[0]))
            case mavlink.MAV_CMD_DO_PAUSE_CONTINUE:
                done = self.mode == "AUTO" and self._on_leg
                self._paused = done and not params[0]
            case mavlink.MAV_CMD_DO_CHANGE_SPEED:
                done = params[1] > 0 and self.mode in ("AUTO", "GUIDED", "RTL")
                self.speed_mps = params[1] if done else self.speed_mps
            case _:
                return int(mavlink.MAV_RESULT_UNSUPPORTED)
        return int(ACCEPTED if done else mavlink.MAV_RESULT_FAILED)

    def reposition(self, request: StoredItem) -> int:
        """The speed in the request is ignored."""
        may_switch = request.params[1] == mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE
        if not (may_switch or self.mode == "GUIDED") or not math.isfinite(request.z):
            return int(mavlink.MAV_RESULT_DENIED)
        target = self._target(request)
        if self.failsafes.beyond_fence(*target):
            return int(mavlink.MAV_RESULT_FAILED)
        self.set_mode("GUIDED")
        if self.body.airborne:
            self.begin(manoeuvres.hover(self, at=target))
        return int(ACCEPTED)

    def on_set_current(self, message: Message) -> None:
        # It echoes the number asked for, even if it settles on another.
        if self._set_index(message.seq):
            self.port.mav.mission_current_send(message.seq, *self.mission_progress()[1:])

    def _set_index(self, index: int) -> bool:
        if not 0 <= index < len(self.storage.mission) or len(self.storage.mission) == 1:
            return False
        running = self._running
        self.storage.index, self._complete = max(index, 1), False
        if running:
            self._start_mode()
        return True

    @property
    def _running(self) -> bool:
        is_auto = self.mode in ("AUTO", "AUTO_RTL")
        return self.armed and is_auto and self._started and not self._complete

    def _ahead(self, start: int) -> tuple[int, StoredItem | None]:
        """The first item from `start` on that moves the aircraft."""
        for index in onward(self.storage.mission, start):
            if self.storage.mission[index].command not in (SPEED, RETURN_PATH_START):
                return index, self.storage.mission[index]
        return start, None

    def mission_changed(self) -> None:
        if self._running and self._on_leg:
            self.say("Auto mission changed, restarted command", CRITICAL)
            self._start_mode()

    def mission_progress(self) -> tuple[int, int, int, int]:
        total = max(0, len(self.storage.mission) - 1)
        if not total:
            state = mavlink.MISSION_STATE_NO_MISSION
        elif self._complete:
            state = mavlink.MISSION_STATE_COMPLETE
        elif self._running:
            state = mavlink.MISSION_STATE_ACTIVE
        else:
            state = mavlink.MISSION_STATE_NOT_STARTED
        return self._ahead(self.storage.index)[0], total, state, self.mode == "AUTO"

    def prearm_failure(self) -> str | None:
        if not self.located:
            return "Need Position Estimate"
        if self.voltage_v < self.values["BATT_LOW_VOLT"]:
            return "Battery 1 low voltage failsafe"
        if self.failsafes.beyond_fence(*self.body.position):
            return "Vehicle breaching Polygon fence"
        return self.arming_fault

    def _try_arming(self) -> bool:
        if self.armed:
            return True
        failure = self.prearm_failure()
        if not failure and self.mode not in ("STABILIZE", "GUIDED", "LOITER"):
            failure = f"{self.mode} mode not armable"
        if self.body.throttle > 0 and int(self.values["RC_OPTIONS"]) & ARMS_WITH_THROTTLE_DOWN:
            failure = failure or "Throttle (RC3) is not neutral"
        if failure:
            self.say(f"Arm: {failure}", CRITICAL)
            return False
        self.arm()
        self.say("Arming motors")
        self._start_mode()
        return True

    def _try_disarming(self, force: float) -> bool:
        if self.armed and self.may_disarm(force):
            self.disarm()
        return not self.armed

    def disarm(self) -> None:
        super().disarm()
        self.say("Disarming motors")
        # A mission that landed is still running, and so waits at its first item again.
        self.storage.index, self._started = int(self._running), False
        self.telemetry.send(mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def after_landing(self) -> Manoeuvre:
        self.disarm()
        yield

    def _start_mission(self) -> bool:
        """MISSION_START stands for raising the throttle, which a takeoff in AUTO waits for."""
        if not self.set_mode("AUTO"):
            return False
        if self.armed and not self._running:
            self._started = True
            self._resume_or_restart()
            self._start_mode()
        return True

    def set_mode(self, mode: str) -> bool:
        if mode == self.mode:
            return True
        if mode == "AUTO_RTL":
            if (index := nearest_leg(self)) is None:
                text = "Mode change to AUTO RTL failed: No return path"
                self.say(text, mavlink.MAV_SEVERITY_WARNING)
                return False
            self.storage.index, self._started, self._complete = index, True, False
        if mode == "AUTO":
            if self.armed and (failure := self._auto_failure()):
                self.say(failure, CRITICAL)
                self.say("Mode change to AUTO failed: init failed", mavlink.MAV_SEVERITY_WARNING)
                return False
            self._started = self.body.airborne
            self._resume_or_restart()
        before, self.mode, self.speed_mps = self.mode, mode, None
        self.telemetry.send(mavlink.MAVLINK_MSG_ID_HEARTBEAT)
        # Resuming the mission makes it forget that it is on a return path.
        if mode == "AUTO_RTL" and before != "AUTO":
            self.mode = "AUTO"
        self._start_mode()
        return True

    def _auto_failure(self) -> str | None:
        if len(self.storage.mission) < 2:
            return "Auto: No mission"
        first = self._ahead(max(self.storage.index, 1))[1]
        if self.landed and (first is None or first.command != mavlink.MAV_CMD_NAV_TAKEOFF):
            return "Auto: Missing Takeoff Cmd"
        return None

    def _resume_or_restart(self) -> None:
        gone = not 0 < self.storage.index < len(self.storage.mission)
        if self.values["MIS_RESTART"] or self._complete or gone:
            self.storage.index, self._complete = 1, False

    def _start_mode(self) -> None:
        self._paused = self._on_leg = False
        if self._running:
            self.begin(self._fly_mission())
        elif self.mode == "RTL":
            self.begin(self.return_and_disarm())
        elif self.mode == "LAND":
            self.begin(manoeuvres.land_and_disarm(self))
        elif self.mode in ("LOITER", "STABILIZE"):
            self.begin(manoeuvres.follow_throttle(self, FULL_STICK_MPS))
        else:
            self.begin(manoeuvres.hover(self))

    def _fly_mission(self) -> Manoeuvre:
        storage = self.storage
        while index := next(onward(storage.mission, storage.index), None):
            storage.index = index
            # The item in hand is a copy: it is flown even if an upload deletes it.
            item = storage.mission[storage.index]
            if item.command == SPEED:
                self.speed_mps = item.params[1] if item.params[1] > 0 else self.speed_mps
            elif item.command != RETURN_PATH_START:
                yield from self._fly_item(item)
                # A speed item ends at once, and its number is reported in place of this one.
                following, ahead = self._ahead(storage.index + 1)
                self.port.mav.mission_item_reached_send(following - 1 if ahead else storage.index)
            storage.index += 1
        storage.index -= 1
        self._complete = True
        yield from self.after_landing() if self.landed else manoeuvres.hover(self)

    def _fly_item(self, item: StoredItem) -> Manoeuvre:
        if item.command == mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            yield from manoeuvres.return_home(self)
            return
        target = self._target(item)
        if item.command == mavlink.MAV_CMD_NAV_TAKEOFF:
            yield from manoeuvres.climb(self, target[2])
        elif item.command == mavlink.MAV_CMD_NAV_LAND:
            target = (*target[:2], self.body.position[2])
            if self.body.airborne:
                yield from self._leg(target, SETTLED_M)
                yield from manoeuvres.hover(self, SETTLING_S, target)
            yield from manoeuvres.land_and_disarm(self, target)
        elif item.command == mavlink.MAV_CMD_NAV_WAYPOINT and not item.params[0]:
            after = self._ahead(self.storage.index + 1)[1]
            corner = self._target(after) if after and after.command in POSITIONED else target
            yield from self._leg(
                target, self.tuning.radius_m(), manoeuvres.corner_mps(self, target, corner)
            )
        else:
            yield from self._leg(target, SETTLED_M)
            hold_s = SETTLING_S + item.params[0]
            endless = item.command == mavlink.MAV_CMD_NAV_LOITER_UNLIM
            yield from manoeuvres.hover(self, math.inf if endless else hold_s, target)

    def _leg(self, target: Vector, radius_m: float, end_mps: float = 0) -> Manoeuvre:
        self._on_leg = True
        for _ in manoeuvres.go_to(self, target, radius_m, end_mps):
            yield
            while self._paused:
                yield from manoeuvres.hover(self, self.dt_s)
        self._on_leg = False

    def _target(self, item: StoredItem) -> Vector:
        """The place that an item names, in which a zero stands for the present value."""
        east, north, height_m = self.place_of(item)
        if not item.x and not item.y:
            east, north, _ = self.body.position
        return east, north, height_m if item.z else self.body.position[2]

    def limits(self) -> Limits:
        return BRAKING if self.mode in ("BRAKE", "LOITER", "STABILIZE") else super().limits()

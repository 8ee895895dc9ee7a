"""Where PX4 differs. Where versions disagree it has the habit that is harder to fly with."""

import math
from dataclasses import replace
from typing import ClassVar

from uavwsn.sim.vehicle import manoeuvres
from uavwsn.sim.vehicle.autopilot import ACCEPTED, CRITICAL, SimulatedAutopilot
from uavwsn.sim.vehicle.body import Limits, Vector
from uavwsn.sim.vehicle.core import Manoeuvre
from uavwsn.sim.vehicle.port import Message, mavlink
from uavwsn.sim.vehicle.px4.failsafes import Px4Failsafes
from uavwsn.sim.vehicle.px4.transfer import POSITIONED, Px4Transfer
from uavwsn.sim.vehicle.px4.tuning import Px4Tuning
from uavwsn.sim.vehicle.storage import StoredItem

REJECTED = mavlink.MAV_RESULT_TEMPORARILY_REJECTED
HEARTBEAT_LAPSE_S = 2.5
REACHED_REPEATS = 10
# With no trajectory to follow, its position controller brakes hard.
OFFBOARD = Limits(12, 5, 3, 1.5, 3)
# Slower than this it turns back to a waypoint that it has missed.
RUNAWAY_MPS = 1.0
# Gives the swing that 1.18 flies on its way to a waypoint that a change of height follows.
SWING_MPS2 = 2.0
FULL_STICK_MPS = 1.5
# The id of the event "mission_not_valid_loiter".
INVALID_MISSION = 0x133BACC


def _mode(main: float, sub: float = 0) -> int:
    return int(main) << 16 | int(sub) << 24


class SimulatedPx4(SimulatedAutopilot):
    AUTOPILOT = mavlink.MAV_AUTOPILOT_PX4
    VERSION = 0x011200FF
    CAPABILITIES = 59647
    BASE_MODE = 29
    MODES: ClassVar = {
        "MANUAL": _mode(1),
        "POSCTL": _mode(3),
        "OFFBOARD": _mode(6),
        "HOLD": _mode(4, 3),
        "MISSION": _mode(4, 4),
        "RTL": _mode(4, 5),
        "LAND": _mode(4, 6),
    }
    BOOT_MODE = "HOLD"
    PILOT_MODE = "POSCTL"
    PREARM_PREFIX = "Preflight Fail"
    INTEGERS_AS_BYTES = True
    LISTS_SENSORS = False
    CAN_SIGN = False
    THROTTLE_ON_GROUND = 0.5
    STREAMS_S: ClassVar = {
        mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 0.2,
        mavlink.MAVLINK_MSG_ID_ATTITUDE: 1.0,
        mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 1.0,
        mavlink.MAVLINK_MSG_ID_SYS_STATUS: 1.0,
        mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 1.0,
        mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: 1.0,
        mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: 2.0,
        mavlink.MAVLINK_MSG_ID_HOME_POSITION: 2.0,
    }
    FIXED_STREAMS = (mavlink.MAVLINK_MSG_ID_HEARTBEAT, mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)
    TRANSFER = Px4Transfer
    TUNING = Px4Tuning
    FAILSAFES = Px4Failsafes

    _mode_after_disarming = BOOT_MODE
    _finished = False
    _reached = _repeats_left = 0
    _texts = 0
    _setpoint: Vector | None = None
    failsafes: Px4Failsafes

    def say(self, text: str, severity: int = mavlink.MAV_SEVERITY_INFO) -> None:
        if self.failsafes.silence_s > HEARTBEAT_LAPSE_S:
            return
        self._texts = self._texts % 0xFFFF + 1
        data = text.encode() + b"\t"
        for chunk, start in enumerate(range(0, len(data) + 1, 50)):
            self.port.mav.statustext_send(severity, data[start : start + 50], self._texts, chunk)

    def is_ground_station(self, heartbeat: Message) -> bool:
        return bool(heartbeat.type == mavlink.MAV_TYPE_GCS)

    def step(self, dt_s: float) -> None:
        if self._repeats_left:
            self._repeats_left -= 1
            self.port.mav.mission_item_reached_send(self._reached)
        if not self.armed:
            self.home = (*self.body.position[:2], 0.0)
        super().step(dt_s)

    def command(self, command: int, params: tuple[float, ...]) -> int:
        match command:
            case mavlink.MAV_CMD_DO_SET_MODE:
                wanted = _mode(params[1], params[2] if params[1] == 4 else 0)
                done = any(self.set_mode(name) for name, n in self.MODES.items() if n == wanted)
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                done = self._try_arming() if params[0] else self._try_disarming(params[1])
            case mavlink.MAV_CMD_MISSION_START:
                if not self._feasible() or not -1 <= params[0] < len(self.storage.mission):
                    self.say("Mission start denied! No valid mission", CRITICAL)
                    return int(mavlink.MAV_RESULT_DENIED)
                self._set_index(int(params[0]))
                done = self.set_mode("MISSION") and self._try_arming()
            case mavlink.MAV_CMD_DO_CHANGE_SPEED:
                self._change_speed(params[1])
                done = True
            case _:
                return int(mavlink.MAV_RESULT_UNSUPPORTED)
        return int(ACCEPTED if done else REJECTED)

    def reposition(self, request: StoredItem) -> int:
        if request.params[1] != mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE:
            return int(mavlink.MAV_RESULT_UNSUPPORTED)
        self.set_mode("HOLD")
        self._change_speed(request.params[0])
        # The altitude counts from sea level, whatever the frame says.
        target = self.place_of(request._replace(frame=mavlink.MAV_FRAME_GLOBAL))
        if self.body.airborne and math.isfinite(target[2]):
            self.begin(manoeuvres.hover(self, at=target))
        return int(ACCEPTED)

    def on_setpoint(self, message: Message) -> None:
        self.setpoint_s = self.time_s
        if self.mode == "OFFBOARD":
            place = message.lat_int, message.lon_int, message.alt
            self._setpoint = self.place_of(
                StoredItem(0, message.coordinate_frame, (0, 0, 0, 0), *place)
            )

    def _change_speed(self, speed_mps: float) -> None:
        if speed_mps > 0:
            self.speed_mps = speed_mps

    def on_set_current(self, message: Message) -> None:
        if self.transfer.upload:
            self.say("WPM: IGN WP CURR CMD: Busy", CRITICAL)
        elif message.seq >= len(self.storage.mission):
            self.say("WPM: WP CURR CMD: Not in list", CRITICAL)
        else:
            self._set_index(message.seq)

    def _set_index(self, index: int) -> None:
        if index >= 0 and index != self.storage.index:
            self.storage.index = index
            self._restart_mission()

    def mission_changed(self) -> None:
        if self.located and self.storage.mission and (reason := self._infeasibility()):
            self.say(reason, CRITICAL)
        self._repeats_left = 0
        self._restart_mission()

    def _restart_mission(self) -> None:
        self._finished = False
        self.telemetry.send(mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)
        if self.armed and self.mode == "MISSION" and not self._feasible():
            self.say("No valid mission available, loitering", CRITICAL)
            self.port.send_event(INVALID_MISSION)
            self.set_mode("HOLD")
        elif self.armed and self.mode == "MISSION":
            self._start_mode()
        elif self.armed and self._returns_along_mission:
            self.begin(self._fly_mission())

    @property
    def _returns_along_mission(self) -> bool:
        return self.mode == "RTL" and self.values["RTL_TYPE"] == 2 and self._feasible()

    def _feasible(self) -> bool:
        return self.located and bool(self.storage.mission) and not self._infeasibility()

    def _infeasibility(self) -> str | None:
        """Only points are tested against the fence, not the legs between them."""
        placed = [pair for pair in enumerate(self.storage.mission) if pair[1].command in POSITIONED]
        for order, (index, item) in enumerate(placed):
            east, north, height_m = self.place_of(item)
            if item.command == mavlink.MAV_CMD_NAV_TAKEOFF and order:
                return "Mission rejected: takeoff not first waypoint item"
            if item.command == mavlink.MAV_CMD_NAV_TAKEOFF and height_m <= 0:
                return "Mission rejected: Takeoff altitude too low!"
            if item.command == mavlink.MAV_CMD_NAV_LAND and not order and self.landed:
                return "Mission rejected: starts with landing"
            if self.failsafes.beyond_fence(east, north, height_m):
                return f"Geofence violation for waypoint {index + 1}"
        return None

    def mission_progress(self) -> tuple[int, int, int, int]:
        # 1.15 leaves the state and the mode at 0, so nothing may rely on them.
        return self.storage.index, len(self.storage.mission) or 0xFFFF, 0, 0

    def prearm_failure(self) -> str | None:
        if not self.located:
            return "horizontal velocity unstable"
        if self.values["NAV_DLL_ACT"] and self.failsafes.silence_s > self.values["COM_DL_LOSS_T"]:
            return "No connection to the ground control station"
        if self.charge_shown < self.values["BAT_CRIT_THR"]:
            return "low battery"
        return self.arming_fault

    def _try_arming(self) -> bool:
        if self.armed:
            return True
        if failure := self.prearm_failure():
            self.say(f"{self.PREARM_PREFIX}: {failure}", CRITICAL)
        if failure or self.mode in ("RTL", "LAND") or not self._can_run(self.mode):
            self.say("Arming denied: Resolve system health failures first", CRITICAL)
            return False
        self.arm()
        self.say("Armed by external command")
        # A mission that ran to its end starts again; one that was cut short resumes.
        if self._finished or self.storage.index + 1 == len(self.storage.mission):
            self.storage.index, self._finished = 0, False
        self._start_mode()
        return True

    def _try_disarming(self, force: float) -> bool:
        if not self.may_disarm(force):
            self.say("Disarming denied! Not landed", CRITICAL)
        elif self.armed:
            self.disarm()
        return not self.armed

    def disarm(self) -> None:
        super().disarm()
        self.mode, self.speed_mps = self._mode_after_disarming, None

    def after_landing(self) -> Manoeuvre:
        self.say("Landing detected")
        delay_s = self.values["COM_DISARM_LAND"]
        yield from manoeuvres.hover(self, delay_s if delay_s > 0 else math.inf)
        self.say("Disarmed by landing")
        self.disarm()

    def _can_run(self, mode: str) -> bool:
        if mode == "OFFBOARD":
            return self.failsafes.has_setpoints
        return mode != "MISSION" or self._feasible()

    def set_mode(self, mode: str) -> bool:
        if self.armed and not self._can_run(mode):
            self.say(f"Switching to {mode.title()} is currently not available", CRITICAL)
            return False
        if mode not in ("RTL", "LAND"):
            self._mode_after_disarming = "HOLD" if mode == "OFFBOARD" else mode
        if mode != self.mode:
            self.mode, self.speed_mps = mode, None
            if self.armed:
                self._start_mode()
        return True

    def _start_mode(self) -> None:
        if self.mode == "MISSION" and self._feasible() and not self._finished:
            self.begin(self._fly_mission())
        elif self._returns_along_mission:
            mission = self.storage.mission
            placed = [index for index, item in enumerate(mission) if item.command in POSITIONED]
            self.storage.index = min(
                placed, key=lambda i: math.dist(self.place_of(mission[i]), self.body.position)
            )
            self.begin(self._fly_mission())
        elif self.mode == "OFFBOARD":
            self._setpoint = None
            self.begin(self._follow_setpoints())
        elif self.mode == "RTL":
            self.say("Returning to launch")
            self.begin(self.return_and_disarm())
        elif self.mode == "LAND":
            self.begin(manoeuvres.land_and_disarm(self))
        elif self.mode == "POSCTL" and self.body.airborne:
            self.begin(manoeuvres.follow_throttle(self, FULL_STICK_MPS))
        else:
            self.begin(manoeuvres.hover(self))

    def _follow_setpoints(self) -> Manoeuvre:
        while True:
            self.body.fly_to(self._setpoint or self.body.position, OFFBOARD, self.dt_s)
            yield

    def _fly_mission(self) -> Manoeuvre:
        storage = self.storage
        while True:
            item = storage.mission[storage.index]
            yield from self._fly_item(item)
            self._reached, self._repeats_left = storage.index, REACHED_REPEATS
            if storage.index + 1 == len(storage.mission):
                break
            storage.index += 1
            if storage.mission[storage.index].command != mavlink.MAV_CMD_DO_CHANGE_SPEED:
                self.telemetry.send(mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)
        self._finished = True
        self.say("Mission finished, landed" if self.landed else "Mission finished, loitering")
        yield from self.after_landing() if self.landed else manoeuvres.hover(self)

    def _fly_item(self, item: StoredItem) -> Manoeuvre:
        if item.command == mavlink.MAV_CMD_DO_CHANGE_SPEED:
            self._change_speed(item.params[1] if self.mode == "MISSION" else 0)
            return
        if item.command == mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            self._finished = True
            self.set_mode("RTL")
            yield
        target = self.place_of(item)
        if not self.body.airborne and item.command != mavlink.MAV_CMD_NAV_LAND:
            self.say(f"Climb to {target[2]:.1f} meters above home")
            yield from manoeuvres.climb(self, target[2])
        elif item.command == mavlink.MAV_CMD_NAV_TAKEOFF:
            # One that is taken up again in the air eases into its height like any other.
            yield from manoeuvres.climb(self, target[2])
        if item.command == mavlink.MAV_CMD_NAV_LAND:
            target = (*target[:2], self.body.position[2])
            if self.body.airborne:
                yield from manoeuvres.go_to(self, target, self.tuning.radius_m())
            yield from manoeuvres.land(self, target)
            return
        hold_s = {
            mavlink.MAV_CMD_NAV_TAKEOFF: 0,
            mavlink.MAV_CMD_NAV_LOITER_UNLIM: math.inf,
        }.get(item.command, item.params[0] if self.mode == "MISSION" else 0)
        end_mps, swings = 0.0, False
        ahead = self.storage.mission[self.storage.index + 1 :][:1]
        if item.command == mavlink.MAV_CMD_NAV_WAYPOINT and not hold_s > 0 and ahead:
            after = self.place_of(ahead[0]) if ahead[0].command in POSITIONED else target
            end_mps = self._passing_mps(target, after)
            swings = ahead[0].command == mavlink.MAV_CMD_NAV_LAND or after[2] != target[2]
        radius_m = item.params[1] if item.params[1] > 0 else self.tuning.radius_m()
        yield from self._leg(target, radius_m, end_mps, swings)
        yield from manoeuvres.hover(self, hold_s, target)

    def _passing_mps(self, target: Vector, after: Vector) -> float:
        """As fast as lets it take the corner, and stop at the next point."""
        assert isinstance(self.tuning, Px4Tuning)
        onward_m = math.dist(target[:2], after[:2])
        if onward_m < self.tuning.radius_m():
            return 0
        far = (target[0] + 99 * (after[0] - target[0]), target[1] + 99 * (after[1] - target[1]), 0)
        return min(manoeuvres.corner_mps(self, target, far), self.tuning.stoppable_mps(onward_m))

    def _leg(self, target: Vector, radius_m: float, end_mps: float, swings: bool) -> Manoeuvre:
        """A waypoint that it passes at the wrong height it never turns back to."""
        body, radius_m = self.body, max(radius_m, end_mps * self.dt_s)
        while (away_m := math.dist(body.position[:2], target[:2])) > radius_m or (
            abs(target[2] - body.position[2]) > self.values["NAV_MC_ALT_RAD"]
        ):
            east, north, _ = body.velocity
            if away_m <= radius_m and min(end_mps, math.hypot(east, north)) > RUNAWAY_MPS:
                yield from manoeuvres.hover(self, at=(east * 1e4, north * 1e4, target[2]))
            limits = replace(self.limits(), vertical_mps2=SWING_MPS2, swings=swings)
            body.fly_to(target, limits, self.dt_s, end_mps)
            yield

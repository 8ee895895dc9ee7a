"""One autopilot as we command it: its telemetry kept flowing, and commands that are confirmed."""

import math
from collections.abc import Callable
from contextlib import suppress

from uavwsn.autopilot.arducopter import ArduCopter
from uavwsn.autopilot.flavour import STICK_STALE_S, Configuration, Flavour, Mode
from uavwsn.autopilot.items import degrees_e7
from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import Message, enum_name, mav
from uavwsn.autopilot.px4 import Px4
from uavwsn.autopilot.tasks import Failed, Refused, Task, ask, step, wait
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.model.document import Waypoint

# On the real clock. After this long without a heartbeat or a position, the autopilot is lost.
SILENCE_S = 4.0
# A jump is given up after the time of this many round trips.
_JUMP_TRIES = 20
# On both clocks. MAVLink's usual period for a heartbeat.
_HEARTBEAT_S = 1.0
# On the vehicle's clock. PX4 stays in Offboard mode only while setpoints keep coming.
_SETPOINT_S = 0.5
# After a refusal, the wait for its reason, or for a sign that the command took effect after all.
_AFTER_REFUSAL_S = 1.0
# How often we look for messages that have stopped coming, and how late they must be.
_STREAM_CHECK_S = 1.0
# PX4 sends no stick while it hears no transmitter, so that is asked for less often.
_STICK_CHECK_S = 10.0
_STICK_HZ = 1
_FLAVOURS: dict[int | None, Flavour] = {
    mav.MAV_AUTOPILOT_PX4: Px4(),
    mav.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduCopter(),
}
# About 900 bytes a second together, which a 57600-baud radio carries with room to spare.
_RATES_HZ = {
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 5,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
    mav.MAVLINK_MSG_ID_MISSION_CURRENT: 4,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 1,
    mav.MAVLINK_MSG_ID_ATTITUDE: 5,
    mav.MAVLINK_MSG_ID_HEARTBEAT: 4,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 1,
    mav.MAVLINK_MSG_ID_HOME_POSITION: 0.5,
}
# The messages that carry the vehicle's clock.
_CLOCKS = (mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, mav.MAVLINK_MSG_ID_ATTITUDE)
# The slower messages that say whether it is in the air, and how its battery is.
_STATES = (mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, mav.MAVLINK_MSG_ID_SYS_STATUS)
# A setpoint's mask that leaves out velocity, acceleration and heading.
_POSITION_ONLY = 0b1101_1111_1000
_COMMAND_PARAMS = 7


class Autopilot:
    """Call `poll` in every tick. The commands are tasks, which the caller steps after it."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.telemetry = Telemetry()
        # The system as which we send a ground station's heartbeat, once that is known.
        self.station_id: int | None = None
        self.configuration = Configuration()
        # Optional parameters that this firmware was found not to have.
        self.absent_parameters: set[str] = set()
        # The items of the mission that only a return flies.
        self.return_items = range(0)
        self._streams = self._keep_streams()
        self._reboots = 0
        self._heartbeat_sent_s = -math.inf
        self._heartbeat_asked_s = -math.inf
        # The last heartbeat of the operator's that we have passed on.
        self._relayed_s = -math.inf
        # These two are on the vehicle's clock.
        self._station_heartbeat_s = -math.inf
        self._setpoint_sent_s = -math.inf

    def poll(self, now_s: float) -> None:
        """Read what has arrived, send our heartbeats, and keep the telemetry coming."""
        self.link.poll(now_s)
        self.telemetry.update(self.link.inbox, now_s)
        self._send_heartbeats()
        if self._is_heard and self._reboots == self.telemetry.reboots:
            step(self._streams)
            return
        # It may have forgotten what we asked for, or be another autopilot when it is heard again.
        self._streams = self._keep_streams()
        self._reboots = self.telemetry.reboots
        self.absent_parameters.clear()

    @property
    def _is_heard(self) -> bool:
        age_s = self.telemetry.age_s(mav.MAVLINK_MSG_ID_HEARTBEAT)
        return self.name is not None and age_s < SILENCE_S

    @property
    def connected(self) -> bool:
        """Whether a supported autopilot is heard, and sends the telemetry that we need."""
        age_s = self.telemetry.age_s
        return (
            self._is_heard
            and any(age_s(kind) < SILENCE_S for kind in _CLOCKS)
            and all(age_s(kind) < 4 * SILENCE_S for kind in _STATES)
        )

    @property
    def name(self) -> str | None:
        """The firmware's name. None until a supported one has been heard."""
        flavour = _FLAVOURS.get(self.telemetry.autopilot_kind)
        return flavour.name if flavour else None

    @property
    def flavour(self) -> Flavour:
        flavour = _FLAVOURS[self.telemetry.autopilot_kind]
        return flavour.of_release(self.telemetry.firmware, self.telemetry.is_release)

    @property
    def located(self) -> bool:
        """Whether it has lately said where it is."""
        age_s = self.telemetry.age_s(mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT)
        return self.telemetry.position is not None and age_s < SILENCE_S

    @property
    def has_lost_gps(self) -> bool:
        """Whether it has no position for want of GPS, and not because the link has just failed."""
        if self.telemetry.position is None or not self.telemetry.has_fix:
            return True
        position_age_s = self.telemetry.age_s(mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT)
        attitude_age_s = self.telemetry.age_s(mav.MAVLINK_MSG_ID_ATTITUDE)
        return not self.located and position_age_s > attitude_age_s + SILENCE_S / 2

    @property
    def throttle(self) -> float | None:
        """The position of the throttle stick, from 0 to 1. None while no transmitter is heard."""
        if self.telemetry.age_s(self.flavour.stick_message) > STICK_STALE_S:
            return None
        return self.flavour.throttle(self.telemetry, self.configuration)

    def why_not_connected(self) -> str:
        link = self.link
        kind = self.telemetry.autopilot_kind
        if link.heard_unsigned:
            return "the autopilot does not sign with our key: install it with write_parameters"
        if self._is_heard:
            return "the autopilot is heard, but has not sent the telemetry asked for"
        if kind is not None and self.name is None:
            known = " or ".join(flavour.name for flavour in _FLAVOURS.values())
            return f"the autopilot is {enum_name('MAV_AUTOPILOT', kind)}, not {known}"
        if kind is None and link.strangers:
            others = ", ".join(map(str, sorted(link.strangers)))
            return f"no heartbeat from system {link.system_id}, only from {others}: check system_id"
        return f"no heartbeat from the autopilot (system {link.system_id})"

    def is_in(self, mode: Mode) -> bool:
        modes = self.flavour.modes
        present = self.telemetry.custom_mode
        item = self.telemetry.mission_index or 0
        # ArduCopter calls a return along its paths AUTO, unless it began in AUTO.
        if present == modes[Mode.MISSION] and item in self.return_items:
            present = modes[Mode.RETURN_ON_LEGS]
        return present == modes[mode]

    def command(
        self, command: int, *params: float, what: str, shown_by: Callable[[], bool] | None = None
    ) -> Task[None]:
        """Send a command, and wait for its acknowledgement or for `shown_by` to become true."""
        began_s = self.link.now_s
        results: set[int] = set()

        def is_done() -> bool:
            if shown_by:
                return shown_by()
            return mav.MAV_RESULT_ACCEPTED in results

        def refusals() -> set[int]:
            return results - {mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_IN_PROGRESS}

        def is_answered() -> bool:
            for ack in self.link.received("COMMAND_ACK"):
                if ack.command == command:
                    results.add(ack.result)
            if is_done():
                return True
            if results:
                self._ask_for_heartbeat()
            return bool(refusals())

        yield from ask(self.link, self._command_message(command, *params), is_answered, what)
        if is_done():
            return
        # The reason comes apart from the refusal, which may even answer a needless resend.
        done_after_all = yield from wait(self.link, _AFTER_REFUSAL_S, is_done)
        if not done_after_all:
            text = f"the autopilot refused {what} ({enum_name('MAV_RESULT', min(refusals()))})"
            raise Refused(self.telemetry.explained(text, began_s))

    def set_mode(self, mode: Mode) -> Task[None]:
        """Request a mode, even the present one, since an earlier change may be on its way."""

        def is_in_mode() -> bool:
            return self.is_in(mode)

        yield from self.command(
            mav.MAV_CMD_DO_SET_MODE,
            mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED,
            *self.flavour.mode_params(mode),
            what=f"{self.flavour.mode_name(self.flavour.modes[mode])} mode",
            # If it shows that mode already, only an acknowledgement proves anything.
            shown_by=None if is_in_mode() else is_in_mode,
        )

    def next_heartbeat(self) -> Task[None]:
        """Wait for a tick in which a heartbeat has come, so that the mode is known afresh."""
        while not self.link.received("HEARTBEAT"):
            self._ask_for_heartbeat()
            yield

    def set_armed(self, armed: bool) -> Task[None]:
        """Arm or disarm without forcing, so that the autopilot's own checks apply."""
        yield from self.command(
            mav.MAV_CMD_COMPONENT_ARM_DISARM,
            armed,
            what="arming" if armed else "disarming",
            shown_by=lambda: self.telemetry.armed == armed,
        )

    def start_mission(self) -> Task[None]:
        """Begin the stored mission. On some flavours this also arms."""

        def started() -> bool:
            return self.is_in(Mode.MISSION) and self.telemetry.armed

        yield from self.command(mav.MAV_CMD_MISSION_START, what="the start", shown_by=started)

    def set_speed(self, speed_mps: float) -> Task[None]:
        """Set the speed over the ground, and leave the throttle alone."""
        yield from self.command(mav.MAV_CMD_DO_CHANGE_SPEED, 1, speed_mps, -1, what="the speed")

    def set_index(self, index: int, *, or_later: bool = False) -> Task[None]:
        """Make `index` the current item. `or_later` keeps a resend from pulling the UAV back."""
        link = self.link
        request = mav.MAVLink_mission_set_current_message(*link.target, index)

        def has_jumped() -> bool:
            current = self.telemetry.mission_index
            if current is None:
                return False
            return current >= index if or_later else current == index

        # PX4 reports once a second, so its first report may be older than the jump.
        reports_before_resend = 2 if or_later else 0
        began_s = link.now_s
        link.send(request)
        sent_s = link.now_s
        reports = 0
        while link.now_s - began_s < _JUMP_TRIES * link.patience_s + SILENCE_S:
            yield
            if link.received("MISSION_CURRENT"):
                if has_jumped():
                    return
                reports += 1
            if reports >= reports_before_resend and link.now_s - sent_s >= link.patience_s:
                link.send(request)
                sent_s = link.now_s
                reports = 0
        raise Failed(f"no answer to the jump to item {index}")

    def keep_hold(self, at: Waypoint, *, now: bool = False) -> None:
        """Send the position of a hold, where the flavour needs that, unless it was just sent."""
        is_due = now or abs(self.telemetry.time_s - self._setpoint_sent_s) >= _SETPOINT_S
        if self.flavour.holds_by_setpoint and is_due:
            self._setpoint_sent_s = self.telemetry.time_s
            self.link.send(self._setpoint_message(at))

    def _setpoint_message(self, at: Waypoint) -> Message:
        system, component = self.link.target
        lat_e7, lon_e7 = degrees_e7(at)
        return mav.MAVLink_set_position_target_global_int_message(
            time_boot_ms=0,
            target_system=system,
            target_component=component,
            coordinate_frame=mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT,
            type_mask=_POSITION_ONLY,
            lat_int=lat_e7,
            lon_int=lon_e7,
            alt=at[2],
            vx=0,
            vy=0,
            vz=0,
            afx=0,
            afy=0,
            afz=0,
            yaw=0,
            yaw_rate=0,
        )

    def _command_message(self, command: int, *params: float) -> Message:
        unused = [0] * (_COMMAND_PARAMS - len(params))
        confirmation = 0
        return mav.MAVLink_command_long_message(
            *self.link.target, command, confirmation, *params, *unused
        )

    def _ask_for_message(self, kind: int) -> None:
        self.link.send(self._command_message(mav.MAV_CMD_REQUEST_MESSAGE, kind))

    def _ask_for_heartbeat(self) -> None:
        """Request a heartbeat now, as PX4 sends only one a second and cannot be set faster."""
        if self.link.now_s - self._heartbeat_asked_s > self.link.patience_s / 2:
            self._heartbeat_asked_s = self.link.now_s
            self._ask_for_message(mav.MAVLINK_MSG_ID_HEARTBEAT)

    def _ask_for_release(self) -> None:
        if self.telemetry.firmware is None:
            self._ask_for_message(mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION)

    def _send_heartbeats(self) -> None:
        """Send the companion's heartbeat, and the ground station's that the failsafe watches."""
        vehicle_s = self.telemetry.time_s
        clock_has_moved = abs(vehicle_s - self._station_heartbeat_s) >= _HEARTBEAT_S
        # Only as its clock moves on: if our receiving wire is cut, it must find us gone.
        if clock_has_moved:
            self._station_heartbeat_s = vehicle_s
            self._send_station_heartbeat()
        if clock_has_moved or self.link.now_s - self._heartbeat_sent_s >= _HEARTBEAT_S:
            self._heartbeat_sent_s = self.link.now_s
            self.link.send(_heartbeat(mav.MAV_TYPE_ONBOARD_CONTROLLER))

    def _send_station_heartbeat(self) -> None:
        """Where the operator has a data-link failsafe, only in answer to one of the operator's.

        Ours would otherwise hide that the operator's ground station is lost.
        """
        is_news = self.link.operator_heard_s > self._relayed_s
        self._relayed_s = self.link.operator_heard_s
        if self.station_id and (is_news or not self.configuration.watches_operator):
            self.link.send(_heartbeat(mav.MAV_TYPE_GCS), as_system=self.station_id)

    def _keep_streams(self) -> Task[None]:
        """Ask for the telemetry that we need, and ask again for any that stops coming."""
        # A ground station beside us shows some of the chatter.
        chatter_hz = 2 if self.link.forwarding else 0
        self._ask_for_release()
        stick = self.flavour.stick_message
        chatter = dict.fromkeys(self.flavour.chatter, chatter_hz)
        yield from self._set_rates({stick: _STICK_HZ} | _RATES_HZ | chatter)
        stick_asked_s = self.link.now_s
        while True:
            yield from wait(self.link, _STREAM_CHECK_S)
            self._ask_for_release()
            overdue = {
                kind: rate_hz
                for kind, rate_hz in _RATES_HZ.items()
                if self.telemetry.age_s(kind) > _STREAM_CHECK_S + 1 / rate_hz
            }
            is_stick_due = self.link.now_s - stick_asked_s > _STICK_CHECK_S
            if is_stick_due and self.telemetry.age_s(stick) > STICK_STALE_S:
                stick_asked_s = self.link.now_s
                overdue[stick] = _STICK_HZ
            yield from self._set_rates(overdue)

    def _set_rates(self, rates_hz: dict[int, float]) -> Task[None]:
        for kind, rate_hz in rates_hz.items():
            # An interval of -1 turns a message off.
            interval_us = 1e6 / rate_hz if rate_hz else -1
            with suppress(Failed):
                yield from self.command(
                    mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind, interval_us, what="telemetry"
                )


def _heartbeat(sender_type: int) -> Message:
    return mav.MAVLink_heartbeat_message(
        type=sender_type,
        autopilot=mav.MAV_AUTOPILOT_INVALID,
        base_mode=0,
        custom_mode=0,
        system_status=mav.MAV_STATE_ACTIVE,
        mavlink_version=3,
    )

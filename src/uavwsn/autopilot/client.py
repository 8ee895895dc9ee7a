"""One autopilot as we command it: its telemetry kept flowing, and commands that are confirmed."""

import math
from collections.abc import Callable
from contextlib import suppress

from uavwsn.autopilot.arducopter import ArduCopter
from uavwsn.autopilot.flavour import Flavour, Mode
from uavwsn.autopilot.items import degrees_e7
from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import Message, enum_name, mav
from uavwsn.autopilot.px4 import Px4
from uavwsn.autopilot.tasks import Failed, Refused, Task, ask, step, wait
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.model.document import Waypoint

SILENCE_S = 4.0
_JUMP_TRIES = 20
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
_CLOCKS = (mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, mav.MAVLINK_MSG_ID_ATTITUDE)
# Leaves out velocity, acceleration and heading.
_POSITION_ONLY = 0b1101_1111_1000
_SETPOINT_S = 0.5
_STATES = (mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, mav.MAVLINK_MSG_ID_SYS_STATUS)


class Autopilot:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.telemetry = Telemetry()
        # The system as which we send a ground station's heartbeat, once that is known.
        self.station_id: int | None = None
        self.absent_parameters: set[str] = set()
        # The items of the mission that only a return flies.
        self.return_items = range(0)
        self._streams = self._keep_streams()
        self._reboots = 0
        self._beat_s = self._beat_vehicle_s = self._asked_s = self._setpoint_s = -math.inf

    def poll(self, now_s: float) -> None:
        self.link.poll(now_s)
        self.telemetry.update(self.link.inbox, now_s)
        self._beat()
        if not self._is_heard or self._reboots != self.telemetry.reboots:
            self._streams, self._reboots = self._keep_streams(), self.telemetry.reboots
            self.absent_parameters.clear()
        else:
            step(self._streams)

    @property
    def _is_heard(self) -> bool:
        age_s = self.telemetry.age_s(mav.MAVLINK_MSG_ID_HEARTBEAT)
        return self.name is not None and age_s < SILENCE_S

    @property
    def connected(self) -> bool:
        age_s = self.telemetry.age_s
        return (
            self._is_heard
            and min(map(age_s, _CLOCKS)) < SILENCE_S
            and max(map(age_s, _STATES)) < 4 * SILENCE_S
        )

    @property
    def name(self) -> str | None:
        flavour = _FLAVOURS.get(self.telemetry.autopilot_kind)
        return flavour.name if flavour else None

    @property
    def flavour(self) -> Flavour:
        return _FLAVOURS[self.telemetry.autopilot_kind].of_release(self.telemetry.firmware)

    @property
    def located(self) -> bool:
        age_s = self.telemetry.age_s(mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT)
        return self.telemetry.position is not None and age_s < SILENCE_S

    @property
    def has_lost_gps(self) -> bool:
        """As against a link that has just failed, over which nothing else comes either."""
        position_s, attitude_s = map(self.telemetry.age_s, _CLOCKS)
        is_missed = not self.located and position_s > attitude_s + SILENCE_S / 2
        return is_missed or self.telemetry.position is None or not self.telemetry.has_fix

    def why_not_connected(self) -> str:
        link, kind = self.link, self.telemetry.autopilot_kind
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
        modes, shown = self.flavour.modes, self.telemetry.custom_mode
        # ArduCopter calls a return along its paths AUTO, unless it began in AUTO.
        if (
            shown == modes[Mode.MISSION]
            and (self.telemetry.mission_index or 0) in self.return_items
        ):
            shown = modes[Mode.RETURN_ON_LEGS]
        return shown == modes[mode]

    def command(
        self, command: int, *params: float, what: str, shown_by: Callable[[], bool] | None = None
    ) -> Task[None]:
        """Send a command, and wait for its acknowledgement or for `shown_by` to become true."""
        yield from self._confirmed(self._command_message(command, *params), what, shown_by)

    def set_mode(self, mode: Mode) -> Task[None]:
        """Request a mode, even the present one, since an earlier change may be on its way."""
        yield from self.command(
            mav.MAV_CMD_DO_SET_MODE,
            mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED,
            *self.flavour.mode_params(mode),
            what=f"{self.flavour.mode_name(self.flavour.modes[mode])} mode",
            shown_by=None if self.is_in(mode) else lambda: self.is_in(mode),
        )

    def next_heartbeat(self) -> Task[None]:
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
        yield from self.command(mav.MAV_CMD_DO_CHANGE_SPEED, 1, speed_mps, -1, what="the speed")

    def set_index(self, index: int, *, or_later: bool = False) -> Task[None]:
        """Make `index` the current item. `or_later` keeps a resend from pulling the UAV back."""
        link, request = self.link, mav.MAVLink_mission_set_current_message(*self.link.target, index)
        began_s = sent_s = link.now_s
        link.send(request)
        reports = 0
        while link.now_s - began_s < _JUMP_TRIES * link.patience_s + SILENCE_S:
            yield
            now = self.telemetry.mission_index
            if link.received("MISSION_CURRENT"):
                if now is not None and (now >= index if or_later else now == index):
                    return
                reports += 1
            # PX4 reports once a second, so its first report may be older than the jump.
            if (reports >= 2 or not or_later) and link.now_s - sent_s >= link.patience_s:
                link.send(request)
                reports, sent_s = 0, link.now_s
        raise Failed(f"no answer to the jump to item {index}")

    def keep_hold(self, at: Waypoint, *, now: bool = False) -> None:
        """Send the position of a hold, where the flavour needs that, unless it was just sent."""
        due = now or abs(self.telemetry.time_s - self._setpoint_s) >= _SETPOINT_S
        if self.flavour.holds_by_setpoint and due:
            self._setpoint_s = self.telemetry.time_s
            frame, place = mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, (*degrees_e7(at), at[2])
            fields = (0, *self.link.target, frame, _POSITION_ONLY, *place, *[0] * 8)
            self.link.send(mav.MAVLink_set_position_target_global_int_message(*fields))

    def _command_message(self, command: int, *params: float) -> Message:
        padded = (*params, *[0] * (7 - len(params)))
        return mav.MAVLink_command_long_message(*self.link.target, command, 0, *padded)

    def _ask_for_heartbeat(self) -> None:
        """Request a heartbeat now, as PX4 sends only one a second and cannot be set faster."""
        if self.link.now_s - self._asked_s > self.link.patience_s / 2:
            self._asked_s, heartbeat = self.link.now_s, mav.MAVLINK_MSG_ID_HEARTBEAT
            self.link.send(self._command_message(mav.MAV_CMD_REQUEST_MESSAGE, heartbeat))

    def _confirmed(
        self, request: Message, what: str, shown_by: Callable[[], bool] | None
    ) -> Task[None]:
        began_s = self.link.now_s
        results: list[int] = []

        def settled() -> bool:
            acks = self.link.received("COMMAND_ACK")
            results.extend(ack.result for ack in acks if ack.command == request.command)
            if results and not done():
                self._ask_for_heartbeat()
            return done() or bool(refusals())

        def done() -> bool:
            return shown_by() if shown_by else mav.MAV_RESULT_ACCEPTED in results

        def refusals() -> set[int]:
            return set(results) - {mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_IN_PROGRESS}

        yield from ask(self.link, request, settled, what)
        # The reason comes apart from the refusal, which may even answer a needless resend.
        if not done() and not (yield from wait(self.link, 1.0, done)):
            text = f"the autopilot refused {what} ({enum_name('MAV_RESULT', min(refusals()))})"
            raise Refused(self.telemetry.explained(text, began_s))

    def _beat(self) -> None:
        now_s, vehicle_s = self.link.now_s, self.telemetry.time_s
        is_heard = abs(vehicle_s - self._beat_vehicle_s) >= 1
        if now_s - self._beat_s < 1 and not is_heard:
            return
        self._beat_s = now_s
        self._beat_vehicle_s = vehicle_s if is_heard else self._beat_vehicle_s
        rest = (mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE, 3)
        # Only as its clock moves on: if our receiving wire is cut, it must find us gone.
        if self.station_id and is_heard:
            beat = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, *rest)
            self.link.send(beat, as_system=self.station_id)
        self.link.send(mav.MAVLink_heartbeat_message(mav.MAV_TYPE_ONBOARD_CONTROLLER, *rest))

    def _keep_streams(self) -> Task[None]:
        # A ground station beside us shows some of the chatter.
        chatter_hz = 2 if self.link.forwarding else 0
        self._ask_for_release()
        yield from self._request(_RATES_HZ | dict.fromkeys(self.flavour.chatter, chatter_hz))
        while True:
            yield from wait(self.link, 1.0)
            self._ask_for_release()
            age_s = self.telemetry.age_s
            yield from self._request(
                {k: hz for k, hz in _RATES_HZ.items() if age_s(k) > 1 + 1 / hz}
            )

    def _ask_for_release(self) -> None:
        if self.telemetry.firmware is None:
            version = mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION
            self.link.send(self._command_message(mav.MAV_CMD_REQUEST_MESSAGE, version))

    def _request(self, rates_hz: dict[int, float]) -> Task[None]:
        for kind, rate_hz in rates_hz.items():
            interval_us = 1e6 / rate_hz if rate_hz else -1
            with suppress(Failed):
                yield from self.command(
                    mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind, interval_us, what="telemetry"
                )

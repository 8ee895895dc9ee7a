"""What the autopilot has said about itself."""

import logging
import math
from collections import deque
from typing import NamedTuple

from uavwsn.autopilot.mavlink import Message, mav
from uavwsn.model.document import LatLon, Waypoint

# A clock that goes back by more than reordering could explain has been restarted.
_REBOOT_S = 2.0
# What a 16-bit field holds when there is nothing to say.
_UNKNOWN = 65535
# A voltage input with nothing on it reads a little above 0.
_LEAST_BATTERY_MV = 2000
# How many of the autopilot's warnings are quoted in one explanation.
_QUOTED_WARNINGS = 3
_RC_CHANNELS = 18
_V2_HEADER_BYTES = 10
_log = logging.getLogger(__name__)


class Motion(NamedTuple):
    """One position message, with the attitude then."""

    time_s: float
    height_m: float
    # East, north and up.
    velocity_mps: tuple[float, float, float]
    attitude: tuple[float, float, float]


class Telemetry:
    """The newest value of everything. A message is handled by the `_on_` method of its name."""

    def __init__(self) -> None:
        # When each kind of message last came, on the link's clock.
        self.heard_s: dict[int, float] = {}
        # The vehicle's own clock, which a simulation may run fast.
        self.time_s = 0.0
        self.reboots = 0
        self.autopilot_kind: int | None = None
        # Major and minor.
        self.firmware: tuple[int, int] | None = None
        # False for a build from the development branch, which bears the last tag's number.
        self.is_release = False
        self.vehicle_type = 0
        self.armed = False
        self.custom_mode = 0
        self.system_status = 0
        self.in_air = False
        self.position: Waypoint | None = None
        # How many positions have come, so that a reader can tell a new one.
        self.positions = 0
        self.above_sea_m = math.nan
        self.velocity_mps = (0.0, 0.0, 0.0)
        self.attitude = (0.0, 0.0, 0.0)
        # For whoever takes them out.
        self.motions: deque[Motion] = deque(maxlen=100)
        self.home: LatLon | None = None
        self.has_fix = False
        self.can_arm = False
        # Whether ArduCopter's safety switch still keeps the motors off.
        self.is_safety_on = False
        # These three are ArduCopter's. RC that comes over MAVLink has channels, but no receiver.
        self.has_rc = False
        self.has_receiver = False
        self.rc_pulses_us: tuple[int, ...] = ()
        # The throttle in PX4's MANUAL_CONTROL.
        self.manual_z = 0
        # When each of PX4's events last came, by its id.
        self.events_s: dict[int, float] = {}
        self.battery: float | None = None
        self.voltage_v: float | None = None
        self.mission_index: int | None = None
        self.mission_total: int | None = None
        self._geoid_m = math.nan
        self._now_s = 0.0
        self._warnings: deque[tuple[float, str]] = deque(maxlen=20)
        self._unfinished_text = ""

    def update(self, messages: list[Message], now_s: float) -> None:
        self._now_s = now_s
        for message in messages:
            handle = getattr(self, f"_on_{message.get_type().lower()}", None)
            if handle:
                self.heard_s[message.id] = now_s
                handle(message)

    @property
    def above_ellipsoid_m(self) -> float:
        """NaN unless the receiver says how far sea level is from the WGS 84 ellipsoid."""
        return self.above_sea_m + self._geoid_m

    def age_s(self, message_id: int) -> float:
        """How long ago this kind of message last came. Infinite if it never has."""
        return self._now_s - self.heard_s.get(message_id, -math.inf)

    def explained(self, text: str, since_s: float) -> str:
        """`text`, followed by the autopilot's latest warnings."""
        recent = [warning for at_s, warning in self._warnings if at_s >= since_s]
        if not recent:
            return text
        distinct = list(dict.fromkeys(recent))
        return f"{text}: {'; '.join(distinct[-_QUOTED_WARNINGS:])}"

    def _keep_time(self, time_boot_ms: int) -> None:
        time_s = time_boot_ms / 1000
        if time_s < self.time_s - _REBOOT_S:
            self.reboots += 1
            self.position = None
            self.home = None
            self.mission_index = None
            self.firmware = None
            self.time_s = time_s
        self.time_s = max(self.time_s, time_s)

    def _on_heartbeat(self, message: Message) -> None:
        self.autopilot_kind = message.autopilot
        self.custom_mode = message.custom_mode
        self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        self.system_status = message.system_status
        self.vehicle_type = message.type

    def _on_autopilot_version(self, message: Message) -> None:
        major = message.flight_sw_version >> 24
        minor = (message.flight_sw_version >> 16) & 0xFF
        self.firmware = major, minor
        self.is_release = message.flight_sw_version & 0xFF >= mav.FIRMWARE_VERSION_TYPE_BETA

    def _on_global_position_int(self, message: Message) -> None:
        self._keep_time(message.time_boot_ms)
        # ArduCopter sends zeros until it knows where it is.
        is_unknown = message.lat == 0 and message.lon == 0
        if is_unknown or abs(message.lat) > 90e7 or abs(message.lon) > 180e7:
            self.position = None
            return
        height_m = message.relative_alt / 1000
        self.position = message.lat / 1e7, message.lon / 1e7, height_m
        # It sends north, east and down, in centimetres a second.
        self.velocity_mps = message.vy / 100, message.vx / 100, -message.vz / 100
        self.above_sea_m = message.alt / 1000
        self.positions += 1
        self.motions.append(Motion(self.time_s, height_m, self.velocity_mps, self.attitude))

    def _on_attitude(self, message: Message) -> None:
        self._keep_time(message.time_boot_ms)
        self.attitude = message.roll, message.pitch, message.yaw

    def _on_extended_sys_state(self, message: Message) -> None:
        if message.landed_state != mav.MAV_LANDED_STATE_UNDEFINED:
            self.in_air = message.landed_state != mav.MAV_LANDED_STATE_ON_GROUND

    def _on_sys_status(self, message: Message) -> None:
        healthy = message.onboard_control_sensors_health
        turned_off = (
            message.onboard_control_sensors_present & ~message.onboard_control_sensors_enabled
        )
        # PX4 sets only the health bit. ArduCopter's checks can be present but turned off.
        self.can_arm = bool((healthy | turned_off) & mav.MAV_SYS_STATUS_PREARM_CHECK)
        self.is_safety_on = bool(turned_off & mav.MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS)
        self.has_rc = bool(healthy & mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER)
        self.battery = message.battery_remaining / 100 if message.battery_remaining >= 0 else None
        is_read = _LEAST_BATTERY_MV < message.voltage_battery < _UNKNOWN
        self.voltage_v = message.voltage_battery / 1000 if is_read else None

    def _on_rc_channels(self, message: Message) -> None:
        self.has_receiver = message.chancount > 0
        numbers = range(1, _RC_CHANNELS + 1)
        self.rc_pulses_us = tuple(getattr(message, f"chan{number}_raw") for number in numbers)

    def _on_manual_control(self, message: Message) -> None:
        self.manual_z = message.z

    def _on_unknown_410(self, message: Message) -> None:
        """EVENT, which pymavlink's dialects lack. Its payload begins with the event's id."""
        id_bytes = message.get_msgbuf()[_V2_HEADER_BYTES : _V2_HEADER_BYTES + 4]
        self.events_s[int.from_bytes(id_bytes, "little")] = self._now_s

    def _on_gps_raw_int(self, message: Message) -> None:
        self.has_fix = message.fix_type >= mav.GPS_FIX_TYPE_3D_FIX
        # 0 from a receiver that does not give it.
        is_known = self.has_fix and message.alt_ellipsoid != 0
        self._geoid_m = (message.alt_ellipsoid - message.alt) / 1000 if is_known else math.nan

    def _on_home_position(self, message: Message) -> None:
        self.home = message.latitude / 1e7, message.longitude / 1e7

    def _on_mission_current(self, message: Message) -> None:
        self.mission_index = None if message.seq == _UNKNOWN else message.seq
        self.mission_total = None if message.total in (0, _UNKNOWN) else message.total

    def _on_statustext(self, message: Message) -> None:
        # A long text comes in chunks of 50 characters.
        is_continued = message.chunk_seq > 0
        text = self._unfinished_text + message.text if is_continued else message.text
        self._unfinished_text = text
        if message.severity > mav.MAV_SEVERITY_WARNING:
            return
        if is_continued and self._warnings:
            self._warnings.pop()
        warning = text.strip()
        if all(warning != earlier for _, earlier in self._warnings):
            _log.warning("the autopilot says: %s", warning)
        self._warnings.append((self._now_s, warning))

"""The messages that a vehicle repeats, and when each is due."""

import math
from collections.abc import Callable

from uavwsn.model.geo import moved
from uavwsn.sim.vehicle.core import AutopilotCore
from uavwsn.sim.vehicle.port import mavlink

SENSORS = 0x2F  # Gyro, accelerometer, compass, barometer and GPS.
UNKNOWN = 0xFFFF


def degrees_e7(latlon: tuple[float, float]) -> tuple[int, int]:
    return round(latlon[0] * 1e7), round(latlon[1] * 1e7)


def _boot_ms(pilot: AutopilotCore) -> int:
    return round(pilot.time_s * 1000) % 2**32


def _heartbeat(pilot: AutopilotCore) -> None:
    state = mavlink.MAV_STATE_STANDBY if pilot.located else mavlink.MAV_STATE_UNINIT
    if pilot.armed:
        state = mavlink.MAV_STATE_CRITICAL if pilot.in_failsafe else mavlink.MAV_STATE_ACTIVE
    pilot.port.mav.heartbeat_send(
        pilot.body.kind,
        pilot.AUTOPILOT,
        pilot.BASE_MODE | (mavlink.MAV_MODE_FLAG_SAFETY_ARMED if pilot.armed else 0),
        pilot.MODES[pilot.mode],
        state,
    )


def _position(pilot: AutopilotCore) -> None:
    body = pilot.body
    east, north, up = body.velocity
    pilot.port.mav.global_position_int_send(
        _boot_ms(pilot),
        *(degrees_e7(body.latlon) if pilot.located else (0, 0)),
        round((body.ground_m + body.position[2]) * 1000),
        round(body.position[2] * 1000),
        round(north * 100),
        round(east * 100),
        round(-up * 100),
        round(math.degrees(body.heading_rad) * 100) % 36000,
    )


def _attitude(pilot: AutopilotCore) -> None:
    (east, north), yaw_rad = pilot.body.lean, pilot.body.heading_rad
    forward = east * math.sin(yaw_rad) + north * math.cos(yaw_rad)
    right = east * math.cos(yaw_rad) - north * math.sin(yaw_rad)
    roll_rad, pitch_rad = math.atan(right / math.hypot(1, forward)), -math.atan(forward)
    pilot.port.mav.attitude_send(_boot_ms(pilot), roll_rad, pitch_rad, yaw_rad, 0, 0, 0)


def _gps(pilot: AutopilotCore) -> None:
    body = pilot.body
    altitude_mm = round((body.ground_m + body.position[2]) * 1000)
    pilot.port.mav.gps_raw_int_send(
        _boot_ms(pilot) * 1000,
        mavlink.GPS_FIX_TYPE_3D_FIX if pilot.located else mavlink.GPS_FIX_TYPE_NO_FIX,
        *(degrees_e7(body.latlon) if pilot.located else (0, 0)),
        altitude_mm,
        eph=70,
        epv=110,
        vel=round(math.hypot(*body.velocity[:2]) * 100),
        cog=UNKNOWN,
        satellites_visible=10 if pilot.located else 0,
        # As in both firmwares' simulations, sea level is the ellipsoid.
        alt_ellipsoid=altitude_mm,
    )


def _system(pilot: AutopilotCore) -> None:
    prearm = mavlink.MAV_SYS_STATUS_PREARM_CHECK
    receiver = mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
    known = SENSORS | prearm | receiver if pilot.LISTS_SENSORS else 0
    healthy = SENSORS | (prearm if pilot.armed or pilot.prearm_failure() is None else 0)
    if pilot.body.hears_transmitter:
        healthy |= receiver
    millivolts, percent = round(pilot.voltage_v * 1000), round(pilot.charge_shown * 100)
    if pilot.bad_percent is not None:
        millivolts, percent = millivolts // 2, pilot.bad_percent
        pilot.bad_percent = None
    pilot.port.mav.sys_status_send(known, known, healthy, 0, millivolts, -1, percent, *[0] * 6)


def _battery(pilot: AutopilotCore) -> None:
    cells = [round(pilot.voltage_v * 1000), *[UNKNOWN] * 9]
    percent = round(pilot.charge_shown * 100)
    pilot.port.mav.battery_status_send(0, 0, 0, 0x7FFF, cells, -1, -1, -1, percent)


def _rc_channels(pilot: AutopilotCore) -> None:
    throttle_us = round(1100 + 800 * pilot.body.throttle)
    pulses_us = [1500, 1500, throttle_us, *[1500] * 5, *[0] * 10]
    pilot.port.mav.rc_channels_send(_boot_ms(pilot), 8, *pulses_us, rssi=255)


def _manual_control(pilot: AutopilotCore) -> None:
    if pilot.body.hears_transmitter:
        z = round(1000 * pilot.body.throttle)
        pilot.port.mav.manual_control_send(pilot.port.system_id, 0, 0, z, 0, 0)


def _landed_state(pilot: AutopilotCore) -> None:
    pilot.port.mav.extended_sys_state_send(0, pilot.landed_state)


def _home(pilot: AutopilotCore) -> None:
    if pilot.located:
        east, north, _ = pilot.home
        place = degrees_e7(moved(pilot.body.pad, east, north))
        altitude_mm = round(pilot.body.ground_m * 1000)
        pilot.port.mav.home_position_send(
            *place, altitude_mm, north, east, 0, [1, 0, 0, 0], 0, 0, 0
        )


def _mission(pilot: AutopilotCore) -> None:
    pilot.port.mav.mission_current_send(*pilot.mission_progress())


def _version(pilot: AutopilotCore) -> None:
    blank = [0] * 8
    pilot.port.mav.autopilot_version_send(
        pilot.CAPABILITIES, pilot.VERSION, 0, 0, 0, blank, blank, blank, 0, 0, 0
    )


SENDERS: dict[int, Callable[[AutopilotCore], None]] = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT: _heartbeat,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: _position,
    mavlink.MAVLINK_MSG_ID_ATTITUDE: _attitude,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: _gps,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: _system,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: _battery,
    mavlink.MAVLINK_MSG_ID_RC_CHANNELS: _rc_channels,
    mavlink.MAVLINK_MSG_ID_MANUAL_CONTROL: _manual_control,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: _landed_state,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION: _home,
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: _mission,
    mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: _version,
}


class TelemetrySender:
    def __init__(self, pilot: AutopilotCore, thinning: float) -> None:
        self._pilot = pilot
        self._defaults_s = {key: period * thinning for key, period in pilot.STREAMS_S.items()}
        self._defaults_s[mavlink.MAVLINK_MSG_ID_HEARTBEAT] = 1.0
        self._periods_s = dict(self._defaults_s)
        self._due_s = dict.fromkeys(self._periods_s, 0.0)

    def send(self, message_id: int) -> bool:
        if message_id in SENDERS:
            SENDERS[message_id](self._pilot)
        return message_id in SENDERS

    def set_interval(self, message_id: int, interval_us: float) -> bool:
        """0 restores the default and a negative interval stops the message."""
        if message_id in self._pilot.FIXED_STREAMS:
            return False
        if message_id not in SENDERS:
            return interval_us <= 0
        period_s = interval_us / 1e6 if interval_us else self._defaults_s.get(message_id, -1)
        self._periods_s[message_id] = period_s
        self._due_s[message_id] = self._pilot.time_s if period_s > 0 else math.inf
        return True

    def step(self) -> None:
        now_s = self._pilot.time_s + 1e-6
        for message_id, due_s in self._due_s.items():
            if due_s <= now_s:
                self._due_s[message_id] = max(due_s + self._periods_s[message_id], now_s)
                SENDERS[message_id](self._pilot)

"""ArduCopter's modes and settings."""

from typing import ClassVar, NamedTuple

from uavwsn.autopilot.flavour import (
    CEILING_MARGIN_M,
    FENCE_MARGIN_M,
    SPEED_TOLERANCE_MPS,
    Configuration,
    Flavour,
    Mode,
    RcSource,
    Rejoin,
    Requirement,
    SortieNeeds,
    Values,
    bits,
    one_of,
    patience,
    return_height,
)
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.pack import Pack
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.autopilot.throttle import ThrottleChannel
from uavwsn.model.scenario import Dynamics

_MODE_NAMES = {
    0: "STABILIZE",
    1: "ACRO",
    2: "ALT_HOLD",
    3: "AUTO",
    4: "GUIDED",
    5: "LOITER",
    6: "RTL",
    9: "LAND",
    16: "POSHOLD",
    17: "BRAKE",
    21: "SMART_RTL",
    27: "AUTO_RTL",
}
# The modes above in which the throttle stick does nothing.
_AUTOMATIC_MODES = ("AUTO", "GUIDED", "RTL", "LAND", "BRAKE", "SMART_RTL", "AUTO_RTL")
# Bits of FENCE_TYPE.
_CEILING = 1
_CIRCLE = 2
_POLYGONS = 4
# Values of FENCE_ACTION.
_FENCE_RTL = 1
_FENCE_SMART_RTL_OR_RTL = 3
_FENCE_SMART_RTL_OR_LAND = 5
# Bits of FS_OPTIONS: where a lost transmitter, a lost companion or any failsafe changes nothing.
_RC_IN_AUTO = 1
_GCS_IN_AUTO = 2
_RC_IN_GUIDED = 4
_ANY_IN_LANDING = 8
_GCS_WHEN_PILOTED = 16
# Values of FS_GCS_ENABLE and FS_THR_ENABLE.
_LINK_IGNORED = 0
_LINK_RTL = 1
# Values of BATT_FS_LOW_ACT and BATT_FS_CRT_ACT.
_BATTERY_LAND = 1
_BATTERY_RTL = 2
# The value of all four that takes the mission's return paths, or RTL where it has none.
_AUTO_RTL = 6
# A value of FS_EKF_ACTION.
_EKF_ALT_HOLD = 2
# A bit of RC_OPTIONS, and one of PILOT_THR_BHV which overrules it.
_ARMS_WITH_THROTTLE_DOWN = 32
_SPRUNG_THROTTLE = 1
# A bit of MAV_OPTIONS, and the value of SYSID_ENFORCE before it.
_OBEYS_ONLY_STATION = 1
# How far below the pack's own figure a voltage threshold may be, for each cell.
_THRESHOLD_SLACK_V = 0.2
# The system id of Mission Planner, QGroundControl and ExpressLRS.
_OPERATORS_STATION = 255
# Above the ids of our UAVs, and below that.
_OUR_STATION = 251


class _Renamed(NamedTuple):
    """A parameter's name up to 4.6, and later. Lengths changed from centimetres to metres too."""

    old: str
    new: str

    def name_in(self, values: Values) -> str:
        return self.new if self.new in values else self.old

    def units_per_metre(self, values: Values) -> float:
        return 1 if self.new in values else 100

    def in_metres(self, values: Values) -> float:
        return values[self.name_in(values)] / self.units_per_metre(values)


_STATION = _Renamed("SYSID_MYGCS", "MAV_GCS_SYSID")
_RETURN_HEIGHT = _Renamed("RTL_ALT", "RTL_ALT_M")
_FINAL_HEIGHT = _Renamed("RTL_ALT_FINAL", "RTL_ALT_FINAL_M")
_SPEED = _Renamed("WPNAV_SPEED", "WP_SPD")
_RETURN_SPEED = _Renamed("RTL_SPEED", "RTL_SPEED_MS")
_RETURN_CLIMB = _Renamed("RTL_CLIMB_MIN", "RTL_CLIMB_MIN_M")
_ACCELERATION = _Renamed("WPNAV_ACCEL", "WP_ACC")
_CLIMB = _Renamed("WPNAV_SPEED_UP", "WP_SPD_UP")
_DESCENT = _Renamed("WPNAV_SPEED_DN", "WP_SPD_DN")
_LANDING = _Renamed("LAND_SPEED", "LAND_SPD_MS")
_ENFORCEMENT = _Renamed("SYSID_ENFORCE", "MAV_OPTIONS")


class ArduCopter(Flavour):
    name = "ArduCopter"
    # LOITER is no hold: it follows the throttle stick. BRAKE cannot outlast a lost transmitter.
    modes: ClassVar = {
        Mode.MISSION: 3,
        Mode.HOLD: 4,
        Mode.STANDBY: 4,
        Mode.RETURN: 6,
        Mode.RETURN_ON_LEGS: 27,
        Mode.LAND: 9,
    }
    rejoins = Rejoin.RETURN_PATHS
    stores_home = True
    start_arms = False
    raw_integers = False
    holds_by_setpoint = False
    follows_slopes = True
    leg_jerk_mps3 = 1.0
    # With a lower ANGLE_MAX it does not arm.
    least_lean_limit_deg = 10.0
    counts_from_full = True
    stick_message = mav.MAVLINK_MSG_ID_RC_CHANNELS
    how_to_centre = "Centre it now."
    hears_operator = False
    how_to_ignore_operator = "set bit 1 of FS_OPTIONS"
    parameters = (
        _STATION,
        _RETURN_HEIGHT,
        _FINAL_HEIGHT,
        _SPEED,
        _RETURN_SPEED,
        _RETURN_CLIMB,
        _ACCELERATION,
        _CLIMB,
        _DESCENT,
        _LANDING,
        ("RCMAP_THROTTLE",),
        ("RC_OPTIONS",),
        ("PILOT_THR_BHV",),
        ("RTL_ALT_TYPE",),
        ("RTL_CONE_SLOPE",),
        ("RTL_LOIT_TIME",),
        ("MIS_RESTART",),
        ("BATT_FS_LOW_ACT",),
        ("BATT_FS_CRT_ACT",),
        ("BATT_LOW_VOLT",),
        ("BATT_CRT_VOLT",),
        ("FS_GCS_ENABLE",),
        ("FS_GCS_TIMEOUT",),
        ("FS_THR_ENABLE",),
        ("FS_OPTIONS",),
        ("FS_EKF_ACTION",),
        ("FENCE_ENABLE",),
        ("FENCE_TYPE",),
        ("FENCE_ACTION",),
        ("FENCE_RADIUS",),
        ("FENCE_ALT_MAX",),
    )

    def mode_name(self, custom_mode: int) -> str:
        return _MODE_NAMES.get(custom_mode, str(custom_mode))

    def mode_params(self, mode: Mode) -> tuple[float, ...]:
        return (self.modes[mode],)

    def is_piloted(self, custom_mode: int) -> bool:
        return self.mode_name(custom_mode) not in _AUTOMATIC_MODES

    def throttle(self, telemetry: Telemetry, configuration: Configuration) -> float | None:
        channel = configuration.throttle_channel
        # Without RC it goes on sending the last pulses.
        if channel is None or not telemetry.has_rc:
            return None
        return channel.position(telemetry.rc_pulses_us[channel.number - 1])

    def rc_source(self, telemetry: Telemetry) -> RcSource | None:
        if telemetry.has_receiver:
            return RcSource.RECEIVER
        if telemetry.has_rc and telemetry.rc_pulses_us:
            return RcSource.MAVLINK
        return None

    def further_parameters(self, values: Values) -> list[str]:
        number = int(values["RCMAP_THROTTLE"])
        return [f"RC{number}_{name}" for name in ("MIN", "MAX", "DZ", "REVERSED")]

    def optional_parameters(self, values: Values) -> list[str]:
        if _STATION.new in values:
            return [_ENFORCEMENT.new, "MAV_GCS_SYSID_HI"]
        return [_ENFORCEMENT.old]

    def configuration(self, values: Values) -> Configuration:
        number = int(values["RCMAP_THROTTLE"])
        checks_throttle = int(values["RC_OPTIONS"]) & _ARMS_WITH_THROTTLE_DOWN
        is_sprung = int(values["PILOT_THR_BHV"]) & _SPRUNG_THROTTLE
        return Configuration(
            watches_operator=_watches_operator(values),
            throttle_channel=ThrottleChannel(
                number=number,
                least_us=values[f"RC{number}_MIN"],
                most_us=values[f"RC{number}_MAX"],
                dead_zone_us=values[f"RC{number}_DZ"],
                is_reversed=bool(values[f"RC{number}_REVERSED"]),
            ),
            arms_only_with_throttle_down=bool(checks_throttle and not is_sprung),
            dynamics=Dynamics(
                # With 0 it takes its default.
                acceleration_mps2=_ACCELERATION.in_metres(values) or 2.5,
                climb_mps=_CLIMB.in_metres(values),
                descent_mps=abs(_DESCENT.in_metres(values)),
                landing_mps=abs(_LANDING.in_metres(values)),
            ),
        )

    def station_id(self, values: Values, system_id: int) -> int:
        return int(values[_STATION.name_in(values)])

    def requirements(self, needs: SortieNeeds, values: Values) -> list[Requirement]:
        return [
            one_of("MIS_RESTART", (0,), "the mission would begin again after each hold"),
            *_return_requirements(needs, values),
            *_speed_requirements(needs, values),
            *_link_requirements(needs, values),
            *_station_requirements(needs, values),
            *_battery_requirements(needs),
            *_fence_requirements(needs, values),
        ]

    def limits(self, needs: SortieNeeds, values: Values) -> list[str]:
        drifts = values["FS_EKF_ACTION"] == _EKF_ALT_HOLD
        without_gps = "drifts in ALT_HOLD" if drifts else "lands where it is"
        limits = [f"without GPS it {without_gps}, unless the pilot flies it home"]
        if not needs.straight_home:
            limits.append(
                "RTL mode, which a fence breach selects too, flies straight to home or a rally "
                "point: give the pilot's switch AUTO RTL, which keeps to checked legs"
            )
        return limits + _link_limits(needs, values)


def _watches_operator(values: Values) -> bool:
    """Whether the operator has set the data-link failsafe to end a mission."""
    is_enabled = values["FS_GCS_ENABLE"] != _LINK_IGNORED
    return is_enabled and not int(values["FS_OPTIONS"]) & _GCS_IN_AUTO


def _link_limits(needs: SortieNeeds, values: Values) -> list[str]:
    station = _STATION.name_in(values)
    limits = []
    if not _watches_operator(values):
        limits.append(
            "its data-link failsafe watches only the companion: to have it return when your own "
            "ground station is lost too, clear bit 1 of FS_OPTIONS"
        )
    if needs.rc_source == RcSource.MAVLINK:
        limits.append(
            "its RC comes over MAVLink, and hides a failed companion from the failsafe: if it "
            "then hovers, its pilot must select AUTO RTL"
        )
        return limits
    limits.append(f"because of {station} it ignores a joystick, and other RC sent over MAVLink")
    enforcement = _ENFORCEMENT.name_in(values)
    if int(values.get(enforcement, 0)) & _OBEYS_ONLY_STATION:
        limits.append(f"because of {enforcement} it ignores your own ground station's commands")
    return limits


def _safe_returns(needs: SortieNeeds, rtl: int) -> tuple[int, ...]:
    """The failsafe actions that come home by a checked way. `rtl` is the plain return's number."""
    return (_AUTO_RTL, rtl) if needs.straight_home else (_AUTO_RTL,)


def _return_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    most_climb = _RETURN_CLIMB.units_per_metre(values)
    return [
        return_height(
            _RETURN_HEIGHT.name_in(values), needs, _RETURN_HEIGHT.units_per_metre(values)
        ),
        Requirement(
            _RETURN_CLIMB.name_in(values),
            lambda v: v <= most_climb,
            0,
            "a straight return would climb out of this UAV's layer",
        ),
        one_of("RTL_ALT_TYPE", (0,), "a return would count its height from the terrain"),
        Requirement(
            "RTL_CONE_SLOPE", lambda v: v < 0.5, 0, "a return near home would leave the layer"
        ),
        one_of(_FINAL_HEIGHT.name_in(values), (0,), "a return would never land"),
        Requirement("RTL_LOIT_TIME", lambda ms: ms <= 10_000, 5000, "a return would wait too long"),
    ]


def _speed_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    least_mps = needs.speed_mps - SPEED_TOLERANCE_MPS
    per_metre = _SPEED.units_per_metre(values)
    return_per_metre = _RETURN_SPEED.units_per_metre(values)

    def accepts_speed(value: float) -> bool:
        return value / per_metre >= least_mps

    def accepts_return_speed(value: float) -> bool:
        # With 0 it returns at the mission's speed.
        is_slower = 0 < value / return_per_metre < least_mps
        return not is_slower

    why = "a return would be slower than the battery allows for"
    return [
        Requirement(_SPEED.name_in(values), accepts_speed, needs.speed_mps * per_metre, why),
        Requirement(_RETURN_SPEED.name_in(values), accepts_return_speed, 0, why),
    ]


def _link_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    always_on = _ANY_IN_LANDING | _GCS_WHEN_PILOTED
    if not _watches_operator(values):
        always_on |= _GCS_IN_AUTO
    ignores_rc_loss = _RC_IN_AUTO | _RC_IN_GUIDED
    returns = _safe_returns(needs, _LINK_RTL)
    if needs.fleet.rc_loss == "continue":
        options_on = always_on | ignores_rc_loss
        options_off = 0
    else:
        options_on = always_on
        options_off = ignores_rc_loss
    return [
        # First, since FS_GCS_ENABLE alone would look like the operator's own failsafe.
        bits(
            "FS_OPTIONS",
            values,
            on=options_on,
            off=options_off,
            why="a failsafe would interrupt a mission, a landing or the pilot, or not do what "
            f"fleet.rc_loss says ({needs.fleet.rc_loss})",
        ),
        one_of(
            "FS_GCS_ENABLE",
            returns,
            "it would not come home by a checked way if the companion failed in a hold",
        ),
        patience("FS_GCS_TIMEOUT"),
        # With 0 it would fly on with the last sticks that it heard, if the pilot had taken over.
        one_of(
            "FS_THR_ENABLE",
            returns,
            "it would not come home by a checked way out of the transmitter's range",
        ),
    ]


def _station_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    """It takes RC over MAVLink only from the systems whose heartbeats its failsafe watches."""
    if needs.rc_source == RcSource.MAVLINK:
        return []
    why = "a ground station's or a gimbal's heartbeat could hide that the companion has failed"
    unless = "" if needs.rc_source else "your RC comes over MAVLink: then switch it on"
    required = [
        Requirement(
            _STATION.name_in(values),
            lambda v: _OUR_STATION <= v < _OPERATORS_STATION,
            _OUR_STATION,
            why,
            unless=unless,
        )
    ]
    if "MAV_GCS_SYSID_HI" in values:
        required.append(
            Requirement("MAV_GCS_SYSID_HI", lambda v: v < _OPERATORS_STATION, 0, why, unless=unless)
        )
    return required


def _battery_requirements(needs: SortieNeeds) -> list[Requirement]:
    returns = _safe_returns(needs, _BATTERY_RTL)
    required = [
        one_of(
            "BATT_FS_LOW_ACT", returns, "it would not come home by a checked way on a low battery"
        ),
        one_of(
            "BATT_FS_CRT_ACT",
            (_BATTERY_LAND, *returns),
            "it would fly on until the battery is empty",
        ),
    ]
    if pack := needs.pack:
        required.append(_voltage_threshold("BATT_LOW_VOLT", pack, pack.low_v))
        required.append(_voltage_threshold("BATT_CRT_VOLT", pack, pack.critical_v))
    return required


def _voltage_threshold(parameter: str, pack: Pack, wanted_v: float) -> Requirement:
    least_v = wanted_v - _THRESHOLD_SLACK_V * pack.cells
    why = f"a {pack} pack would be empty before it acted"
    return Requirement(parameter, lambda v: v >= least_v, wanted_v, why)


def _fence_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    # Turning the fence on must not wake a dormant circle or ceiling, which a replan may pass.
    kinds = int(values["FENCE_TYPE"]) if values["FENCE_ENABLE"] else 0
    required = []
    if needs.fenced:
        returns = (_FENCE_RTL, _FENCE_SMART_RTL_OR_RTL, _FENCE_SMART_RTL_OR_LAND)
        required += [
            one_of("FENCE_TYPE", (kinds | _POLYGONS,), "the fence is not our zones"),
            one_of("FENCE_ACTION", returns, "it would not come home from the fence"),
            one_of("FENCE_ENABLE", (1,), "it would ignore the fence"),
        ]
    if kinds & _CIRCLE:
        why = "the sortie goes further than that"
        wanted_m = round(needs.reach_m + FENCE_MARGIN_M)
        required.append(Requirement("FENCE_RADIUS", lambda v: v > needs.reach_m + 5, wanted_m, why))
    if kinds & _CEILING:
        why = "the sortie goes higher than that"
        wanted_m = round(needs.top_m + CEILING_MARGIN_M)
        required.append(Requirement("FENCE_ALT_MAX", lambda v: v > needs.top_m + 2, wanted_m, why))
    return required

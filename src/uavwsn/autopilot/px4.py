"""PX4's modes and settings."""

from typing import ClassVar

from uavwsn.autopilot import slopes
from uavwsn.autopilot.flavour import (
    CEILING_MARGIN_M,
    FENCE_MARGIN_M,
    SPEED_TOLERANCE_MPS,
    Configuration,
    Flavour,
    Mode,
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
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.model.reserve import Reserve
from uavwsn.model.scenario import Dynamics

# Main modes. Auto has sub-modes.
_AUTO = 4
_OFFBOARD = 6
_MAIN_MODES = {
    1: "Manual",
    2: "Altitude",
    3: "Position",
    5: "Acro",
    6: "Offboard",
    7: "Stabilized",
    10: "Termination",
}
_AUTO_MODES = {2: "Takeoff", 3: "Hold", 4: "Mission", 5: "Return", 6: "Land"}
# Values of RTL_TYPE.
_STRAIGHT = 0
_ALONG_MISSION = 2
# Bits of COM_RCL_EXCEPT: the modes in which a lost transmitter changes nothing.
_IN_MISSION = 1
_IN_OFFBOARD = 4
# Bits of COM_RC_OVERRIDE: the modes that moving the sticks ends.
_STICKS_IN_AUTO = 1
_STICKS_IN_OFFBOARD = 2
# Values of NAV_DLL_ACT and NAV_RCL_ACT.
_LINK_IGNORED = 0
_LINK_RETURN = 2
# A value of COM_OBL_RC_ACT.
_OFFBOARD_LOSS_RETURN = 3
# A value of COM_LOW_BAT_ACT.
_RETURN_THEN_LAND = 3
# Values of COM_FLTT_LOW_ACT.
_FLIGHT_TIME_IGNORED = 0
_FLIGHT_TIME_WARNING = 1
# A value of GF_ACTION.
_FENCE_RETURN = 3


def _auto(sub_mode: int) -> int:
    """A heartbeat's custom mode for this sub-mode of Auto."""
    return (_AUTO << 16) | (sub_mode << 24)


def _event_id(name: str) -> int:
    """The low 24 bits of the name's FNV-1a hash, under the autopilot's component id."""
    hashed = 0x811C9DC5
    for byte in name.encode():
        hashed = ((hashed ^ byte) * 0x1000193) & 0xFFFFFFFF
    return (1 << 24) | (hashed & 0xFFFFFF)


def _split(custom_mode: int) -> tuple[int, int]:
    """The main mode and the sub-mode."""
    return (custom_mode >> 16) & 0xFF, custom_mode >> 24


class Px4(Flavour):
    name = "PX4"
    # Hold mode would end only when every ground station falls silent. Offboard ends when we do.
    modes: ClassVar = {
        Mode.MISSION: _auto(4),
        Mode.HOLD: _OFFBOARD << 16,
        Mode.STANDBY: _auto(3),
        Mode.RETURN: _auto(5),
        Mode.RETURN_ON_LEGS: _auto(5),
        Mode.LAND: _auto(6),
    }
    rejoins = Rejoin.NEAREST_POINT
    stores_home = False
    start_arms = True
    raw_integers = True
    holds_by_setpoint = True
    follows_slopes = False
    # The minimum of MPC_TILTMAX_AIR.
    least_lean_limit_deg = 20.0
    counts_from_full = False
    parameters = (
        ("RTL_TYPE",),
        ("RTL_RETURN_ALT",),
        ("RTL_CONE_ANG",),
        ("RTL_LAND_DELAY",),
        ("MPC_XY_CRUISE",),
        ("MPC_XY_VEL_MAX",),
        ("MIS_DIST_1WP",),
        ("COM_DISARM_LAND",),
        ("COM_OBL_RC_ACT",),
        ("COM_OF_LOSS_T",),
        ("NAV_DLL_ACT",),
        ("NAV_RCL_ACT",),
        ("COM_RCL_EXCEPT",),
        ("COM_LOW_BAT_ACT",),
        ("COM_FLTT_LOW_ACT",),
        ("BAT_CRIT_THR",),
        ("BAT_EMERGEN_THR",),
        ("BAT1_N_CELLS",),
        ("GF_ACTION",),
        ("GF_MAX_HOR_DIST",),
        ("GF_MAX_VER_DIST",),
        ("NAV_MC_ALT_RAD",),
        ("MPC_ACC_HOR",),
        ("MPC_JERK_AUTO",),
        ("MPC_Z_V_AUTO_UP",),
        ("MPC_Z_V_AUTO_DN",),
        ("MPC_LAND_SPEED",),
    )
    # Not the text that goes with it, which is sent only to a ground station.
    drops_mission_with = _event_id("mission_not_valid_loiter")
    stick_message = mav.MAVLINK_MSG_ID_MANUAL_CONTROL
    how_to_centre = "Centre it slowly, over five seconds. A quick move takes the aircraft over."
    hears_operator = True
    how_to_ignore_operator = "set NAV_DLL_ACT to 0"
    chatter = (
        mav.MAVLINK_MSG_ID_HIGHRES_IMU,
        mav.MAVLINK_MSG_ID_ATTITUDE_QUATERNION,
        mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED,
        mav.MAVLINK_MSG_ID_ODOMETRY,
        mav.MAVLINK_MSG_ID_ALTITUDE,
        mav.MAVLINK_MSG_ID_ATTITUDE_TARGET,
        mav.MAVLINK_MSG_ID_POSITION_TARGET_LOCAL_NED,
        mav.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT,
        mav.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW,
        mav.MAVLINK_MSG_ID_VFR_HUD,
        mav.MAVLINK_MSG_ID_TIMESYNC,
    )

    def of_release(self, release: tuple[int, int] | None, is_release: bool) -> Flavour:
        # Steps are safe on every release, so an unknown one gets them. An untagged build says 0.0.
        if release is not None and (1, 0) <= release < (1, 16):
            return _Px4Before116()
        # A development build that says 1.17 may already fly as 1.18 does.
        if is_release and release in ((1, 16), (1, 17)):
            return _Px4Before118()
        return self

    def mode_name(self, custom_mode: int) -> str:
        main, sub = _split(custom_mode)
        name = _AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)
        return name or f"{main}.{sub}"

    def mode_params(self, mode: Mode) -> tuple[float, ...]:
        return _split(self.modes[mode])

    def is_piloted(self, custom_mode: int) -> bool:
        main, _ = _split(custom_mode)
        return main not in (_AUTO, _OFFBOARD)

    def throttle(self, telemetry: Telemetry, configuration: Configuration) -> float | None:
        return telemetry.manual_z / 1000

    def optional_parameters(self, values: Values) -> list[str]:
        # The second replaced the first in 1.18.
        return ["COM_RC_OVERRIDE", "MAN_OVERRIDE_SPD"]

    def configuration(self, values: Values) -> Configuration:
        return Configuration(
            watches_operator=values["NAV_DLL_ACT"] != _LINK_IGNORED,
            dynamics=Dynamics(
                acceleration_mps2=values["MPC_ACC_HOR"],
                climb_mps=values["MPC_Z_V_AUTO_UP"],
                descent_mps=values["MPC_Z_V_AUTO_DN"],
                landing_mps=values["MPC_LAND_SPEED"],
            ),
        )

    def station_id(self, values: Values, system_id: int) -> int:
        return system_id

    def in_failsafe(self, system_status: int) -> bool:
        return bool(system_status == mav.MAV_STATE_CRITICAL)

    def returns_straight(self, needs: SortieNeeds, values: Values) -> bool:
        return values["RTL_TYPE"] == _STRAIGHT

    def requirements(self, needs: SortieNeeds, values: Values) -> list[Requirement]:
        return [
            Requirement(
                "MPC_XY_VEL_MAX",
                lambda v: v >= needs.speed_mps - SPEED_TOLERANCE_MPS,
                needs.speed_mps,
                "it would fly slower than planned",
            ),
            Requirement(
                "MIS_DIST_1WP",
                lambda v: v <= 0 or v > 2 * needs.reach_m + 1000,
                -1,
                "it may refuse to go on with a mission far from its first point",
            ),
            Requirement("COM_DISARM_LAND", lambda v: v > 0, 2, "it would stay armed after landing"),
            *_return_requirements(needs),
            *_link_requirements(needs, values),
            *_battery_requirements(needs),
            *_fence_requirements(needs),
            *_slope_requirements(needs),
        ]

    def limits(self, needs: SortieNeeds, values: Values) -> list[str]:
        limits = ["without GPS it descends where it is, unless the pilot flies it home"]
        if not self.returns_straight(needs, values):
            limits.append(
                "Return mode keeps to checked legs: the shortest way while the companion runs, "
                "and otherwise the rest of the route"
            )
        if switched_off := _stick_override_off(values):
            limits.append(f"{switched_off}, so only the mode switch takes over, and not the sticks")
        return limits


class _Px4Before118(Px4):
    """It flies a slope as drawn, and would halt at every step."""

    follows_slopes = True


class _Px4Before116(_Px4Before118):
    def throttle(self, telemetry: Telemetry, configuration: Configuration) -> float | None:
        # It counts from -1000.
        return (telemetry.manual_z + 1000) / 2000


def _stick_override_off(values: Values) -> str:
    """The setting by which moving the sticks does not end a mission, if there is one."""
    if values.get("MAN_OVERRIDE_SPD", 0) < 0:
        return "MAN_OVERRIDE_SPD is negative"
    if not int(values.get("COM_RC_OVERRIDE", _STICKS_IN_AUTO)) & _STICKS_IN_AUTO:
        return "bit 0 of COM_RC_OVERRIDE is clear"
    return ""


def _return_requirements(needs: SortieNeeds) -> list[Requirement]:
    least_mps = needs.speed_mps - SPEED_TOLERANCE_MPS
    # The steps of a slope are spaced for the planned speed. On the level a faster return is safe.
    most_mps = needs.speed_mps * (1.05 if needs.sloping else 9)
    return [
        one_of(
            "RTL_TYPE",
            (_STRAIGHT, _ALONG_MISSION) if needs.straight_home else (_ALONG_MISSION,),
            "a return would not keep to a checked way to the pad",
        ),
        return_height("RTL_RETURN_ALT", needs),
        one_of("RTL_CONE_ANG", (0,), "a return near home would leave the layer"),
        Requirement("RTL_LAND_DELAY", lambda v: 0 <= v <= 10, 0, "a return would not land in time"),
        Requirement(
            "MPC_XY_CRUISE",
            lambda v: least_mps <= v <= most_mps,
            needs.speed_mps,
            "a return would not fly at the planned speed",
        ),
    ]


def _link_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    our_modes = _IN_MISSION | _IN_OFFBOARD
    continues = needs.fleet.rc_loss == "continue"
    required = [
        one_of(
            "COM_OBL_RC_ACT",
            (_OFFBOARD_LOSS_RETURN,),
            "it would not come home if the companion failed in a hold",
        ),
        patience("COM_OF_LOSS_T"),
        # An operator who has this failsafe keeps it.
        one_of(
            "NAV_DLL_ACT",
            (_LINK_RETURN, _LINK_IGNORED),
            "it would not come home if it lost its ground station",
        ),
        one_of(
            "NAV_RCL_ACT", (_LINK_RETURN,), "it would not come home out of the transmitter's range"
        ),
        bits(
            "COM_RCL_EXCEPT",
            values,
            on=our_modes if continues else 0,
            off=0 if continues else our_modes,
            why=f"it would not do what fleet.rc_loss says ({needs.fleet.rc_loss})",
        ),
    ]
    if int(values.get("COM_RC_OVERRIDE", 0)) & _STICKS_IN_AUTO:
        why = "moving the sticks would not take it out of a hold"
        required.append(bits("COM_RC_OVERRIDE", values, on=_STICKS_IN_OFFBOARD, off=0, why=why))
    return required


def _battery_requirements(needs: SortieNeeds) -> list[Requirement]:
    our_reserve = Reserve.TURN_HOME.share(needs.fleet)
    required = [
        one_of(
            "COM_LOW_BAT_ACT",
            (_RETURN_THEN_LAND,),
            "it would not return, and then land, as the battery empties",
        ),
        one_of(
            "COM_FLTT_LOW_ACT",
            (_FLIGHT_TIME_IGNORED, _FLIGHT_TIME_WARNING),
            "it would return on its own guess of the time left",
        ),
        Requirement(
            "BAT_CRIT_THR",
            lambda v: 0.049 < v < max(our_reserve, 0.07) + 0.001,
            0.07,
            "it would return too late, or before a sortie's end",
            essential=False,
        ),
        Requirement(
            "BAT_EMERGEN_THR",
            lambda v: 0.029 < v < max(our_reserve, 0.05) + 0.001,
            0.05,
            "it would land too late, or short of its pad",
        ),
    ]
    if pack := needs.pack:
        why = f"it would misjudge the charge of a {pack} pack (or set fleet.battery.cells)"
        # Without a count it takes the charge from a smart battery, or gives none.
        required.append(one_of("BAT1_N_CELLS", (pack.cells, 0), why))
    return required


def _fence_requirements(needs: SortieNeeds) -> list[Requirement]:
    return [
        Requirement(
            "GF_ACTION",
            lambda v: v == _FENCE_RETURN or not needs.fenced,
            _FENCE_RETURN,
            "it would not come home from the fence",
        ),
        Requirement(
            "GF_MAX_HOR_DIST",
            lambda v: v <= 0 or v > needs.reach_m,
            round(needs.reach_m + FENCE_MARGIN_M),
            "the sortie goes further than that",
        ),
        Requirement(
            "GF_MAX_VER_DIST",
            lambda v: v <= 0 or v > needs.top_m,
            round(needs.top_m + CEILING_MARGIN_M),
            "the sortie goes higher than that",
        ),
    ]


def _slope_requirements(needs: SortieNeeds) -> list[Requirement]:
    why = "it could miss a waypoint's height, and fly on"

    def at_most(parameter: str, most: float) -> Requirement:
        return Requirement(parameter, lambda v: v <= most, most, why)

    def vertical_speed(parameter: str, planned_mps: float) -> Requirement:
        least_mps = planned_mps - SPEED_TOLERANCE_MPS
        most_mps = max(planned_mps, slopes.VERTICAL_MPS) + SPEED_TOLERANCE_MPS
        return Requirement(parameter, lambda v: least_mps < v < most_mps, planned_mps, why)

    # A leg to the layer slopes over flat ground too, and a gust is enough to miss by 0.8 m.
    radius = Requirement(
        "NAV_MC_ALT_RAD", lambda v: slopes.RADIUS_M <= v <= 5, slopes.RADIUS_M, why
    )
    if not needs.sloping:
        return [radius]
    return [
        radius,
        at_most("MPC_ACC_HOR", slopes.ACCELERATION_MPS2),
        at_most("MPC_JERK_AUTO", slopes.JERK_MPS3),
        vertical_speed("MPC_Z_V_AUTO_UP", needs.fleet.dynamics.climb_mps),
        vertical_speed("MPC_Z_V_AUTO_DN", needs.fleet.dynamics.descent_mps),
    ]

"""PX4's modes and settings."""

from collections.abc import Mapping
from typing import ClassVar

from uavwsn.autopilot.flavour import Flavour, Mode, Requirement, SortieNeeds, return_height
from uavwsn.autopilot.mavlink import mav

_AUTO = 4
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


def _auto(sub_mode: int) -> int:
    return _AUTO << 16 | sub_mode << 24


def _split(custom_mode: int) -> tuple[int, int]:
    return custom_mode >> 16 & 0xFF, custom_mode >> 24


class Px4(Flavour):
    name = "PX4"
    modes: ClassVar = {
        Mode.MISSION: _auto(4),
        Mode.HOLD: _auto(3),
        Mode.GUIDED: _auto(3),
        Mode.RETURN: _auto(5),
        Mode.LAND: _auto(6),
    }
    stores_home = False
    start_arms = True
    raw_integers = True
    parameters = (
        ("RTL_RETURN_ALT",),
        ("RTL_CONE_ANG",),
        ("MPC_XY_VEL_MAX",),
        ("COM_LOW_BAT_ACT",),
        ("COM_DISARM_LAND",),
        ("NAV_DLL_ACT",),
        ("GF_ACTION",),
        ("GF_MAX_HOR_DIST",),
        ("GF_MAX_VER_DIST",),
    )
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

    def mode_name(self, custom_mode: int) -> str:
        main, sub = _split(custom_mode)
        name = _AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)
        return name or f"{main}.{sub}"

    def mode_params(self, mode: Mode) -> tuple[float, ...]:
        return _split(self.modes[mode])

    def poses_as_station(self, values: Mapping[str, float]) -> bool:
        # PX4 gives its reasons in words only to a ground station. But where a failsafe watches
        # for the loss of the real one, our heartbeat would hide it.
        return values.get("NAV_DLL_ACT") == 0

    def in_failsafe(self, system_status: int) -> bool:
        return bool(system_status == mav.MAV_STATE_CRITICAL)

    def requirements(self, needs: SortieNeeds, values: Mapping[str, float]) -> list[Requirement]:
        return [
            return_height("RTL_RETURN_ALT", needs),
            Requirement(
                "RTL_CONE_ANG", lambda v: v == 0, 0, "a return near home would leave the layer"
            ),
            Requirement(
                "MPC_XY_VEL_MAX",
                lambda v: v >= needs.speed_mps - 0.01,
                needs.speed_mps,
                "it would fly slower than planned",
            ),
            Requirement(
                "COM_LOW_BAT_ACT", lambda v: v > 0, 3, "it would fly on until the battery is empty"
            ),
            Requirement("COM_DISARM_LAND", lambda v: v > 0, 2, "it would stay armed after landing"),
            Requirement(
                "NAV_DLL_ACT",
                lambda v: v == 0,
                0,
                "it needs a MAVLink ground station, and abandons the sortie without one",
                essential=False,
            ),
            Requirement(
                "GF_ACTION", lambda v: v >= 2 or not needs.fenced, 2, "it would ignore the fence"
            ),
            Requirement(
                "GF_MAX_HOR_DIST",
                lambda v: v <= 0 or v > needs.reach_m,
                round(needs.reach_m + 100),
                "the sortie goes further than that",
            ),
            Requirement(
                "GF_MAX_VER_DIST",
                lambda v: v <= 0 or v > needs.top_m,
                round(needs.top_m + 10),
                "the sortie goes higher than that",
            ),
        ]

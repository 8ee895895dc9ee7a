"""ArduCopter's modes and settings."""

from typing import ClassVar

from uavwsn.autopilot.flavour import (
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
# Bits of FENCE_TYPE.
_CEILING, _CIRCLE, _POLYGONS = 1, 2, 4
# Bits of FS_OPTIONS: where a lost transmitter, a lost companion or any failsafe changes nothing.
_RC_IN_AUTO, _GCS_IN_AUTO, _RC_IN_GUIDED, _ANY_IN_LANDING, _GCS_WHEN_PILOTED = 1, 2, 4, 8, 16
# The failsafe action that takes the mission's return paths, or RTL where it has none.
_AUTO_RTL = 6
# Above the ids of our UAVs, and below the 255 of Mission Planner and QGroundControl.
_OUR_STATION = 251
_STATION = ("SYSID_MYGCS", "MAV_GCS_SYSID")
# In centimetres up to 4.6, and in metres later.
_RETURN_HEIGHT, _FINAL_HEIGHT = ("RTL_ALT", "RTL_ALT_M"), ("RTL_ALT_FINAL", "RTL_ALT_FINAL_M")
_SPEED, _RETURN_SPEED = ("WPNAV_SPEED", "WP_SPD"), ("RTL_SPEED", "RTL_SPEED_MS")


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
    counts_from_full = True
    parameters = (
        *(_STATION, _RETURN_HEIGHT, _FINAL_HEIGHT, _SPEED, _RETURN_SPEED),
        *zip(("RTL_ALT_TYPE", "RTL_CONE_SLOPE", "RTL_LOIT_TIME", "MIS_RESTART")),
        *zip(("BATT_FS_LOW_ACT", "BATT_FS_CRT_ACT", "BATT_LOW_VOLT", "BATT_CRT_VOLT")),
        *zip(("FS_GCS_ENABLE", "FS_GCS_TIMEOUT", "FS_THR_ENABLE", "FS_OPTIONS", "FS_EKF_ACTION")),
        *zip(("FENCE_ENABLE", "FENCE_TYPE", "FENCE_ACTION", "FENCE_RADIUS", "FENCE_ALT_MAX")),
    )

    def mode_name(self, custom_mode: int) -> str:
        return _MODE_NAMES.get(custom_mode, str(custom_mode))

    def mode_params(self, mode: Mode) -> tuple[float, ...]:
        return (self.modes[mode],)

    def station_id(self, values: Values, system_id: int) -> int:
        return int(values[_named(_STATION, values)[0]])

    def requirements(self, needs: SortieNeeds, values: Values) -> list[Requirement]:
        return [
            one_of("MIS_RESTART", (0,), "the mission would begin again after each hold"),
            *_return_requirements(needs, values),
            *_link_requirements(needs, values),
            *_battery_requirements(needs),
            *_fence_requirements(needs, values),
        ]

    def limits(self, needs: SortieNeeds, values: Values) -> list[str]:
        without_gps = "drifts in ALT_HOLD" if values["FS_EKF_ACTION"] == 2 else "lands where it is"
        limits = [f"without GPS it {without_gps}, unless the pilot flies it home"]
        if not needs.straight_home:
            limits.append(
                "RTL mode, which a fence breach selects too, flies straight to home or a rally "
                "point: give the pilot's switch AUTO RTL, which keeps to checked legs"
            )
        return limits


def _named(names: tuple[str, str], values: Values) -> tuple[str, float]:
    """The name that this firmware has, and its units in a metre."""
    return (names[1], 1) if names[1] in values else (names[0], 100)


def _returns(needs: SortieNeeds, rtl: int) -> tuple[int, ...]:
    """The failsafe actions that come home by a checked way. `rtl` is the plain return's number."""
    return (_AUTO_RTL, rtl) if needs.straight_home else (_AUTO_RTL,)


def _return_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    height, per_metre = _named(_RETURN_HEIGHT, values)
    speed, return_speed = _named(_SPEED, values), _named(_RETURN_SPEED, values)
    slow, least_mps = "a return would be slower than the battery allows for", needs.speed_mps - 0.01
    return [
        return_height(height, needs, per_metre),
        one_of("RTL_ALT_TYPE", (0,), "a return would count its height from the terrain"),
        Requirement(
            "RTL_CONE_SLOPE", lambda v: v < 0.5, 0, "a return near home would leave the layer"
        ),
        one_of(_named(_FINAL_HEIGHT, values)[0], (0,), "a return would never land"),
        Requirement("RTL_LOIT_TIME", lambda v: v <= 10_000, 5000, "a return would wait too long"),
        Requirement(
            speed[0], lambda v: v / speed[1] >= least_mps, needs.speed_mps * speed[1], slow
        ),
        Requirement(return_speed[0], lambda v: not 0 < v / return_speed[1] < least_mps, 0, slow),
    ]


def _link_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    goes_on, rc_bits = needs.fleet.rc_loss == "continue", _RC_IN_AUTO | _RC_IN_GUIDED
    return [
        one_of(
            "FS_GCS_ENABLE",
            _returns(needs, 1),
            "it would not come home by a checked way if the companion failed in a hold",
        ),
        patience("FS_GCS_TIMEOUT"),
        Requirement(
            _named(_STATION, values)[0],
            lambda v: _OUR_STATION <= v < 255,
            _OUR_STATION,
            "a ground station's or a gimbal's heartbeat could hide that the companion has failed",
        ),
        one_of(
            "FS_THR_ENABLE",
            _returns(needs, 1) + (0,) * goes_on,
            "it would not come home by a checked way out of the transmitter's range",
        ),
        bits(
            "FS_OPTIONS",
            values,
            _GCS_IN_AUTO | _ANY_IN_LANDING | _GCS_WHEN_PILOTED | rc_bits * goes_on,
            rc_bits * (not goes_on),
            "a failsafe would interrupt a mission, a landing or the pilot, or not do what "
            f"fleet.rc_loss says ({needs.fleet.rc_loss})",
        ),
    ]


def _battery_requirements(needs: SortieNeeds) -> list[Requirement]:
    required = [
        one_of(
            "BATT_FS_LOW_ACT",
            _returns(needs, 2),
            "it would not come home by a checked way on a low battery",
        ),
        one_of(
            "BATT_FS_CRT_ACT",
            (1, *_returns(needs, 2)),
            "it would fly on until the battery is empty",
        ),
    ]
    if pack := needs.pack:
        late, slack_v = f"a {pack} pack would be empty before it acted", 0.2 * pack.cells
        required += [
            Requirement("BATT_LOW_VOLT", lambda v: v >= pack.low_v - slack_v, pack.low_v, late),
            Requirement(
                "BATT_CRT_VOLT", lambda v: v >= pack.critical_v - slack_v, pack.critical_v, late
            ),
        ]
    return required


def _fence_requirements(needs: SortieNeeds, values: Values) -> list[Requirement]:
    if not (needs.fenced or values["FENCE_ENABLE"]):
        return []
    kinds, required = int(values["FENCE_TYPE"]), []
    if needs.fenced:
        why = "it would ignore the fence"
        # Turning the fence on must not wake a dormant circle or ceiling, which a replan may pass.
        kinds = (kinds if values["FENCE_ENABLE"] else 0) | _POLYGONS
        required += [
            Requirement("FENCE_TYPE", lambda v: v == kinds, kinds, "the fence is not our zones"),
            one_of("FENCE_ACTION", (1, 3, 5), "it would not come home from the fence"),
            Requirement("FENCE_ENABLE", lambda v: v == 1, 1, why),
        ]
    if kinds & _CIRCLE:
        why, wanted = "the sortie goes further than that", round(needs.reach_m + 100)
        required.append(Requirement("FENCE_RADIUS", lambda v: v > needs.reach_m + 5, wanted, why))
    if kinds & _CEILING:
        why, wanted = "the sortie goes higher than that", round(needs.top_m + 10)
        required.append(Requirement("FENCE_ALT_MAX", lambda v: v > needs.top_m + 2, wanted, why))
    return required

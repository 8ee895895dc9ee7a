"""ArduCopter's modes and settings."""

from collections.abc import Mapping
from typing import ClassVar

from uavwsn.autopilot.flavour import Flavour, Mode, Requirement, SortieNeeds, return_height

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
# A bit of FS_OPTIONS.
_CONTINUE_IF_LANDING = 8


class ArduCopter(Flavour):
    name = "ArduCopter"
    # LOITER is no hold: it follows the throttle stick, and sinks when that is down.
    modes: ClassVar = {Mode.MISSION: 3, Mode.HOLD: 17, Mode.GUIDED: 4, Mode.RETURN: 6, Mode.LAND: 9}
    stores_home = True
    start_arms = False
    raw_integers = False
    parameters = (
        ("RTL_ALT", "RTL_ALT_M"),
        ("RTL_CONE_SLOPE",),
        ("MIS_RESTART",),
        ("BATT_FS_LOW_ACT",),
        ("BATT_FS_CRT_ACT",),
        ("FS_GCS_ENABLE",),
        ("FS_OPTIONS",),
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

    def requirements(self, needs: SortieNeeds, values: Mapping[str, float]) -> list[Requirement]:
        in_metres = "RTL_ALT_M" in values
        return [
            return_height("RTL_ALT_M", needs)
            if in_metres
            else return_height("RTL_ALT", needs, 100),
            Requirement(
                "RTL_CONE_SLOPE", lambda v: v < 0.5, 0, "a return near home would leave the layer"
            ),
            Requirement(
                "MIS_RESTART", lambda v: v == 0, 0, "the mission would begin again after each hold"
            ),
            Requirement(
                "BATT_FS_LOW_ACT",
                lambda v: v > 0,
                2,
                "it would not return by itself on a low battery",
                essential=False,
            ),
            Requirement(
                "BATT_FS_CRT_ACT", lambda v: v > 0, 1, "it would fly on until the battery is empty"
            ),
            Requirement(
                "FS_OPTIONS",
                lambda v: bool(int(v) & _CONTINUE_IF_LANDING),
                int(values["FS_OPTIONS"]) | _CONTINUE_IF_LANDING,
                "a low battery in the descent would send it back up to the return height",
            ),
            Requirement(
                "FS_GCS_ENABLE",
                lambda v: v == 0,
                0,
                "it may abandon the sortie when a MAVLink ground station falls silent",
                essential=False,
            ),
            *_fence_requirements(needs, values),
        ]


def _fence_requirements(needs: SortieNeeds, values: Mapping[str, float]) -> list[Requirement]:
    if not (needs.fenced or values["FENCE_ENABLE"]):
        return []
    kinds, required = int(values["FENCE_TYPE"]), []
    if needs.fenced:
        why = "it would ignore the fence"
        # Turning the fence on must not wake a dormant circle or ceiling, which a replan may pass.
        kinds = (kinds if values["FENCE_ENABLE"] else 0) | _POLYGONS
        required += [
            Requirement("FENCE_TYPE", lambda v: v == kinds, kinds, "the fence is not our zones"),
            Requirement("FENCE_ACTION", lambda v: v > 0, 1, why),
            Requirement("FENCE_ENABLE", lambda v: v == 1, 1, why),
        ]
    if kinds & _CIRCLE:
        why, wanted = "the sortie goes further than that", round(needs.reach_m + 100)
        required.append(Requirement("FENCE_RADIUS", lambda v: v > needs.reach_m + 5, wanted, why))
    if kinds & _CEILING:
        why, wanted = "the sortie goes higher than that", round(needs.top_m + 10)
        required.append(Requirement("FENCE_ALT_MAX", lambda v: v > needs.top_m + 2, wanted, why))
    return required

"""Laying options over what a scenario file says."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from uavwsn.formats.scenario.errors import SettingError, validated
from uavwsn.formats.scenario.shorthand import expanded
from uavwsn.model.radio_presets import PRESET_KEYS
from uavwsn.model.roster import roster
from uavwsn.model.scenario import MAX_UAVS, POWER_FIGURES, FleetSettings, Scenario
from uavwsn.wording import some

# An option also takes the place of its section's other ways to say the same thing.
_DISPLACES = {
    "field.range_m": tuple(f"sensor_radio.{name}" for name in POWER_FIGURES),
    "field.crs": ("origin",),
    "field.origin": ("crs",),
    "field.dock": ("launch_sites",),
    "radio.preset": PRESET_KEYS,
    "radio.propagation": ("environment",),
    "radio.environment": ("propagation",),
    "planning.method": ("routes",),
    "planning.routes": ("method",),
}
# The fleet's figures that a listed UAV may have for itself.
_OWN_FIGURES = ("altitude_m", "speed_mps", "max_airspeed_mps", "endurance_s")
# The greatest that `UavSettings.system_id` takes.
_LAST_SYSTEM_ID = 250


def apply_override(
    data: dict[str, Any], key: str, given: Mapping[str, Any], tell: Callable[[str], None]
) -> None:
    """Put the value of one of the `given` dotted keys into a scenario's `data`."""
    *parents, name = key.split(".")
    section = data
    for parent in parents:
        section = section.setdefault(parent, {})
        if not isinstance(section, dict):
            return  # Validation reports it.
    value = expanded(given[key], (*parents, name), Path.cwd())
    # Figures that refine the scenario's own preset still hold for that preset.
    is_same_preset = key == "radio.preset" and section.get(name) == value
    if not is_same_preset:
        _displace(section, key, given, tell)
    if key == "fleet.uavs" and isinstance(section.get(name), list) and not isinstance(value, list):
        value = _resized(validated({"fleet": section}).fleet, str(value))
    if key in ("airspace.fences", "airspace.permitted"):
        # Forgetting a keep-out zone is worse than having one too many.
        value = list(dict.fromkeys([*section.get(name, []), *value]))
    section[name] = value


def tell_of_own_figures(
    scenario: Scenario, given: Mapping[str, Any], tell: Callable[[str], None]
) -> None:
    """Name the listed UAVs that an option for the whole fleet does not reach."""
    if not scenario.fleet.listed:
        return
    for figure in _OWN_FIGURES:
        ids = [uav.id for uav in roster(scenario.fleet) if getattr(uav.settings, figure)]
        if ids and f"fleet.{figure}" in given:
            tell(
                f"Warning: fleet.{figure} does not apply to {some(ids)}, for which the scenario"
                " sets another."
            )


def _displace(
    section: dict[str, Any], key: str, given: Mapping[str, Any], tell: Callable[[str], None]
) -> None:
    section_name = key.partition(".")[0]
    for name in _DISPLACES.get(key, ()):
        displaced = f"{section_name}.{name}"
        parent, _, leaf = name.rpartition(".")
        holder = section.get(parent) if parent else section
        if isinstance(holder, dict) and leaf in holder and displaced not in given:
            del holder[leaf]
            tell(f"{key} takes the place of the scenario's {displaced}.")


def _resized(fleet: FleetSettings, wanted: str) -> Any:
    """The first UAVs of a listed fleet, or all of them and more. Those on standby stay."""
    if wanted == "auto":
        raise SettingError(
            ("fleet", "uavs"), "cannot be auto while the scenario lists its UAVs: give a number"
        )
    if not wanted.isdecimal() or not 1 <= int(wanted) <= MAX_UAVS:
        return wanted  # Validation reports it.
    members = roster(fleet)
    flying = [member for member in members if not member.settings.standby]
    # Names and system ids follow from the place in the list, which may change.
    kept = [
        member.settings.model_dump(exclude_unset=True)
        | {"id": member.id, "system_id": member.system_id}
        for member in members
        if member not in flying[int(wanted) :]
    ]
    names = {member.id.lower() for member in members}
    system_ids = {member.system_id for member in members}
    free_numbers = [
        number
        for number in range(len(kept) + 1, _LAST_SYSTEM_ID + 1)
        if number not in system_ids and f"uav{number}" not in names
    ]
    added = free_numbers[: max(int(wanted) - len(flying), 0)]
    return kept + [{"id": f"uav{number}", "system_id": number} for number in added]

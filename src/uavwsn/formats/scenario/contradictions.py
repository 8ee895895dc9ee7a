"""Settings that are each valid but cannot hold together."""

from collections.abc import Callable

from uavwsn.formats.scenario.errors import SettingError
from uavwsn.model.roster import Member, roster
from uavwsn.model.scenario import POWER_FIGURES, FleetSettings, Scenario
from uavwsn.wording import quoted


def refuse_contradictions(scenario: Scenario) -> None:
    field, heads, fleet = scenario.field, scenario.heads, scenario.fleet
    missing = [name for name in POWER_FIGURES if getattr(field.radio, name) is None]
    if len(missing) < len(POWER_FIGURES):
        if field.range_m:
            raise SettingError(("field", "range_m"), "and field.sensor_radio both set it: keep one")
        if missing:
            raise SettingError(
                ("field", "sensor_radio", missing[0]),
                f"is missing: a range needs all of {', '.join(POWER_FIGURES)}",
            )
    if field.crs and field.origin:
        raise SettingError(
            ("field", "origin"),
            "is for local metres and a CRS for projected coordinates: give only one of them",
        )
    if heads.add_heads and not heads.installed:
        raise SettingError(("heads", "add_heads"), "adds to heads.installed, which is not set")
    if heads.address and {"{", "}"} & set(heads.address.replace("{id}", "")):
        raise SettingError(("heads", "address"), "may hold only {id} in braces")
    if scenario.airspace.terrain and scenario.airspace.clearance_m > fleet.ceiling_m:
        raise SettingError(("airspace", "clearance_m"), _above_ceiling(fleet))
    if "altitude_m" in fleet.model_fields_set and fleet.altitude_m > fleet.ceiling_m:
        raise SettingError(("fleet", "altitude_m"), _above_ceiling(fleet))
    spacing_given = "pad_spacing_m" in fleet.model_fields_set and fleet.uavs != 1
    if spacing_given and fleet.pad_spacing_m < fleet.separation_m:
        raise SettingError(
            ("fleet", "pad_spacing_m"),
            f"is less than fleet.separation_m ({fleet.separation_m:g} m): space the pads wider",
        )
    if isinstance(fleet.uavs, tuple):
        _check_uavs(fleet)
    radio = scenario.radio
    if radio.propagation and radio.propagation.frequency_hz != radio.frequency_hz:
        raise SettingError(
            ("radio", "propagation"),
            f"is for {radio.propagation.frequency_hz / 1e6:g} MHz, but the radio is on "
            f"{radio.frequency_hz / 1e6:g} MHz",
        )
    if scenario.planning.routes:
        _check_given_routes(scenario)


def _check_given_routes(scenario: Scenario) -> None:
    """An order of heads is for one set of heads, one dock and one fleet."""
    clashes = {
        "planning.method": scenario.planning.method != "memetic",
        "fleet.uavs: auto": scenario.fleet.uavs == "auto",
        "heads.goal: flight": scenario.heads.goal == "flight",
        "field.launch_sites": scenario.field.launch_sites is not None,
    }
    for setting, is_set in clashes.items():
        if is_set:
            raise SettingError(
                ("planning", "routes"), f"settles the routes, and so cannot go with {setting}"
            )


def _above_ceiling(fleet: FleetSettings) -> str:
    return (
        f"is above the ceiling of {fleet.ceiling_m:g} m: lower it, or raise --ceiling "
        "(fleet.ceiling_m) where the rules allow"
    )


def _check_uavs(fleet: FleetSettings) -> None:
    members = roster(fleet)
    if all(member.settings.standby for member in members):
        raise SettingError(("fleet", "uavs"), "are all on standby: at least one must fly")
    for member in members:
        if (member.settings.altitude_m or 0) > fleet.ceiling_m:
            raise SettingError(("fleet", "uavs", member.index, "altitude_m"), _above_ceiling(fleet))
    # Ids name files, and some file systems ignore case.
    _refuse_repeats(members, "id", lambda member: member.id.lower())
    _refuse_repeats(members, "system_id", lambda member: member.system_id)
    _refuse_repeats(members, "pad", lambda member: member.settings.pad)


def _refuse_repeats(members: list[Member], name: str, value_of: Callable[[Member], object]) -> None:
    first: dict[object, Member] = {}
    for member in members:
        value = value_of(member)
        if value is not None and first.setdefault(value, member) is not member:
            raise SettingError(
                ("fleet", "uavs", member.index, name),
                f"is {quoted(value)}, the same as for UAV {first[value].index + 1} in the list: "
                "give each UAV its own",
            )

"""Reading a scenario, from a YAML file or a bare sensor file, with options laid over it."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from uavwsn.errors import InputError
from uavwsn.formats.coordinates import parse_position
from uavwsn.formats.scenario.contradictions import refuse_contradictions
from uavwsn.formats.scenario.errors import SettingError, explain
from uavwsn.formats.scenario.pads import with_pads_at_dock
from uavwsn.formats.scenario.yaml_file import KeyPath, read_yaml
from uavwsn.model.document import LatLon
from uavwsn.model.radio_presets import PRESET_KEYS
from uavwsn.model.roster import roster
from uavwsn.model.scenario import MAX_UAVS, FleetSettings, Scenario
from uavwsn.wording import quoted

_POSITIONS = {"field.dock", "field.origin", "fleet.uavs.pad"}
_PATHS = {
    "field.sensors",
    "field.launch_sites",
    "heads.installed",
    "heads.sites",
    "airspace.fences",
    "airspace.terrain",
}
# What a path's key may hold instead.
_WORDS = {"heads.sites": ("anywhere", "sensors"), "field.launch_sites": ("auto",)}
_LISTS = {"airspace.fences", "airspace.permitted", "fleet.uavs.forward"}
_CHOICES = {
    "field.order",
    "airspace.terrain_unit",
    "fleet.autopilot.firmware",
    "heads.method",
    "heads.goal",
    "heads.backlog",
    "radio.environment",
    "radio.preset",
    "fleet.uavs",
    "planning.method",
    "planning.hover",
    "planning.objective",
    "simulation.flavour",
}
# An option also takes the place of the scenario's other way to say the same thing.
_DISPLACES = {
    "field.range_m": "sensor_radio",
    "field.crs": "origin",
    "field.origin": "crs",
    "field.dock": "launch_sites",
}


def load_scenario(
    path: Path | str,
    overrides: Mapping[str, Any] | None = None,
    *,
    tell: Callable[[str], None] = lambda _: None,
) -> Scenario:
    """Overrides have dotted keys, such as {"fleet.uavs": 3}. No other file is opened.

    `tell` hears of what an override changes beside its own key, and of a guessed code page.
    """
    path = Path(path).expanduser()
    given = {key: value for key, value in (overrides or {}).items() if value is not None}
    lines: dict[KeyPath, int] = {}
    if path.suffix.lower() in (".yaml", ".yml"):
        data, lines = read_yaml(path, tell)
        _check_version(data, path)
    else:
        data = {"field": {"sensors": path.absolute()}}
    try:
        data = _tidy(data, (), path.absolute().parent)
        written = _written_dock(data)
        for key, value in given.items():
            _override(data, key, value, given)
            lines = {k: n for k, n in lines.items() if not f"{_name(k)}.".startswith(f"{key}.")}
        scenario = _validate(data)
        if "field.dock" in given:
            scenario = with_pads_at_dock(scenario, written, tell)
        refuse_contradictions(scenario)
    except SettingError as error:
        line = lines.get(error.key) or (len(error.key) > 2 and lines.get(error.key[:-1]))
        raise SettingError(
            error.key, error.problem, f"{path}, line {line}: " if line else ""
        ) from None
    return scenario


def _written_dock(data: dict[str, Any]) -> LatLon | None:
    return data["field"].get("dock") if isinstance(data.get("field"), dict) else None


def _check_version(data: Any, path: Path) -> None:
    if not isinstance(data, dict):
        raise InputError(f"{path} is not a scenario: `uavwsn init` writes one to start from")
    version = data.pop("format_version", "1")
    if version != "1":
        raise InputError(
            f"{path} has format_version {quoted(version)}, and this uavwsn reads 1: upgrade uavwsn"
        )


def _validate(data: dict[str, Any]) -> Scenario:
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        raise explain(error, data) from None


def _name(key: KeyPath) -> str:
    return ".".join(part for part in key if isinstance(part, str))


def _tidy(value: Any, key: KeyPath, folder: Path) -> Any:
    """Accept the shorter ways to write a value, and make paths absolute."""
    name = _name(key)
    in_list = bool(key) and isinstance(key[-1], int)
    if name in _POSITIONS:
        return _position(value, key)
    if isinstance(value, dict):
        return {inner: _tidy(item, (*key, inner), folder) for inner, item in value.items()}
    if name in _LISTS and not in_list and not isinstance(value, list | tuple):
        value = [value]
    if name == "airspace.terrain" and isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, list | tuple):
        return [_tidy(item, (*key, index), folder) for index, item in enumerate(value)]
    if name == "fleet.uavs" and in_list and (value is None or isinstance(value, str)):
        return {"id": value}
    if isinstance(value, str) and value.lower() in _WORDS.get(name, ()):
        return value.lower()
    if name in _PATHS and isinstance(value, str | Path):
        return _absolute(str(value), folder)
    if name in _CHOICES and isinstance(value, str):
        return value.lower()
    return value


def _position(value: Any, key: KeyPath) -> LatLon:
    if isinstance(value, dict) and set(value) == {"lat", "lon"}:
        value = [value["lat"], value["lon"]]
    text = "; ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    try:
        lat, lon = parse_position(text)
    except ValueError:
        problem = f"must be a latitude and a longitude, such as -37.8,144.9, not {quoted(text)}"
        raise SettingError(key, problem) from None
    if abs(lat) > 90 or abs(lon) > 180:
        raise SettingError(key, f"is not on Earth at {lat:g}, {lon:g}: give the latitude first")
    return lat, lon


def _absolute(name: str, folder: Path) -> Path:
    # A scenario written on Windows has backslashes.
    path = Path(name.replace("\\", "/") if not (folder / name).exists() else name)
    return Path(os.path.realpath(folder / (path.expanduser() if name[:2] == "~/" else path)))


def _override(data: dict[str, Any], key: str, value: Any, given: Mapping[str, Any]) -> None:
    *parents, name = key.split(".")
    section = data
    for parent in parents:
        section = section.setdefault(parent, {})
        if not isinstance(section, dict):
            return  # Validation reports it.
    value = _tidy(value, (*parents, name), Path.cwd())
    if key in _DISPLACES and f"field.{_DISPLACES[key]}" not in given:
        section.pop(_DISPLACES[key], None)
    if key == "fleet.uavs" and isinstance(section.get(name), list) and not isinstance(value, list):
        value = _resized(_validate({"fleet": section}).fleet, str(value))
    if key == "radio.preset" and section.get(name) != value:
        for displaced in PRESET_KEYS:
            if f"radio.{displaced}" not in given:
                section.pop(displaced, None)
    if key in ("airspace.fences", "airspace.permitted"):
        # Forgetting a keep-out zone is worse than having one too many.
        value = list(dict.fromkeys([*section.get(name, []), *value]))
    section[name] = value


def _resized(fleet: FleetSettings, wanted: str) -> Any:
    """The first UAVs of a listed fleet, or all of them and more. Those on standby stay."""
    if wanted == "auto":
        raise SettingError(
            ("fleet", "uavs"), "cannot be auto while the scenario lists its UAVs: give a number"
        )
    if not wanted.isdecimal() or not 1 <= int(wanted) <= MAX_UAVS:
        return wanted
    members = roster(fleet)
    flying = [member for member in members if not member.settings.standby]
    # Names and system ids follow from the place in the list, which may change.
    kept = [
        member.settings.model_dump(exclude_unset=True)
        | {"id": member.id, "system_id": member.system_id}
        for member in members
        if member not in flying[int(wanted) :]
    ]
    names, system_ids = {m.id.lower() for m in members}, {m.system_id for m in members}
    free = [n for n in range(len(kept) + 1, 251) if n not in system_ids and f"uav{n}" not in names]
    extra = free[: max(int(wanted) - len(flying), 0)]
    return kept + [{"id": f"uav{number}", "system_id": number} for number in extra]

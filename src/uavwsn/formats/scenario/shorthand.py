"""The shorter ways to write a scenario's values, turned into the one that the model takes."""

import os
from pathlib import Path
from typing import Any

from uavwsn.formats.coordinates import parse_position
from uavwsn.formats.scenario.errors import SettingError, settings_of
from uavwsn.formats.scenario.yaml_file import KeyPath
from uavwsn.formats.text import refuse_unless_utf8
from uavwsn.model.document import LatLon
from uavwsn.wording import quoted

_POSITIONS = {"field.dock", "field.origin", "fleet.uavs.pad"}
_PATHS = {
    "field.sensors",
    "field.launch_sites",
    "field.map",
    "heads.installed",
    "heads.sites",
    "airspace.fences",
    "airspace.terrain",
    "planning.routes",
}
# What a path's key may hold instead.
_WORDS = {"heads.sites": ("anywhere", "sensors"), "field.launch_sites": ("auto",)}
_LISTS = {
    "airspace.fences",
    "airspace.permitted",
    "fleet.uavs.forward",
    "heads.windows",
    "heads.kinds.windows",
    "readings.formats.time",
    "readings.formats.values",
    "readings.formats.columns",
}
_CHOICES = {
    "field.order",
    "airspace.terrain_unit",
    "fleet.autopilot.firmware",
    "heads.method",
    "heads.goal",
    "heads.backlog",
    "heads.board",
    "heads.kinds.board",
    "radio.environment",
    "radio.preset",
    "fleet.uavs",
    "planning.method",
    "planning.hover",
    "planning.objective",
    "simulation.flavour",
}
_SETTINGS = {".".join(key) for key in settings_of()}


def key_name(key: KeyPath) -> str:
    """Such as fleet.uavs.pad, without the places in lists."""
    return ".".join(part for part in key if isinstance(part, str))


def expanded(value: Any, key: KeyPath, folder: Path) -> Any:
    """The value of `key` written out in full, with its paths made absolute from `folder`."""
    name = key_name(key)
    in_list = bool(key) and isinstance(key[-1], int)
    if name in _POSITIONS:
        return _position(value, key)
    if isinstance(value, dict):
        return {
            inner: expanded(item, (*key, inner), folder)
            for inner, item in value.items()
            if not _is_left_blank(item, (*key, inner))
        }
    if name in _LISTS and not in_list and not isinstance(value, list | tuple):
        value = [value]
    if name == "airspace.terrain" and isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, list | tuple):
        return [expanded(item, (*key, index), folder) for index, item in enumerate(value)]
    if name == "fleet.uavs" and in_list and (value is None or isinstance(value, str)):
        return {"id": value}
    if isinstance(value, str) and value.lower() in _WORDS.get(name, ()):
        return value.lower()
    if name in _PATHS and isinstance(value, str | Path):
        return _absolute(str(value), folder)
    if name in _CHOICES and isinstance(value, str):
        return value.lower()
    if isinstance(value, str):
        refuse_unless_utf8(value)
    return value


def _is_left_blank(value: Any, key: KeyPath) -> bool:
    """A setting without a value keeps its default. Any other such key stays, to be refused."""
    return value is None and key_name(key) in _SETTINGS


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
    path = Path(name)
    if not (folder / name).exists():
        # A scenario written on Windows has backslashes.
        path = Path(name.replace("\\", "/"))
    if name.startswith("~/"):
        path = path.expanduser()
    path = Path(os.path.realpath(folder / path))
    refuse_unless_utf8(path)
    return path

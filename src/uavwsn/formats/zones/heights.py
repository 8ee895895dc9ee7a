"""Where a zone begins, from the many ways in which files say so.

Whatever is left open takes its lowest reading: feet, above the sea. What cannot be read at all
begins on the ground.
"""

import re
from typing import Any

from uavwsn.formats.points.headers import words_of
from uavwsn.formats.zones.drawn import number_of
from uavwsn.model.site import Height, HeightReference
from uavwsn.model.units import FOOT_M, metres_in

_REFERENCES: dict[str, HeightReference] = {
    **dict.fromkeys(("agl", "gnd", "sfc", "asfc", "agnd", "ground", "surface", "aal"), "ground"),
    **dict.fromkeys(("", "amsl", "msl", "alt", "asl", "qnh"), "sea"),
    **dict.fromkeys(("std", "fl"), "pressure"),
    "wgs84": "ellipsoid",
}
_WRITTEN = re.compile(r"(fl)? ?(\d+(?:\.\d+)?) ?(fl\b|[a-z]*?|') ?(" + "|".join(_REFERENCES) + ")")
# openAIP's codes.
_CODED = {"unit": {0: "m", 1: "ft", 6: "fl"}, "reference": {0: "gnd", 1: "msl", 2: "std"}}
_ROLES = {
    "unit": {"unit", "units", "uom"},
    "reference": {"reference", "ref", "datum", "code"},
}
_FLOOR = re.compile("(layer|properties)?(lower|lowalt|floor)")
_VALUE = re.compile("(limit|ceiling|alt(itude)?|height|level|val(ue)?)*(m|ft|feet)?(agl|amsl|msl)?")
_LIMIT = re.compile("(?:height|altitude)limit(.*)")
_TOP = re.compile("max(?:imum)?(?:height|alt|altitude)(.*)")
_BOTTOM = re.compile(f"{_FLOOR.pattern}|min(imum)?(height|alt)")
_SHARED_UNITS = ("uomdimensions", "uom", "layeruom", "unit", "units")


def parse_height(text: str) -> Height | None:
    """Such as FL 95, 1500ft AGL or 300 m. None for the ground."""
    found = _WRITTEN.fullmatch(" ".join(text.lower().split()).strip(" .·"))
    if not found or not float(found[2]):
        return None
    if "fl" in (found[1], found[3], found[4]):
        return Height(metres=100 * FOOT_M * float(found[2]), above="pressure")
    unit_m = metres_in(found[3] or "ft")
    return Height(metres=unit_m * float(found[2]), above=_REFERENCES[found[4]]) if unit_m else None


def floor_of(properties: dict[str, Any]) -> Height | None:
    """From flattened properties, as ED-269, ED-318, openAIP and the FAA name them."""
    said: dict[str, list[str]] = {"value": [], "unit": [], "reference": []}
    shared = {"".join(words_of(key)): value for key, value in properties.items()}
    for key, value in properties.items():
        words = words_of(key)
        if value in (None, "") or not (start := _FLOOR.match("".join(words))):
            continue
        role = next((role for role, names in _ROLES.items() if names & set(words)), None)
        if role:
            said[role].append(_CODED[role].get(value, "?") if type(value) is int else str(value))
        elif rest := _VALUE.fullmatch("".join(words)[start.end() :]):
            said["value"].append(f"{value} {rest[4] or ''} {rest[5] or ''}")
    if any(len(set(each)) > 1 for each in said.values()) or not said["value"]:
        return None
    said["unit"] += [str(shared[key]) for key in _SHARED_UNITS if shared.get(key)]
    value, unit, reference = ([*each, ""][0] for each in said.values())
    if re.search("[A-Za-z]", value):
        return parse_height(f"{value} {reference}") or parse_height(value)
    return parse_height(f"{value} {unit} {reference}")


def limit_of(properties: dict[str, Any]) -> Height | None:
    """The greatest height that a zone allows, if that is plainly all that it states."""
    # With a bottom, it is what lies between the two that is closed.
    if any(_BOTTOM.match("".join(words_of(k))) for k, v in properties.items() if v is not None):
        return None
    # An FAA facility map. In other files a ceiling is the top of what is closed.
    unit_m = metres_in(str(properties.get("UNIT")))
    if unit_m and (value := number_of(properties.get("CEILING"))) > 0:
        return Height(metres=value * unit_m, above="ground")
    return _height_under(_LIMIT, properties)


def top_of(properties: dict[str, Any]) -> Height | None:
    """A greatest height, which may be a limit, the top of what is closed, or that of its trees."""
    return _height_under(_TOP, properties)


def _height_under(name: re.Pattern[str], properties: dict[str, Any]) -> Height | None:
    for key, value in properties.items():
        if found := name.fullmatch("".join(words_of(key))):
            unit_m = metres_in(found[1].removesuffix("agl"))
            if unit_m and number_of(value) > 0:
                return Height(metres=number_of(value) * unit_m, above="ground")
    return None

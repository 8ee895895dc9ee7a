"""Coordinate systems by the names that people write, alone or within other text."""

import re
from contextlib import suppress
from functools import cache

from pyproj import CRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from uavwsn.errors import InputError
from uavwsn.formats.projection import crs_of

WGS84 = "EPSG:4326"

_EPSG = re.compile(r"(?:EPSG|SRID)\D{0,3}(\d{4,5})\b|^(\d{4,5})$")
# Other names for those in the EPSG register.
_ALIASES = {"NORTHAMERICAN27": "NAD27", "NORTHAMERICAN83": "NAD83", "EUROPEAN50": "ED50"}
_ALIASES |= {"WORLDGEODETICSYSTEM84": "WGS84", "OSGB": "OSGB36", "SIRGAS": "SIRGAS2000"}
_WITH_A_YEAR = re.compile(r"(?<![A-Z])(?:[A-Z]{2,6})[ _-]?(?:19|20)?\d\d(?!\d)")
# Many datums are named for a town, so a word is one only if it is called so.
_BEFORE_DATUM = re.compile(r"\b(?:([A-Z]{1,20})[ _])?([A-Z]{1,20})[ _]DATUM(?: OF)?( \d{4})?")
_AFTER_DATUM = re.compile(r"DATUM[ :=]{1,3}([A-Z]+)\b")
_SHIFTED = re.compile(r"GCJ[ _-]?02|BD[ _-]?09")


def named(text: str) -> CRS | None:
    """By its code or its exact name. PROJ's own search would take any name that is much like it."""
    key = _key(text)
    if found := _EPSG.search(text):
        name = f"EPSG:{found[1] or found[2]}"
    else:
        name = WGS84 if key == "WGS84" else _register(PJType.GEOGRAPHIC_2D_CRS).get(key, "")
    if not name and len(key) > 10:
        name = _register(PJType.PROJECTED_CRS).get(key) or _datums().get(key, "")
    with suppress(InputError):
        return crs_of(name) if name else None
    return None


def mentioned(text: str) -> list[CRS]:
    """Each system that a text in capitals names, once. ValueError tells of one beyond use."""
    if found := _SHIFTED.search(text):
        raise ValueError(f"{found[0]} positions are hundreds of metres off: convert them to WGS84")
    names = [each[0] for pattern in (_EPSG, _WITH_A_YEAR) for each in pattern.finditer(text)]
    for first, last, year in _BEFORE_DATUM.findall(text):
        names.append(f"{last}{year}")
        if year:
            names.append(f"{first} {last}{year}")
    systems = map(named, dict.fromkeys((*names, *_AFTER_DATUM.findall(text))))
    return list({crs.to_string(): crs for crs in systems if crs}.values())


def _key(name: str) -> str:
    key = re.sub(r"^(GCS|D)_|DATUM|[\W_]|19(?=\d\d(?!\d))", "", name.upper())
    return _ALIASES.get(key, key)


@cache
def _register(kind: PJType) -> dict[str, str]:
    return {_key(info.name): f"EPSG:{info.code}" for info in query_crs_info("EPSG", kind)}


@cache
def _datums() -> dict[str, str]:
    systems = {name: crs_of(name).datum for name in _register(PJType.GEOGRAPHIC_2D_CRS).values()}
    return {_key(datum.name): name for name, datum in reversed(systems.items()) if datum}

"""The coordinate system that a table states for each row, in its columns or its headers."""

import re
from contextlib import suppress
from functools import cache, cached_property

from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from uavwsn.errors import InputError
from uavwsn.formats.points.columns import ColumnMap, is_empty
from uavwsn.formats.points.headers import words_of
from uavwsn.formats.points.table import Row
from uavwsn.formats.projection import crs_of
from uavwsn.model.document import LatLon
from uavwsn.wording import quoted

WGS84 = "EPSG:4326"

_EPSG = re.compile(r"(?:EPSG|SRID)\D{0,3}(\d{4,5})\b|^(\d{4,5})$")
_ZONE = re.compile(r"(?:^|UTM|ZONE)[ _:]*(\d\d?)(?!\d)[ _]*(NORTH|SOUTH|[C-HJ-NP-X])?(?![A-Z\d])")
# Written out, or as a spreadsheet's day number. Codes from 4000 to 4999 are geographic systems.
_DATE = re.compile(r"(?!4\d{3}$)[\d\s:./TZ+-]{4,}|.*(?<![A-Z\d(])(20\d\d|\d\d?\.\d\d?\.).*")
_SAYS_NOTHING = re.compile(
    r"UNKNOWN|NOT ?(RECORDED|AVAILABLE|KNOWN).*|GPS|DD|DEGREES|DECIMAL ?DEGREES|GEOG\w*|PROJCS"
    r"|LAT\W?LONG?|UTM|LOCAL|(NAVD|NGVD|EGM|AHD|MSL|AMSL|NAP|ODN|NZVD|DHHN|MLLW|LAT|CD)[\W\d]*"
)
# Other names for those in the EPSG register.
_ALIASES = {"NORTHAMERICAN27": "NAD27", "NORTHAMERICAN83": "NAD83", "EUROPEAN50": "ED50"}
_ALIASES |= {"WORLDGEODETICSYSTEM84": "WGS84", "OSGB": "OSGB36", "SIRGAS": "SIRGAS2000"}
_IN_HEADER = re.compile(r"(?<![A-Z])(?:[A-Z]{2,6})[ _-]?(?:19|20)?\d\d(?!\d)")
# In these zones there is land both in band S and in the south at the same northings.
_LAND_FAR_SOUTH = {18, 19, 20, 21, 23, 24, 25, 31, 43, 57, 58, 59}
_BAND_S_M = (3_540_000, 4_440_000)


class StatedSystems:
    def __init__(self, columns: ColumnMap, given: str | None, dock: LatLon | None) -> None:
        self._columns, self._given, self._dock = columns, given and crs_of(given), dock
        self._known: dict[tuple[object, ...], str | None] = {}
        roles = columns.index.keys() & {"lat", "lon", "x", "y", "position"}
        self._header = " ".join(columns.header(role) for role in sorted(roles)).upper()

    def of(self, row: Row, northing: float | None) -> str | None:
        """The name of a row's CRS. `northing` is None for degrees. ValueError tells of doubt."""
        cells = tuple(self._text(row, role) for role in ("crs", "datum", "zone", "zone_half"))
        may_be_band_s = northing is not None and _BAND_S_M[0] < northing < _BAND_S_M[1]
        key = (*cells, northing is None, may_be_band_s)
        if key not in self._known:
            self._known[key] = self._resolved(cells, northing is not None, may_be_band_s)
        return self._known[key]

    def _text(self, row: Row, role: str) -> str:
        cell = self._columns.cell(row, role)
        text = "" if is_empty(cell) else str(cell).upper().removesuffix(".0")
        is_date = role == "datum" and self._has_dates
        return "" if is_date or _SAYS_NOTHING.fullmatch(text) else text

    @cached_property
    def _has_dates(self) -> bool:
        """In German and Dutch a Datum is a date."""
        texts = {
            str(self._columns.cell(row, "datum")).upper() for row in self._columns.table.rows[:100]
        }
        texts = {text.removesuffix(".0") for text in texts if not is_empty(text)}
        return sum(bool(_DATE.fullmatch(t)) and "EPSG" not in t for t in texts) > len(texts) / 2

    def _resolved(self, cells: tuple[str, ...], projected: bool, may_be_band_s: bool) -> str | None:
        crs_text, datum_text, zone_text, half = cells
        zone_text = self._zone_text(zone_text)
        stated = [self._system(text) for text in (crs_text, datum_text) if text]
        in_header = (*_EPSG.finditer(self._header), *_IN_HEADER.finditer(self._header))
        stated += [_named(found[0]) for found in in_header]
        systems = [crs for crs in stated if crs]
        grid = next((crs for crs in systems if crs.is_projected), None)
        datum = next((crs for crs in systems if crs.is_geographic), None)
        if not projected:
            return _name(datum) if datum else None
        if grid:
            return _name(grid)
        texts = (f"{zone_text}{half[:1]}", crs_text, datum_text, self._header)
        if zone := next((z for z in map(_ZONE.search, texts) if z and 0 < int(z[1]) <= 60), None):
            is_word = zone.string == texts[0] and bool(half)
            south = self._is_south(int(zone[1]), zone[2] or "", may_be_band_s and not is_word)
            return self._utm(int(zone[1]), south, datum)
        return None

    def _zone_text(self, text: str) -> str:
        """A column called just Zone is as often about crops as about UTM."""
        is_bare = text and "utm" not in words_of(self._columns.header("zone"))
        is_doubtful = self._given and not (self._given.utm_zone and re.search("[A-Z]$", text))
        return "" if is_bare and is_doubtful else text

    def _system(self, text: str) -> CRS | None:
        """What a cell names. A UTM zone alone is None."""
        rest = re.sub(r"[\s/,;_-]*(UTM|ZONE).*", "", text)
        # As in "Lat/long, WGS84 (GPS)".
        mentioned = {_named(found[0]) for found in _IN_HEADER.finditer(rest)}
        crs = _named(text) or _named(rest) or (mentioned.pop() if len(mentioned) == 1 else None)
        if not crs and rest and not _ZONE.fullmatch(text) and not self._given:
            raise ValueError(
                f"{quoted(text)} is not a known datum or coordinate system: give its EPSG code "
                "with --crs, or switch the column off with --crs-column none"
            )
        return crs

    def _is_south(self, zone: int, letter: str, may_be_band_s: bool) -> bool:
        if letter and not (letter == "S" and may_be_band_s):
            return letter[0] == "S" or letter[0] < "N"
        if self._given and self._given.utm_zone:
            return self._given.utm_zone.endswith("S")
        if self._dock:
            return self._dock[0] < 0
        if letter and zone not in _LAND_FAR_SOUTH:
            return False
        raise ValueError(
            f"UTM zone {zone}{letter} may be north or south of the equator: give --crs "
            f"EPSG:326{zone:02} for north or EPSG:327{zone:02} for south"
        )

    def _utm(self, zone: int, south: bool, datum: CRS | None) -> str:
        half = "S" if south else "N"
        if self._given and not datum:
            if self._given.utm_zone == f"{zone}{half}":
                return _name(self._given)
            datum = self._given.geodetic_crs
        if not datum or _name(datum) == WGS84:
            return f"EPSG:32{7 if south else 6}{zone:02}"
        name = f"{datum.name} / UTM zone {zone}{half}"
        made = ProjectedCRS(UTMConversion(str(zone), half), name=name, geodetic_crs=datum)
        return _name(_named(name) or made)


def _name(crs: CRS) -> str:
    return crs.to_string()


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


def _named(text: str) -> CRS | None:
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

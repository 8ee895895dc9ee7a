"""The coordinate system that a table states for each row, in its columns, headers or remarks."""

import re
from functools import cached_property

from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from uavwsn.formats.coordinates import UTM
from uavwsn.formats.points.columns import ColumnMap, is_empty
from uavwsn.formats.points.headers import words_of
from uavwsn.formats.points.system_names import WGS84, mentioned, named
from uavwsn.formats.points.table import Row
from uavwsn.formats.projection import crs_of, is_modern
from uavwsn.model.document import LatLon
from uavwsn.wording import quoted, some

_ZONE = re.compile(
    r"(?:^|UTM|MGA|ZONE)[ _:]*(60|[1-5]\d|0?[1-9])(?!\d)[ _]*(NORTH|SOUTH|[C-HJ-NP-X])?(?![A-Z\d])"
)
_ZONE_IN_TEXT = re.compile(r"(?:UTM|MGA\d*)[ _:,]*(?:ZONE[ _:]*)?\d\d?(?!\d) ?[A-Z]*")
# Australia's map grid is UTM, south of the equator.
_MGA = re.compile("(?<![A-Z])MGA(?![A-Z])")
# Written out, or as a spreadsheet's day number. Codes from 4000 to 4999 are geographic systems.
_DATE = re.compile(r"(?!4\d{3}$)[\d\s:./TZ+-]{4,}|.*(?<![A-Z\d(])(20\d\d|\d\d?\.\d\d?\.).*")
_SAYS_NOTHING = re.compile(
    r"UNKNOWN|NOT ?(RECORDED|AVAILABLE|KNOWN).*|GPS|DD|DEGREES|DECIMAL ?DEGREES|GEOG\w*|PROJCS"
    r"|LAT\W?LONG?|UTM|LOCAL|(NAVD|NGVD|EGM|AHD|MSL|AMSL|NAP|ODN|NZVD|DHHN|MLLW|LAT|CD)[\W\d]*"
)
# In these zones there is land both in band S and in the south at the same northings.
_LAND_FAR_SOUTH = {18, 19, 20, 21, 23, 24, 25, 31, 43, 57, 58, 59}
_MOST_REMARKED = 20_000
_BAND_S_M = (3_540_000, 4_440_000)


class StatedSystems:
    def __init__(self, columns: ColumnMap, given: str | None, dock: LatLon | None) -> None:
        self._columns, self._given, self._dock = columns, given and crs_of(given), dock
        self._known: dict[tuple[object, ...], str | None] = {}
        roles = columns.index.keys() & {"lat", "lon", "x", "y", "position"}
        self._header = " ".join(columns.header(role) for role in sorted(roles)).upper()
        # They are free text, so the user's word overrules them.
        self._remarks = "" if given else "; ".join(columns.table.remarks).upper()[:_MOST_REMARKED]

    def of(self, row: Row, northing: float | None) -> str | None:
        """The name of a row's CRS. `northing` is None for degrees. ValueError tells of doubt."""
        cells = tuple(self._text(row, role) for role in ("crs", "datum", "zone", "zone_half"))
        if whole := UTM.fullmatch(self._text(row, "position")):
            cells = (*cells[:2], whole[1], "")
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
        stated = [self._system(text) for text in (crs_text, datum_text) if text]
        systems = [crs for crs in (*stated, *mentioned(self._header)) if crs]
        texts = (f"{self._zone_text(zone_text)}{half[:1]}", crs_text, datum_text, self._header)
        zone = next(filter(None, map(_ZONE.search, texts)), None)
        if not systems:
            systems = [crs for crs in self._remarked(projected) if crs.is_geographic or not zone]
        grid = next((crs for crs in systems if crs.is_projected), None)
        datum = next((crs for crs in systems if crs.is_geographic), None)
        if not projected:
            return _name(datum) if datum else None
        if grid:
            return _name(grid)
        if zone := zone or self._remarked_zone():
            is_word = zone.string == texts[0] and bool(half)
            words = " ".join((*texts, zone.string, self._zone_header))
            south = bool(_MGA.search(words)) or self._is_south(
                int(zone[1]), zone[2] or "", may_be_band_s and not is_word
            )
            return self._utm(int(zone[1]), south, datum)
        return None

    def _remarked(self, projected: bool) -> list[CRS]:
        """What the title, the comments or a JSON wrapper name, if that leaves no doubt."""
        systems = mentioned(self._remarks)
        datums = [crs for crs in systems if crs.is_geographic]
        grids = [crs for crs in systems if crs.is_projected]
        is_old = not all(map(is_modern, datums))
        # An old datum beside degrees may be meant for map coordinates that the file has too.
        is_of_grid = not projected and (grids or _ZONE_IN_TEXT.search(self._remarks))
        if (is_old and (datums[1:] or is_of_grid)) or (projected and grids[1:]):
            raise ValueError(
                f"the file's remarks name {some(crs.name for crs in systems)}, and not plainly for "
                "these columns: give their system with --crs (field.crs), EPSG:4326 for WGS84"
            )
        return systems if projected or is_old else []

    def _remarked_zone(self) -> re.Match[str] | None:
        texts = set(_ZONE_IN_TEXT.findall(self._remarks))
        return _ZONE.search(texts.pop()) if len(texts) == 1 else None

    @property
    def _zone_header(self) -> str:
        return self._columns.header("zone").upper() if "zone" in self._columns.index else ""

    def _zone_text(self, text: str) -> str:
        """A column called just Zone is as often about crops as about UTM."""
        is_bare = self._zone_header and not {"utm", "mga"} & set(words_of(self._zone_header))
        is_doubtful = self._given and not (self._given.utm_zone and re.search("[A-Z]$", text))
        return "" if is_bare and is_doubtful else text

    def _system(self, text: str) -> CRS | None:
        """What a cell names. A UTM zone alone is None."""
        rest = re.sub(r"[\s/,;_-]*(UTM|MGA|ZONE).*", "", text)
        # As in "Lat/long, WGS84 (GPS)".
        within = mentioned(rest)
        crs = named(text) or named(rest) or (within[0] if len(within) == 1 else None)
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
        return _name(named(name) or made)


def _name(crs: CRS) -> str:
    return crs.to_string()

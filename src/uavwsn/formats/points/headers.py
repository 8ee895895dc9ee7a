"""Recognising what a column holds from its header."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from uavwsn.formats.points.antenna_headers import ANTENNA_ROLES, names_antenna_height

# In lower case and without accents, each list starting with the surest name.
_NAMES = {
    "lat": "lat latitude latitud latitudine breite breitengrad breedte breedtegraad szerokosc "
    "sirka breddegrad bredde leveysaste szelesseg enlem широта πλατος "
    "gpslat gpslatitude decimallatitude latdd ddlat",
    "lon": "lon longitude lng long longitud longitudine lange laenge langengrad laengengrad lengte "
    "lengtegraad dlugosc delka lengdegrad laengdegrad lengde pituusaste hosszusag boylam долгота "
    "μηκος gpslon gpslong gpslongitude decimallongitude londd ddlon longdd",
    "x": "x easting eastings east utmx utme xutm xcoord coordx rechtswert ostwert ost este est "
    "oost e",
    "y": "y northing northings north utmy utmn yutm ycoord coordy hochwert nordwert nord norte "
    "noord n",
    "position": "position coordinates coords location latlon latlng latlong lonlat wkt geometry "
    "geom geopoint gps koordinaten coordonnees coordenadas coordinate mgrs usng utm",
    "id": "id sensorid nodeid headid sensor node mote station logger device name nom nombre nome "
    "naam nazwa nazev navn namn nimi bezeichnung kennung capteur sensore identifier identifiant "
    "identificador label head code codigo nr no number nummer numero site point имя название",
    "elevation": "elevation elev ele altitude alt height z hohe hoehe altitud altitudine altura "
    "elevacion quota hoogte wysokosc высота",
    "range": "range reichweite portee alcance portata bereik zasieg",
    "data": "data bytes datenmenge datenvolumen donnees datos dados dati",
    "sensors": "sensors",
    "kind": "kind headkind",
    "windows": "windows window",
    "wake_address": "wakeaddress",
    "address": "address uri url coap host hostname ip endpoint adresse direccion indirizzo adres",
    "crs": "crs epsg epsgcode srid srs csname coordinatesystem coordsys coordinatereferencesystem "
    "coordtype spatialreference projection koordinatensystem",
    "datum": "datum geodeticdatum geodeticda mapdatum horizontaldatum hdatum gpsdatum coorddatum "
    "coordinatedatum latlondatum latlongdatum decdatum deccoorddatumcd utmdatum",
    "zone": "utmzone zoneutm mgazone gridzone zone zona huso fuseau utmz",
    "zone_half": "hemisphere utmhemisphere hemisferio",
    "lat_hemisphere": "ns latref latituderef gpslatituderef latdir lathem lathemisphere hemisphere",
    "lon_hemisphere": "ew lonref longituderef gpslongituderef londir lonhem lonhemisphere",
}
NAMES = {role: names.split() for role, names in _NAMES.items()}
_UNITS = {
    "elevation": {"m": 1.0, "ft": 0.3048, "feet": 0.3048, "km": 1000.0, "cm": 0.01},
    "data": {
        "bytes": 1,
        "kb": 1e3,
        "kib": 2**10,
        "mb": 1e6,
        "mib": 2**20,
        "gb": 1e9,
        "bits": 1 / 8,
    },
}
_UNITS["range"] = _UNITS["x"] = _UNITS["y"] = _UNITS["elevation"]
_UNITS["height"] = _UNITS["mast"] = {
    **_UNITS["elevation"],
    **dict.fromkeys(("meter", "meters", "metre", "metres", "м"), 1.0),
    **dict.fromkeys(("inch", "inches"), 0.0254),
    "mm": 0.001,
}
# Words that leave a header's meaning as it is.
_FILLER = re.compile(
    "m|met(er|re)s?|ft|feet|km|[kmg]i?b|bits|bytes|deg(rees?)?|grad|dd|decimal|dms|in|wgs|84|gps"
    "|utm|coord(inate)?|koordinate|geogra(f|ph)ische|geograficzna|sensor|radio|volume|size"
)
# Words that make it a figure about the position and not the position.
_ABOUT = re.compile("err(or)?|acc(uracy)?|sd|std(ev)?|sigma|rms|precision|uncertainty|offset")
# Words that make it the position of something else, such as a survey's base station.
_ELSEWHERE = {"base", "gateway", "gateways", "gw", "dock", "home", "origin", "reference", "bbox"}
# LoRaWAN servers keep the gateway's under rx_metadata or rxInfo.
_ELSEWHERE |= {"rx"}
# Words that make a height one above the sea, and those that make any a mounting height.
_ABOVE_SEA = {"ellipsoid", "ellipsoidal", "orthometric", "msl", "amsl", "asl", "masl", "sea", "nn"}
_MOUNTED = {"agl", "antenna", "mount", "mounting", "pole", "mast", "sun", "solar", "angle"}
_HEIGHTS = {"height", "hohe", "hoehe", "altura", "hoogte", "wysokosc", "высота"}
# Too common to be trusted as one word of a longer header.
_WHOLE_ONLY = {"e", "n", "z", "no", "est", "ost", "alt", "gps", "ns", "ew", "host", "ip", "url"}
_ALIAS_WORDS = {"alias", "aliases", "eui", "mac", "ieee", "serial", "imei", "topic", "uid"}
# Ids of what a sensor belongs to, and the row numbers of a GIS.
_NOT_THE_SENSOR = re.compile("app|join|tenant|profile|head|^(fid|objectid|gmlid|no|nr)$")
_GROUPS = {"application", "app", "tenant", "profile", "organization", "organisation", "project"}
_LOOSE_ROLES = ("lat", "lon", "x", "y", "id", "elevation", "position")


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    letters = unicodedata.normalize("NFKD", header[:200].replace("ł", "l").replace("æ", "ae"))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])(?!B\b)", " ", plain)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


@lru_cache(maxsize=16384)
def fit(header: str, role: str) -> int:
    """3 if the header is a name for the role, 2 with a unit, 1 among other words, else 0."""
    words = words_of(header)
    if role in ANTENNA_ROLES:
        return 3 if names_antenna_height([w for w in words if w not in _UNITS[role]], role) else 0
    names = NAMES[role]
    if "".join(words) in names:
        return 3
    if not words or any(map(_ABOUT.fullmatch, words)):
        return 0
    if role == "elevation" and (is_of_another(header) or _is_mounting_height(header)):
        return 0
    is_pair = all(set(words) & set(NAMES[axis]) for axis in ("lat", "lon"))
    if is_pair:
        return 2 if role == "position" else 0
    if "".join(word for word in words if not _FILLER.fullmatch(word)) in names:
        return 2
    if role == "id" and words[-1].endswith("id") and words[-1] not in ("grid", "valid", "humid"):
        return 2 if words[-1] == "id" else 1
    if role == "data" and "bytes" in words:
        return 1
    return int(role in _LOOSE_ROLES and bool(set(words) & set(names) - _WHOLE_ONLY))


def is_alias(header: str) -> bool:
    """Whether a column holds something by which a sensor's readings may name it."""
    words = words_of(header)
    name = "".join(words)
    if is_of_another(header) or _NOT_THE_SENSOR.search(name):
        return False
    return fit(header, "id") > 0 or name.endswith("eui") or bool(_ALIAS_WORDS & set(words))


def is_folder(header: str) -> bool:
    return "".join(words_of(header)) in ("folder", "directory", "ordner", "dossier", "carpeta")


def is_of_another(header: str) -> bool:
    return bool(_ELSEWHERE & set(words_of(header)))


def is_of_a_group(header: str) -> bool:
    return bool(_GROUPS & set(words_of(header)))


def source_of(header: str) -> list[str]:
    """The words of a coordinate's header that do not say which coordinate it is."""
    axes = {name for axis in ("lat", "lon", "x", "y") for name in NAMES[axis]}
    return [word for word in words_of(header) if word not in axes]


def _is_mounting_height(header: str) -> bool:
    """Whether it is the height of a thing, such as a camera or a tree, and not of the ground."""
    if any(fit(header, role) for role in ANTENNA_ROLES):
        return True
    words = words_of(header)
    others = {word for word in words if word not in _HEIGHTS and not _FILLER.fullmatch(word)}
    of_ground = others & (_ABOVE_SEA | set(NAMES["elevation"])) or others == {"ground"}
    of_thing = is_height(words) and ("sensor" in words or (others and not of_ground))
    return bool(of_thing or others & _MOUNTED or {"above", "ground"} <= others)


def is_height(words: tuple[str, ...]) -> bool:
    return bool(_HEIGHTS & set(words))


def unit_of(header: str, role: str) -> float:
    """The metres or bytes in the unit that a header names."""
    units = _UNITS.get(role, {})
    # Anywhere but at the end, "in" is no unit.
    words = words_of(re.sub(r"(?i)(?<![a-z])in\W*$", "inch", header))
    return next((units[word] for word in reversed(words) if word in units), 1.0)


def has_unit(header: str, role: str) -> bool:
    return any(word in _UNITS.get(role, {}) for word in words_of(header))


def order_in(header: str) -> str | None:
    """Which of a pair comes first, if the header says."""
    words = words_of(header)
    first = next((w for w in words if w in NAMES["lat"] + NAMES["lon"]), "")
    if first in NAMES["lon"] or {"lonlat", "lnglat"} & set(words):
        return "lon-lat"
    return "lat-lon" if first or {"latlon", "latlng", "latlong"} & set(words) else None


# How surely a row of cells is the header that is looked for; 0 if it is not.
HeaderFit = Callable[[list[str]], int]


def position_fit(cells: list[str], named: dict[str, str]) -> int:
    """How surely a row is the header of a table of positions; 0 if it is not."""
    given = [name for role, name in named.items() if role in ("lat", "lon", "x", "y")]
    if given and all(any(same_name(cell, name) for cell in cells) for name in given):
        return 10
    best = 0
    for pair in (("lat", "lon"), ("x", "y")):
        first = [fit(cell, pair[0]) for cell in cells]
        second = [fit(cell, pair[1]) for cell in cells]
        if any(first) and any(second) and first != second:
            best = max(best, 2 + max(first) + max(second))
    return best or int(
        any(fit(cell, "position") >= 2 or "mgrs" in words_of(cell) for cell in cells)
    )


def same_name(header: str, name: str) -> bool:
    return header.casefold().split() == name.casefold().split()

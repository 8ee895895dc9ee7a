"""Numbers, angles and positions as people type them."""

import math
import re
import warnings
from typing import Literal

Axis = Literal["lat", "lon"]

# Typographic minus signs, spaces and primes, stand-ins for a degree sign, and full-width digits.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | dict.fromkeys("\u2032\u2019\u2018\u00b4`", "'")
    | dict.fromkeys("\u2033\u201d\u201c", '"')
    | dict.fromkeys("\u00ba\u02da*", "°")
    | {chr(ord(narrow) + 0xFEE0): narrow for narrow in "0123456789.,+-"}
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([NSEWO])? ?([+-])? ?{_PART}"
    rf"(?:(?: ?(?:°|DEG|D|:) ?| ){_PART}(?:(?: ?['M:] ?| ){_PART})?)?"
    r"(?: ?(?:°|DEG|''|'|\"))? ?([NSEWO])?"
)
MGRS = re.compile(r"\d\d? ?[C-HJ-NP-X] ?[A-HJ-NP-Z][A-HJ-NP-V] ?(\d+ ?\d+)", re.IGNORECASE)
UTM = re.compile(
    r"(\d\d? ?[C-HJ-NP-X]),? (0?\d{6}(?:\.\d+)?) ?(?:m ?)?E?,? (\d{1,7}(?:\.\d+)?) ?(?:m ?)?N?",
    re.IGNORECASE,
)
# Degrees and minutes run together, as in a receiver's NMEA sentences.
_NMEA = re.compile(r"(\d\d(?=\d\d\.\d+ ?[NS])|\d{3}(?=\d\d\.\d+ ?[EW]))(\d\d\.\d+ ?.)")
_SIGNS = {"lat": {"N": 1, "S": -1}, "lon": {"E": 1, "W": -1}}


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number proves its writer to use, if it proves one."""
    text = text.translate(_PLAIN).strip()
    marks = [character for character in text if character in ".,"]
    if not marks or _EITHER.fullmatch(text):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return marks[-1]


def parse_number(text: str, decimal: str | None = ".") -> float:
    """`decimal` settles whether 1,234 and 1.234 are about one or over a thousand."""
    text = text.translate(_PLAIN).strip().removeprefix("'")
    either = _EITHER.fullmatch(text)
    if either and either[1] == "," and decimal is None:
        raise ValueError("could have a decimal comma or a thousands separator")
    grouped = _GROUPED.fullmatch(text)
    if grouped and not (either and either[1] == (decimal or ".")):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number")
    return float(text)


def parse_angle(text: str, axis: Axis) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere letter."""
    text = " ".join(text.translate(_PLAIN).split()).removeprefix("'")
    if _NUMBER.fullmatch(text.replace(",", ".")):
        return parse_number(text.replace(",", "."))
    if packed := _NMEA.fullmatch(text):
        text = " ".join(packed.groups())
    # In 37d48m30s the last letter means seconds, not south.
    text = re.sub(r"(m ?[0-9.,]+)s", r'\1"', text)
    found = _ANGLE.fullmatch(text.upper())
    if not found or (found[1] and found[6]):
        raise ValueError("is not an angle")
    parts = [float(part.replace(",", ".")) for part in found.groups()[2:5] if part]
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("has impossible minutes or seconds")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return degrees * _sign(found[2], found[1] or found[6], axis)


def _sign(sign: str | None, letter: str | None, axis: Axis) -> int:
    if letter is None:
        return -1 if sign == "-" else 1
    if letter == "O" and axis == "lon":
        raise ValueError("has an O, which is east in some languages and west in others")
    if letter not in _SIGNS[axis]:
        raise ValueError(f"is not a {'latitude' if axis == 'lat' else 'longitude'}")
    if sign == "-" and _SIGNS[axis][letter] > 0:
        raise ValueError(f"has both a minus sign and {letter}")
    return _SIGNS[axis][letter]


def split_pair(text: str) -> tuple[str, str]:
    """The two halves of a position in one piece of text."""
    text = " ".join(text.split()).strip("()[] ")
    for separator in (";", "/", ", ", ",", " ", r"(?<=[NSEW]) (?=[0-9])", r" (?=[NSEW] ?[0-9])"):
        halves = re.split(separator, text)
        if len(halves) == 2 and (separator != "," or _has_two_numbers(halves)):
            return halves[0].strip(), halves[1].strip()
    raise ValueError("is not a position")


def _has_two_numbers(halves: list[str]) -> bool:
    return all(re.search("[0-9]", half) for half in halves)


def parse_position(text: str) -> tuple[float, float]:
    """Latitude, then longitude, unless hemisphere letters say otherwise."""
    first, second = split_pair(text)
    if re.search(r"^[EW]|[EW]$", first):
        first, second = second, first
    return parse_angle(first, "lat"), parse_angle(second, "lon")


def parse_mgrs(text: str) -> tuple[float, float]:
    """Latitude and longitude."""
    import mgrs

    found = MGRS.fullmatch(text)
    halves = found[1].split() if found else []
    digits = len("".join(halves))
    if digits % 2 or len(set(map(len, halves))) != 1:
        raise ValueError("is not an MGRS reference")
    if digits < 8:
        raise ValueError("is coarser than 10 m")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            lat, lon = mgrs.MGRS().toLatLon(text.replace(" ", "").upper())
    except (mgrs.core.MGRSError, Warning):
        raise ValueError("is not a square of the MGRS grid") from None
    return lat, lon

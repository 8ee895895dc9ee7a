"""Reading the time that a message or a row states."""

import re
from datetime import datetime, timedelta, timezone

from pydantic import TypeAdapter

from uavwsn.model.reading_settings import zone_of
from uavwsn.table.notes import Notes
from uavwsn.wording import quoted

_TAKEN_AS_UTC = "Times that name no zone were taken as UTC, and readings.timezone changes that"
_UNREADABLE = "Times that cannot be read for certain, until readings.formats gives a time_format"
_read_iso = TypeAdapter(datetime).validator.validate_python
_UNIX_ZERO = datetime(1970, 1, 1, tzinfo=timezone.utc)
_MILLISECOND = timedelta(milliseconds=1)
# A number is a Unix time if one of its units puts it between 2000 and 2200.
_EARLIEST_S = 946_684_800
_LATEST_S = 7_258_118_400
_UNITS_IN_A_SECOND = (1, 10**3, 10**6, 10**9)
_NUMBER = re.compile(r"[0-9]{9,19}(\.[0-9]+)?")
# The orders that cannot be mistaken: 2026/5/1 and 1.5.2026.
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)")
_DAY_FIRST = re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})")
_TIME_OF_DAY = re.compile(r"(?:[T ,_]+(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(Z|UTC|[+-][\d:]+)?)?")
LOOKS_LIKE_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d\b)")


class TimeReader:
    def __init__(self, pattern: str | None, zone: str | None, notes: Notes) -> None:
        self._pattern = pattern
        self._zone = zone_of(zone) if zone else None
        self._notes = notes

    def read(self, stated: object, source: str, after_ms: int | None = None) -> int | None:
        """None, with a note, if it is no time.

        `after_ms` is the time of the row before, which tells apart the hour that comes twice.
        """
        try:
            time_ms = self._read(stated, source, after_ms)
            if 0 <= time_ms < _LATEST_S * 1000:
                return time_ms
        except (ValueError, OverflowError):
            pass
        self._notes.add(_UNREADABLE, source, example=quoted(stated))
        return None

    def _read(self, stated: object, source: str, after_ms: int | None) -> int:
        text = str(stated).strip()
        if self._pattern and (patterned := _by_pattern(text, self._pattern)):
            moment = patterned
        elif text[4:5] == "-" and text[10:11] == "T" and text[-1] == "Z":
            moment = _read_iso(text)
        elif _NUMBER.fullmatch(text):
            return _unix_ms(float(text))
        else:
            moment = _read_iso(_as_iso(text))
        if moment.tzinfo:
            return (moment - _UNIX_ZERO) // _MILLISECOND
        if self._zone is None:
            self._notes.add(_TAKEN_AS_UTC, source)
        moment = moment.replace(tzinfo=self._zone or timezone.utc)
        time_ms = (moment - _UNIX_ZERO) // _MILLISECOND
        if after_ms is not None and time_ms <= after_ms:
            return max((moment.replace(fold=1) - _UNIX_ZERO) // _MILLISECOND, time_ms)
        return time_ms


def _by_pattern(text: str, pattern: str) -> datetime | None:
    try:
        return datetime.strptime(text, pattern)
    except ValueError:
        return None


def _unix_ms(number: float) -> int:
    for units in _UNITS_IN_A_SECOND:
        if _EARLIEST_S <= number / units < _LATEST_S:
            return round(number * 1000 / units)
    raise ValueError(number)


def _as_iso(text: str) -> str:
    date = _YEAR_FIRST.match(text) or _DAY_FIRST.match(text)
    clock = _TIME_OF_DAY.fullmatch(text, date.end()) if date else None
    if not (date and clock):
        raise ValueError(text)
    hour, rest, zone = clock.groups()
    day = f"{date['year']}-{date['month']:0>2}-{date['day']:0>2}"
    zone = (zone or "").replace("UTC", "Z")
    if len(zone) == len("+02"):
        zone += ":00"
    return f"{day}T{hour or 0:0>2}{rest or ':00'}{zone}"

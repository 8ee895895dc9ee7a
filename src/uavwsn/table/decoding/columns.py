"""Which column of a line or a logger's file holds the name, the time and the values."""

import re
from collections.abc import Sequence

from uavwsn.table.decoding import cells
from uavwsn.table.decoding.decoded import Decoded
from uavwsn.table.decoding.formats import ActiveFormat
from uavwsn.table.decoding.times import LOOKS_LIKE_DATE

_DATE = re.compile(r"date|datum|fecha|data|day")
_TIME = re.compile(
    r"(date|unix|epoch|utc|local)?(time|timestamp)(utc|local|s|ms|(gmt|utc)\d+)?"
    r"|ts|epoch|utc|zeit|zeitstempel|uhrzeit|heure|hora|ora"
)
_SENSOR = re.compile(r"(sensor|device|node|station)(id|name)?|deveui")
# As HOBO's loggers have it: Date Time, GMT+02:00.
_ZONE_IN_HEADER = re.compile(r"(?:GMT|UTC) ?([+-]\d\d:\d\d)")
# A logger's own count of its rows.
_ROW_NUMBERS = ("RECORD", "#")
_MOST_SENSORS = 10_000


class ColumnRoles:
    def __init__(
        self,
        headers: Sequence[str],
        separator: str,
        format_: ActiveFormat,
        sample: Sequence[str] = (),
    ) -> None:
        """`sample` is a row. The headers have all that the format names."""
        given = format_.given
        self.separator = separator
        self.headers = list(headers)
        self.units: dict[str, str] = {}
        self._format = format_
        # By sensor, the time of its last row.
        self._last_ms: dict[str, int | None] = {}
        words = [_word(header) for header in headers]
        index = {header: number for number, header in reversed(list(enumerate(headers)))}
        self._time = [index[name] for name in given.time] or _time_columns(words, sample)
        self._sensor = index[given.sensor] if given.sensor else _first(_SENSOR, words)
        chosen = [index[name] for name in given.values] or [
            number
            for number, header in enumerate(headers)
            if number not in (*self._time, self._sensor) and header not in _ROW_NUMBERS
        ]
        self._fields = list(zip(chosen, _field_names([headers[n] for n in chosen]), strict=True))
        zone = _ZONE_IN_HEADER.search(headers[self._time[-1]]) if self._time else None
        self._zone = zone[1] if zone and not given.time_format else ""

    @property
    def may_begin_with_name(self) -> bool:
        """Whether a line has a use for the first cell, which a head takes for a name."""
        return self._sensor is not None or 0 in self._time

    def take_units(self, units: Sequence[str]) -> None:
        self.units = {name: units[n] for n, name in self._fields if n < len(units) and units[n]}

    def decode(self, row: list[str], source: str, names: tuple[str, ...]) -> Decoded:
        """`names` are those that `source` gives. Cells beyond the header get numbers."""
        fields = self._fields
        width = len(self.headers)
        if len(row) < width:
            row = row + [""] * (width - len(row))
        elif len(row) > width:
            fields = fields + [(n, f"column{n + 1}") for n in range(width, len(row))]
        grouped = () if self.separator == "," else cells.grouped_numbers(row)
        values = {}
        for number, name in fields:
            cell = row[number]
            value = cell if cell in grouped else cells.value_of(cell, self.separator)
            if value is not None:
                values[name] = value
        if self._sensor is not None and row[self._sensor]:
            names = (row[self._sensor],)
        decoded = Decoded(names, values, units=self.units)
        if self._time and values:
            stated = " ".join([row[number] for number in self._time])
            times = self._format.times
            decoded.time_ms = times.read(stated + self._zone, source, self._last_ms.get(names[0]))
            if len(self._last_ms) < _MOST_SENSORS or names[0] in self._last_ms:
                self._last_ms[names[0]] = decoded.time_ms
            if decoded.time_ms is None:
                decoded.is_time_unreadable = True
                values["time"] = stated
        return decoded


def _word(header: str) -> str:
    return re.sub(r"[\W_]", "", header).lower()


def names_sensor(header: str) -> bool:
    return _SENSOR.fullmatch(_word(header)) is not None


def _first(pattern: re.Pattern[str], words: list[str]) -> int | None:
    return next((number for number, word in enumerate(words) if pattern.fullmatch(word)), None)


def _time_columns(words: list[str], sample: Sequence[str]) -> list[int]:
    """One with both date and time, or one for each."""
    time = _first(_TIME, words)
    dated = [number for number, cell in enumerate(sample) if LOOKS_LIKE_DATE.match(cell)]
    date = next(iter(dated), None) if sample else _first(_DATE, words)
    if date is None or time in dated:
        return [] if time is None else [time]
    if sample and ":" in sample[date]:
        return [date]
    if time is None and sample and re.match(r"\d\d?:\d\d", "".join(sample[date + 1 : date + 2])):
        time = date + 1
    return [date] if time is None else [date, time]


def _field_names(headers: list[str]) -> list[str]:
    """No two alike, and none empty."""
    names: list[str] = []
    for header, numbered in zip(headers, cells.numbered_fields(len(headers)), strict=True):
        name = header or numbered
        while name in names:
            name = f"{name}_{len(names) + 1}"
        names.append(name)
    return names

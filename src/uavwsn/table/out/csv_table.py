"""The table as CSV."""

from collections.abc import Iterable
from functools import lru_cache
from typing import TextIO

from uavwsn.model.document import LatLon
from uavwsn.spreadsheet import as_text
from uavwsn.table.measurement import Measurement, Value
from uavwsn.table.out.rows import COLUMNS, TYPES, plain
from uavwsn.wording import iso_time

# Without this mark, Excel takes UTF-8 for the local code page.
_BYTE_ORDER_MARK = "\ufeff"


def write_header(file: TextIO) -> None:
    file.write(f"{_BYTE_ORDER_MARK}{','.join(COLUMNS)}\n")


def write_rows(measurements: Iterable[Measurement], file: TextIO) -> None:
    """A reading's rows share most cells, which the csv module would work out for each row."""
    for each in measurements:
        time = iso_time(each.time_ms)
        raw_time = time if each.raw_ms == each.time_ms else iso_time(each.raw_ms)
        error_s = "" if each.error_ms is None else each.error_ms / 1000
        start = f"{time},{_name(each.sensor)},"
        place = _place(each.head, each.position)
        end = f"{raw_time},{each.time_source},{error_s}\n"
        lines = []
        for field, value in each.values.items():
            kind = TYPES[type(value)]
            cell = repr(value) if kind == "number" else _value(value)
            unit = _name(each.units.get(field, "")) if each.units else ""
            lines.append(f"{start}{_name(field)},{cell},{place},{kind},{unit},{end}")
        file.write("".join(lines))


@lru_cache(2**16)
def _place(head: str, position: LatLon | None) -> str:
    lat, lon = position or ("", "")
    return f"{_name(head)},{lat},{lon}"


def _value(value: Value) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return _cell(str(plain(value)))


def _cell(text: str) -> str:
    text = as_text(text.replace("\0", "\\x00"))
    # A semicolon too, where a spreadsheet could begin a cell with a formula.
    if any(character in text for character in ',;\t"\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text


_name = lru_cache(2**16)(_cell)

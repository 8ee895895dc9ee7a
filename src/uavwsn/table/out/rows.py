"""The table's columns, and how a time and a value are written as text."""

from datetime import date, timedelta
from functools import lru_cache

from uavwsn.table.measurement import Value

COLUMNS = (
    "time",
    "sensor",
    "field",
    "value",
    "head",
    "lat",
    "lon",
    "type",
    "unit",
    "raw_time",
    "time_source",
    "time_error_s",
)
TYPES = {float: "number", int: "number", bool: "flag", str: "text", bytes: "bytes"}
_UNIX_ZERO = date(1970, 1, 1)
_MINUTES_A_DAY = 1440


def iso_time(time_ms: int | None) -> str:
    """Empty for none, and for one that no date can hold."""
    if time_ms is None:
        return ""
    minutes, rest_ms = divmod(time_ms, 60_000)
    minute = _iso_minute(minutes)
    return minute and f"{minute}{rest_ms // 1000:02}.{rest_ms % 1000:03}Z"


@lru_cache(4096)
def _iso_minute(minutes: int) -> str:
    days, minute = divmod(minutes, _MINUTES_A_DAY)
    try:
        return f"{_UNIX_ZERO + timedelta(days)}T{minute // 60:02}:{minute % 60:02}:"
    except OverflowError:
        return ""


def plain(value: Value) -> bool | int | float | str:
    """The prefix keeps the bytes 12 e3 from being read as a number."""
    return f"0x{value.hex()}" if isinstance(value, bytes) else value

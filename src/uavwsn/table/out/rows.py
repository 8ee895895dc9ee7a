"""The table's columns, and how a value is written as text."""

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


def plain(value: Value) -> bool | int | float | str:
    """The prefix keeps the bytes 12 e3 from being read as a number."""
    return f"0x{value.hex()}" if isinstance(value, bytes) else value

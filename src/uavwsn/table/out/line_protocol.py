"""The table in InfluxDB's line protocol."""

import re
from functools import lru_cache

from uavwsn.model.document import LatLon
from uavwsn.table.measurement import Measurement
from uavwsn.table.out.rows import plain

# InfluxDB gives a field one type in each measurement, and refuses the points that differ.
_NUMBERS = "readings"
_FLAGS = "readings_flag"
_TEXTS = "readings_text"
# Its own column, and our tags. A field of such a name gets an underscore at its end.
_TAKEN = {"time", "head", "sensor", "lat", "lon"}
_SPECIAL = re.compile(r"[,= ]")
# A name cannot hold these, and a backslash cannot be escaped where it would escape something.
_IMPOSSIBLE = re.compile(r"[\x00-\x1f\x7f]|\\+(?=[,= \"]|$)")
# InfluxDB 1 takes no longer text, and no line may have a larger number.
_MOST_TEXT_BYTES = 65_535
_LARGEST_NUMBER = 10**308


class LineWriter:
    def __init__(self) -> None:
        # By series: the time of its last point, and how many before that had the same.
        self._last: dict[str, tuple[int, int]] = {}

    def lines(self, measurement: Measurement) -> list[str]:
        """None for a measurement without a time."""
        if measurement.time_ms is None:
            return []
        fields: dict[str, list[str]] = {}
        for name, value in measurement.values.items():
            if isinstance(value, bool):
                kind, text = _FLAGS, "true" if value else "false"
            elif isinstance(value, float | int) and abs(value) < _LARGEST_NUMBER:
                kind, text = _NUMBERS, repr(value)
            else:
                kind, text = _TEXTS, _quoted(str(plain(value)))
            fields.setdefault(kind, []).append(f"{_field_key(name)}={text}")
        tags = _tags(measurement.head, measurement.sensor, measurement.position)
        time_ns = self._distinct_ns(tags, measurement.time_ms)
        return [f"{kind}{tags} {','.join(pairs)} {time_ns}\n" for kind, pairs in fields.items()]

    def _distinct_ns(self, series: str, time_ms: int) -> int:
        """A second point at the very same time would replace the first."""
        last_ms, before = self._last.get(series, (None, 0))
        before = before + 1 if last_ms == time_ms else 0
        self._last[series] = time_ms, before
        return time_ms * 10**6 + before


@lru_cache(2**16)
def _tags(head: str, sensor: str, position: LatLon | None) -> str:
    place = f",lat={position[0]},lon={position[1]}" if position else ""
    return f",head={_escaped(head)}{place},sensor={_escaped(sensor)}"


@lru_cache(2**16)
def _field_key(name: str) -> str:
    if name.startswith("_"):
        # InfluxDB 2 keeps such names for itself.
        name = f"field{name}"
    return _escaped(f"{name}_" if name.rstrip("_") in _TAKEN else name)


def _escaped(name: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", _IMPOSSIBLE.sub("_", name)) or "_"


def _quoted(text: str) -> str:
    text = text.encode()[:_MOST_TEXT_BYTES].decode(errors="ignore")
    text = text.replace("\\", "\\\\").replace('"', '\\"')
    # A point has to stay on one line.
    return '"' + text.replace("\n", "\\n").replace("\r", "\\r") + '"'

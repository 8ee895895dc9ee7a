"""A season's figures in words."""

from datetime import datetime, timezone

from uavwsn.model.season import LEAST_SPAN_S, HeadSeason, SilentSensor
from uavwsn.wording import one_line, size, some


def _in_utc(unix_s: float) -> datetime:
    return datetime.fromtimestamp(min(unix_s, 2**35), timezone.utc)


def moment(unix_s: float) -> str:
    return f"{_in_utc(unix_s):%Y-%m-%d %H:%M} UTC"


def day(unix_s: float) -> str:
    return _in_utc(unix_s).date().isoformat()


def filling(head: HeadSeason | None) -> str:
    if head is None or not head.span_s:
        return "not known yet"
    if head.span_s < LEAST_SPAN_S:
        return f"{size(head.filled_bytes)} in {max(head.span_s / 60, 1):.0f} min"
    return f"{size(head.filled_bytes * 86400 / head.span_s)} a day"


def unlisted_in_words(names: list[str]) -> str:
    return one_line(
        f"Not in the list of sensors, and so without a position: {some(names, 20)}. "
        "Give the sensor file a column with these names, or set readings.names."
    )


def silence(sensor: SilentSensor) -> str:
    since = f"last heard {moment(sensor.last_s)}" if sensor.last_s else "never heard"
    return f"{sensor.id} (head {sensor.head}, {since})"

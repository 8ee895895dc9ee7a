"""A season's figures in words."""

from datetime import UTC, datetime

from uavwsn.model.season import SilentSensor
from uavwsn.wording import size


def moment(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(min(unix_s, 2**35), UTC):%Y-%m-%d %H:%M} UTC"


def a_day(bytes_per_s: float) -> str:
    return f"{size(bytes_per_s * 86400)} a day"


def silence(sensor: SilentSensor) -> str:
    since = f"last heard {moment(sensor.last_s)}" if sensor.last_s else "never heard"
    return f"{sensor.id} (head {sensor.head}, {since})"

"""What one message, line or row of a logger's file says."""

from collections.abc import Mapping
from dataclasses import dataclass

from uavwsn.enums import StrEnum
from uavwsn.model.document import LatLon

Value = bool | int | float | str | bytes


class TimeSource(StrEnum):
    # The reading states it.
    SENSOR = "sensor"
    # By a clock of the head that a UAV has measured.
    CORRECTED = "corrected"
    # The same, for an older head that does not say which boot was measured, nor what came before.
    ASSUMED = "assumed"
    # As the head had it, with nothing to show that it was wrong.
    HEAD = "head"
    UNKNOWN = "unknown"


@dataclass(slots=True)
class Measurement:
    # That of the stored reading that completed it.
    reading_id: int
    head: str
    flight: str
    sensor: str
    # None for a name that is not in the list of sensors.
    position: LatLon | None
    # By field. Empty for a file that is no table, which still shows that its sensor is alive.
    values: dict[str, Value]
    units: Mapping[str, str]
    time_ms: int | None
    time_source: TimeSource
    error_ms: int | None
    raw_ms: int | None
    # When the head got it, or else when it was collected.
    heard_ms: int

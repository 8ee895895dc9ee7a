"""What a decoder finds in a message, a line or a row."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from uavwsn.table.measurement import Value


@dataclass(slots=True)
class Decoded:
    # Those that its sensor may go by. The first stands if none is in the list of sensors.
    names: tuple[str, ...]
    values: dict[str, Value]
    # The time that it states.
    time_ms: int | None = None
    # It states one that cannot be read, so the time when it was stored would mislead.
    is_time_unreadable: bool = False
    # A LoRaWAN uplink's.
    counter: int | None = None
    units: Mapping[str, str] = field(default_factory=dict)

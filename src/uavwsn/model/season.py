"""What all flights into a folder have shown of each head and sensor. Times are Unix seconds."""

from dataclasses import dataclass, field

from uavwsn.model.health import HealthReport
from uavwsn.model.series import Series

# Visits closer together than this say nothing of a day.
LEAST_SPAN_S = 3600.0
# A rate from a shorter time may be that of a test on a desk, and lowers no size that was declared.
TRUSTED_SPAN_S = 3 * 86400.0


@dataclass(frozen=True)
class HeadSeason:
    id: str
    visited_s: float
    # When it was last emptied, and in which flight.
    emptied_s: float | None
    emptied_in: str | None
    # What it gained between the first and the last of its recent visits, and the time between.
    filled_bytes: int
    span_s: float
    # At the last visit.
    left_bytes: int
    # What it is likely to have gained since.
    gained_bytes: int


@dataclass(frozen=True)
class SilentSensor:
    id: str
    head: str
    # None if it has never been heard.
    last_s: float | None


@dataclass(frozen=True)
class Season:
    heads: dict[str, HeadSeason]
    # By head, in the order of time. Heads of the earlier releases have none.
    health: dict[str, list[HealthReport]] = field(default_factory=dict)
    silent: list[SilentSensor] = field(default_factory=list)
    # Names that readings have, and no sensor of the list.
    unlisted: list[str] = field(default_factory=list)
    # By sensor and field.
    series: dict[str, dict[str, Series]] = field(default_factory=dict)
    # What the user should know about how the readings were understood.
    notes: list[str] = field(default_factory=list)

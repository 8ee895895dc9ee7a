"""What all flights into a folder have shown of each head and sensor. Times are Unix seconds."""

from dataclasses import dataclass

# Visits closer together than this say nothing of a day.
LEAST_SPAN_S = 3600.0


@dataclass(frozen=True)
class HeadSeason:
    id: str
    visited_s: float
    emptied_s: float | None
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
    silent: list[SilentSensor]

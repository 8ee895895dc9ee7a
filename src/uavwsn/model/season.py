"""What all flights into a folder have shown of each head and sensor. Times are Unix seconds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class HeadSeason:
    id: str
    visited_s: float
    emptied_s: float | None
    # None until it has been visited twice.
    fills_bytes_per_s: float | None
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

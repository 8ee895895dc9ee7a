"""Phrases that planning's messages share."""

from collections.abc import Sequence

OUT_OF_REACH_REMEDY = "Move the dock, raise the endurance or the speed, or plan each site by itself"


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def distance(metres: float) -> str:
    return f"{metres / 1000:.1f} km" if metres >= 10_000 else f"{metres:.0f} m"

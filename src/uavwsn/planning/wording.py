"""Phrases that planning's messages share."""

OUT_OF_REACH_REMEDY = "Move the dock, raise the endurance or the speed, or plan each site by itself"


def distance(metres: float) -> str:
    return f"{metres / 1000:.1f} km" if metres >= 10_000 else f"{metres:.0f} m"

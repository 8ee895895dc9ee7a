"""What moving the heads, and each further one, does for the mission."""

from itertools import pairwise

from uavwsn.model.plan import Plan
from uavwsn.wording import clock, length

HEAD_COUNT_COLUMNS = ("Heads", "Longest route", "Mission time", "Saves", "For each head")


def head_count_rows(plan: Plan) -> list[tuple[str, ...]]:
    """Each row's saving is on the row before it."""
    first = plan.head_counts[0]
    rows: list[tuple[str, ...]] = [
        (f"{first.heads}, not moved", length(first.longest_m), clock(first.mission_s), "", "")
    ]
    for before, count in pairwise(plan.head_counts):
        saved_s = before.mission_s - count.mission_s
        added = (count.allowed or 0) - (before.allowed or before.heads)
        used = f", {count.heads} used" if count.heads != count.allowed else ""
        figures = length(count.longest_m), clock(count.mission_s), f"{saved_s:.0f} s"
        rows.append(
            (f"{count.allowed}{used}", *figures, f"{saved_s / added:.0f} s" if added else "")
        )
    return rows

"""The fewest UAVs that meet a deadline."""

import math
from collections.abc import Callable

from uavwsn.model.scenario import MAX_UAVS

# A fleet twice as large that is not this much quicker shows that more UAVs will not help.
_WORTHWHILE_GAIN = 0.03


def fewest_uavs(mission_s: Callable[[int], float], deadline_s: float, heads: int) -> int:
    """Or, when no size meets the deadline, the quickest tried. Each size is tried at most once."""
    most, count, times_s = min(heads, MAX_UAVS), 1, {1: mission_s(1)}
    while times_s[count] > deadline_s:
        smaller_s = min((t for n, t in times_s.items() if 2 * n <= count), default=math.inf)
        if count == most or times_s[count] > (1 - _WORTHWHILE_GAIN) * smaller_s and count > 3:
            return min(times_s, key=lambda n: times_s[n])
        # Time falls about in proportion at best. Small fleets are all tried, for the table.
        wanted = math.ceil(count * times_s[count] / deadline_s) if count > 3 else 0
        count = min(max(wanted, count + 1 + count // 6), 2 * count, most)
        times_s[count] = mission_s(count)
    too_few = max((n for n in times_s if n < count), default=0)
    while count - too_few > 1:
        middle = (count + too_few) // 2
        count, too_few = (middle, too_few) if mission_s(middle) <= deadline_s else (count, middle)
    return count

"""The fewest UAVs that meet a deadline."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from uavwsn.errors import InputError
from uavwsn.model.reserve import Reserve
from uavwsn.model.scenario import MAX_UAVS, FleetSettings
from uavwsn.model.site import Head
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.numerics.budget import Cancelled
from uavwsn.planning.routes import Search
from uavwsn.planning.sorties.plan_draft import PlanDraft, ProgressCallback
from uavwsn.planning.sorties.variants import best_draft

# A fleet twice as large that is not this much quicker shows that more UAVs will not help.
_WORTHWHILE_GAIN = 0.03
# About this many sizes share the time limit.
_SIZES_TRIED = 5


def sized_draft(
    area: Area, heads: Sequence[Head], search: Search, progress: ProgressCallback | None
) -> tuple[PlanDraft, dict[int, float]]:
    """The smallest fleet that meets the deadline, and the mission time of each size tried."""
    scenario = area.scenario
    drafts = dict[int, PlanDraft]()
    search = search.shortened(1 / _SIZES_TRIED)

    def mission_s(count: int) -> float:
        search.budget.raise_if_cancelled()
        fleet = scenario.fleet.model_copy(update={"uavs": count})
        sized = replace(area, scenario=scenario.model_copy(update={"fleet": fleet}))
        drafts[count] = best_draft(sized, heads, search, progress)
        return drafts[count].mission_s

    deadline_s = deadline_of(scenario.fleet)
    with search.budget.cancellable():
        count = fewest_uavs(mission_s, deadline_s, len(heads))
    if search.budget.cancelled:
        if not drafts:
            raise Cancelled
        count = min(drafts, key=lambda n: (max(drafts[n].mission_s, deadline_s), n))
    sizes_s = {n: round(draft.mission_s, 1) for n, draft in sorted(drafts.items())}
    late = sizes_s[count] > deadline_s + 0.05
    if late and scenario.fleet.deadline_s and not search.budget.cancelled:
        raise InputError(
            f"no fleet meets the deadline of {deadline_s:g} s: the quickest found, with {count} "
            f"UAVs, takes {sizes_s[count]:.0f} s. Allow more time, fly faster, or move the dock"
        )
    return drafts[count], sizes_s


def deadline_of(fleet: FleetSettings) -> float:
    """The scenario's deadline, or else the time that one battery allows."""
    return fleet.deadline_s or Reserve.PLANNED.usable_s(fleet, fleet.endurance_s)


def fewest_uavs(mission_s: Callable[[int], float], deadline_s: float, heads: int) -> int:
    """The smallest fleet that meets the deadline, else the quickest. None is tried twice."""
    most = min(heads, MAX_UAVS)
    count = 1
    times_s = {1: mission_s(1)}
    while times_s[count] > deadline_s:
        smaller_s = min((t for n, t in times_s.items() if 2 * n <= count), default=math.inf)
        if count == most or (count > 3 and times_s[count] > (1 - _WORTHWHILE_GAIN) * smaller_s):
            return min(times_s, key=lambda n: times_s[n])
        # Time falls about in proportion at best. Small fleets are all tried, for the table.
        wanted = math.ceil(count * times_s[count] / deadline_s) if count > 3 else 0
        count = min(max(wanted, count + 1 + count // 6), 2 * count, most)
        times_s[count] = mission_s(count)
    too_few = max((n for n in times_s if n < count), default=0)
    while count - too_few > 1:
        middle = (count + too_few) // 2
        if mission_s(middle) <= deadline_s:
            count = middle
        else:
            too_few = middle
    return count

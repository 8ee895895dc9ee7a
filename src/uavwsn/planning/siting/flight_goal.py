"""Moves a plan's heads for a shorter flight, and shows what further heads would buy."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.plan import HeadCount, Plan
from uavwsn.model.site import Layout, Site
from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.siting.annealing import annealed
from uavwsn.planning.siting.translation import SitingTerms
from uavwsn.planning.sorties.plan_draft import ProgressCallback
from uavwsn.planning.sorties.variants import sought_s

# Makes the plan for a layout.
LayoutPlanner = Callable[[Layout, Budget], Plan]

_MOST_COUNTS = 11
# Work is counted in distances worked out: some 500 million a second.
_MOST_WORK = 1.2e9
# For each pair of heads.
_WORK_FOR_A_PAIR = 1.5e6
# For each of `planning.iterations`.
_WORK_FOR_A_STEP = 2e4
# Given a time limit, the search may go on this many times longer than by default.
_LONGER = 10
_SEARCH_SHARE = 0.7


def placed_for_flight(
    plan: Plan,
    site: Site,
    layout: Layout,
    planner: LayoutPlanner,
    budget: Budget,
    progress: ProgressCallback | None,
) -> Plan:
    """The best of the plan itself and those with moved heads, each planned in full."""
    settings = plan.scenario
    terms = SitingTerms(plan, site, layout)
    may_add = settings.heads.add_heads or not site.installed_heads
    if budget.cancelled or not (may_add and terms.can_move):
        return plan
    problem, found = terms.start()
    best = plan
    counts = [_count(plan)]
    extras = _extras(min(settings.heads.budget or 0, len(layout.sensors)) - len(layout.heads))
    for done, extra in enumerate(extras):
        if progress:
            progress(f"placing up to {len(layout.heads) + extra} heads for the flight")
        most = len(terms.heads) + extra
        share_s = budget.left_s() / (len(extras) - done)
        searching = budget.part(max(_SEARCH_SHARE * share_s, 1e-3))
        work = _work(most, settings.planning.iterations, budget)
        # A further head starts from the places found without it.
        if extra:
            work //= 2
        found = annealed(problem, found, most, work, settings.planning.seed, searching)
        left_s = max(share_s - searching.elapsed_s(), (1 - _SEARCH_SHARE) * share_s, 0.01)
        # A zone or a hill that the search does not see may leave a moved head out of reach.
        with budget.cancellable(), suppress(InputError):
            budget.raise_if_cancelled()
            new = planner(terms.layout(problem, found), budget.part(left_s))
            # A plan that was cut short may have too few UAVs, and would rank first for that.
            budget.raise_if_cancelled()
            best = min(best, new, key=_rank)
        if budget.cancelled:
            break
        counts.append(_count(best, len(layout.heads) + extra))
        # The longest route may need a further head in every route before it gets shorter.
        if found.heads["used"].sum() < most - len(plan.uavs):
            break
    if budget.cancelled and best is plan:
        return plan
    return best.model_copy(update={"head_counts": tuple(counts)})


def _extras(spare: int) -> list[int]:
    """Each further head if they are few, and otherwise ever larger steps."""
    if spare < _MOST_COUNTS:
        return list(range(max(spare, 0) + 1))
    steps = np.maximum(np.geomspace(1, spare, _MOST_COUNTS - 1).round(), np.arange(1, _MOST_COUNTS))
    return [0, *steps.astype(int).tolist()]


def _work(heads: int, iterations: int | None, budget: Budget) -> int:
    if iterations:
        return int(iterations * _WORK_FOR_A_STEP)
    usual = min(_WORK_FOR_A_PAIR * (heads**2 + 10), _MOST_WORK)
    if budget.is_limited:
        return int(usual * _LONGER)
    return int(usual)


def _rank(plan: Plan) -> tuple[int, int, float]:
    """Least for the plan that leaves out least, then with the fewest UAVs, then the quickest."""
    return plan.left_out, len(plan.uavs), sought_s(plan)


def _count(plan: Plan, allowed: int | None = None) -> HeadCount:
    return HeadCount(
        allowed=allowed,
        heads=len(plan.heads),
        mission_s=round(plan.mission_s, 1),
        longest_m=round(plan.longest_m, 1),
    )

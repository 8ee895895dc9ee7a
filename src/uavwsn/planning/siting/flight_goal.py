"""Moves a plan's heads for a shorter flight, and shows what further heads would buy."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.plan import HeadCount, Plan, expected_end_s
from uavwsn.model.site import Layout, Site
from uavwsn.planning.checking.notes import INTERRUPTED
from uavwsn.planning.numerics.time_limit import Clock
from uavwsn.planning.siting.annealing import annealed
from uavwsn.planning.siting.translation import SitingTerms
from uavwsn.planning.sorties.coverage import knows_rates
from uavwsn.planning.sorties.plan_draft import ProgressCallback

# Makes the plan for a layout, within so many seconds.
LayoutPlanner = Callable[[Layout, float | None], Plan]

_MOST_COUNTS = 11
# Work is counted in distances worked out: some 500 million a second.
_MOST_WORK, _WORK_FOR_A_PAIR, _WORK_FOR_A_STEP = 1.2e9, 1.5e6, 2e4
# Given a time limit, the search may go on this many times longer than by default.
_LONGER = 10
_SEARCH_SHARE = 0.7


def placed_for_flight(
    plan: Plan,
    site: Site,
    layout: Layout,
    planner: LayoutPlanner,
    clock: Clock,
    progress: ProgressCallback | None,
) -> Plan:
    """The best of the plan itself and those with moved heads, each planned in full."""
    settings, terms = plan.scenario, SitingTerms(plan, site, layout)
    may_add = settings.heads.add_heads or not site.installed_heads
    if INTERRUPTED in plan.notes or not (may_add and terms.can_move):
        return plan
    problem, found = terms.start()
    best, counts = plan, [_count(plan)]
    extras = _extras(min(settings.heads.budget or 0, len(layout.sensors)) - len(layout.heads))
    for done, extra in enumerate(extras):
        if progress:
            progress(f"placing up to {len(layout.heads) + extra} heads for the flight")
        most, share_s = len(terms.heads) + extra, clock.left_s() / (len(extras) - done)
        searching = Clock(max(_SEARCH_SHARE * share_s, 1e-3))
        work = _work(most, settings.planning.iterations, share_s) // (2 if extra else 1)
        found = annealed(problem, found, most, work, settings.planning.seed, searching)
        if searching.interrupted:
            return best.model_copy(update={"notes": (*best.notes, INTERRUPTED)})
        left_s = max(share_s - searching.elapsed_s(), (1 - _SEARCH_SHARE) * share_s, 0.01)
        # A zone or a hill that the search does not see may leave a moved head out of reach.
        with suppress(InputError):
            new = planner(terms.layout(problem, found), left_s if math.isfinite(left_s) else None)
            if INTERRUPTED in new.notes:
                return best.model_copy(update={"notes": (*best.notes, INTERRUPTED)})
            best = min(best, new, key=_rank)
        counts.append(_count(best, len(layout.heads) + extra))
        # The longest route may need a further head in every route before it gets shorter.
        if found.heads["used"].sum() < most - len(plan.uavs):
            break
    return best.model_copy(update={"head_counts": tuple(counts)})


def _extras(spare: int) -> list[int]:
    """Each further head if they are few, and otherwise ever larger steps."""
    if spare < _MOST_COUNTS:
        return list(range(max(spare, 0) + 1))
    steps = np.maximum(np.geomspace(1, spare, _MOST_COUNTS - 1).round(), np.arange(1, _MOST_COUNTS))
    return [0, *steps.astype(int).tolist()]


def _work(heads: int, iterations: int | None, limit_s: float) -> int:
    if iterations:
        return int(iterations * _WORK_FOR_A_STEP)
    usual = min(_WORK_FOR_A_PAIR * (heads**2 + 10), _MOST_WORK)
    return int(usual * (_LONGER if math.isfinite(limit_s) else 1))


def _rank(plan: Plan) -> tuple[int, int, float]:
    lost = sum(sensor.head in plan.unserved for sensor in plan.sensors) + len(plan.unserved)
    likely = knows_rates(plan.scenario)
    if plan.scenario.planning.objective == "total":
        cost_s = sum(s.likely_s if likely else s.duration_s for s in plan.sorties)
    else:
        cost_s = expected_end_s(plan.sorties) if likely else plan.mission_s
    return lost, len(plan.uavs), cost_s


def _count(plan: Plan, allowed: int | None = None) -> HeadCount:
    longest_m = max(sum(s.length_m for s in plan.sorties_of(uav.id)) for uav in plan.uavs)
    return HeadCount(
        allowed=allowed,
        heads=len(plan.heads),
        mission_s=round(plan.mission_s, 1),
        longest_m=round(longest_m, 1),
    )

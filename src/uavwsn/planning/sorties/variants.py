"""The quickest plan for a radio whose rate depends on power, among layers and ways to stop."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from uavwsn.errors import InputError
from uavwsn.model.objective import expected_objective_s, planned_objective_s
from uavwsn.model.plan import Plan
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head
from uavwsn.planning.airspace.allocation import lifts_m
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.routes import Search
from uavwsn.planning.sorties.coverage import knows_rates
from uavwsn.planning.sorties.plan_draft import PlanDraft, ProgressCallback, make_draft
from uavwsn.planning.sorties.rate_stops import SURE_GAIN_S

# Each variant first gets a trial, which is a search of so many steps.
_TRIAL_STEPS = 2000
# Those that come within this factor of the best trial get a whole search.
_NEAR = 1.05
# The share of the time for all trials together.
_TRIALS_SHARE = 0.3
# A head is weaker from higher up, so a higher layer must gain this much.
_WORTH_A_LIFT = 0.02
# With more heads than this, chance no longer lets a plain rule come out ahead.
_MOST_HEADS_FOR_PLAIN_RULES = 300


class _Variant(NamedTuple):
    hover: str
    lift_m: float


class _Rank(NamedTuple):
    """The least is the best."""

    unserved_heads: int
    misses_deadline: bool
    cost_s: float


def best_draft(
    area: Area, heads: Sequence[Head], search: Search, progress: ProgressCallback | None
) -> PlanDraft:
    if not knows_rates(area.scenario):
        return make_draft(area, heads, search, progress)

    def drafted(variant: _Variant, effort: Search, share: float) -> PlanDraft:
        hover = "overhead" if variant.hover == "overhead" else "optimal"
        ruled = replace(area, scenario=_with_hover(area.scenario, variant.hover))
        effort = replace(effort.shortened(share), hover=hover)
        draft = make_draft(ruled, heads, effort, progress, variant.lift_m, timed_stops=True)
        return replace(draft, scenario=area.scenario)

    variants = [_Variant("optimal", lift_m) for lift_m in lifts_m(area.scenario)]
    if len(heads) <= _MOST_HEADS_FOR_PLAIN_RULES:
        variants += [_Variant("edge", 0), _Variant("overhead", 0)]
    quick = replace(search, iterations=min(search.iterations or _TRIAL_STEPS, _TRIAL_STEPS))
    drafts = dict[_Variant, PlanDraft]()
    for variant in variants:
        try:
            drafts[variant] = drafted(variant, quick, _TRIALS_SHARE / len(variants))
        except InputError:
            # A whole search may meet a fairness threshold that a trial misses. If not, it says why.
            if variant == variants[0]:
                return drafted(variant, search, 1)
        if search.budget.cancelled:
            break
    results = list(drafts.items())
    # A trial may be the whole search already.
    if quick.iterations != search.iterations:
        finalists = _finalists(drafts)
        for variant in finalists:
            if search.budget.cancelled:
                break
            with suppress(InputError):
                share = (1 - _TRIALS_SHARE) / len(finalists)
                results.append((variant, drafted(variant, search, share)))
    _, best = min(results, key=lambda result: _rank(*result))
    return best


def sought_s(plan: Plan) -> float:
    """The time that planning makes least: as expected if it knows rates, and else as planned."""
    objective = plan.scenario.planning.objective
    if knows_rates(plan.scenario):
        return expected_objective_s(objective, plan.sorties)
    return planned_objective_s(objective, plan.sorties)


def _finalists(trials: Mapping[_Variant, PlanDraft]) -> list[_Variant]:
    """For each way to stop its best layer, if that trial came near the best of all."""
    ranks = {variant: _rank(variant, draft) for variant, draft in trials.items()}
    ranked = sorted(ranks, key=lambda variant: ranks[variant])
    best = ranks[ranked[0]]
    worst_near = best._replace(cost_s=_NEAR * best.cost_s)
    by_hover = {}
    for variant in reversed(ranked):
        if ranks[variant] <= worst_near:
            by_hover[variant.hover] = variant
    return list(by_hover.values())


def _rank(variant: _Variant, draft: PlanDraft) -> _Rank:
    deadline_s = draft.scenario.fleet.deadline_s or math.inf
    if draft.mission_s > deadline_s:
        return _Rank(len(draft.unserved), True, draft.mission_s)
    cost_s = draft.expected_s
    if variant.lift_m:
        cost_s *= 1 + _WORTH_A_LIFT
    if variant.hover != "edge":
        cost_s += SURE_GAIN_S
    return _Rank(len(draft.unserved), False, cost_s)


def _with_hover(scenario: Scenario, hover: str) -> Scenario:
    planning = scenario.planning.model_copy(update={"hover": hover})
    return scenario.model_copy(update={"planning": planning})

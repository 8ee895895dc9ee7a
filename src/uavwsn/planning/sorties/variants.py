"""The quickest plan for a radio whose rate depends on power, among layers and ways to stop."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from uavwsn.errors import InputError
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head
from uavwsn.planning.airspace.allocation import lifts_m
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.routes import Search
from uavwsn.planning.sorties.coverage import knows_rates
from uavwsn.planning.sorties.plan_draft import PlanDraft, ProgressCallback, make_draft
from uavwsn.planning.sorties.rate_stops import SURE_GAIN_S

# Each variant first gets a search of so many steps. Those that come this near the best get all.
_TRIAL_STEPS, _NEAR = 2000, 1.05
_TRIALS_SHARE = 0.3
# A head is weaker from higher up, so a higher layer must gain this much.
_WORTH_A_LIFT = 0.02
# With more heads than this, chance no longer lets a plain rule come out ahead.
_MOST_HEADS_FOR_PLAIN_RULES = 300


class _Variant(NamedTuple):
    hover: str
    lift_m: float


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
        if any(draft.interrupted for draft in drafts.values()):
            return replace(drafts[min(drafts, key=lambda v: _rank(v, drafts[v]))], interrupted=True)
    ranked = sorted(drafts, key=lambda variant: _rank(variant, drafts[variant]))
    unserved, best_s = _rank(ranked[0], drafts[ranked[0]])
    finalists = {
        variant.hover: variant
        for variant in reversed(ranked)
        if _rank(variant, drafts[variant]) <= (unserved, _NEAR * best_s)
    }.values()
    results = list(drafts.items())
    for variant in finalists if quick != search else ():
        with suppress(InputError):
            share = (1 - _TRIALS_SHARE) / len(finalists)
            results.append((variant, drafted(variant, search, share)))
        if results[-1][1].interrupted:
            break
    best = min(results, key=lambda result: _rank(*result))[1]
    return replace(best, interrupted=results[-1][1].interrupted)


def _rank(variant: _Variant, draft: PlanDraft) -> tuple[int, float]:
    deadline_s = draft.scenario.fleet.deadline_s or math.inf
    late = draft.mission_s > deadline_s
    cost_s = draft.expected_s * (1 + _WORTH_A_LIFT * bool(variant.lift_m))
    cost_s += SURE_GAIN_S * (variant.hover != "edge")
    return 2 * len(draft.unserved) + late, draft.mission_s if late else cost_s


def _with_hover(scenario: Scenario, hover: str) -> Scenario:
    planning = scenario.planning.model_copy(update={"hover": hover})
    return scenario.model_copy(update={"planning": planning})

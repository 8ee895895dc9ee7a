"""Answers a request for new sorties, and keeps those that are still good."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.legs import STRAY_M
from uavwsn.model.plan import Plan, PlanRequest
from uavwsn.model.site import Head
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.path_finder import PathFinder
from uavwsn.planning.checking.checker import check_own_plan
from uavwsn.planning.checking.notes import warnings_on
from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.replanning.remaining import RemainingSortie, is_worth_changing, remains_of
from uavwsn.planning.routes import Search
from uavwsn.planning.sorties.available_uav import AvailableUav
from uavwsn.planning.sorties.backlog import Backlogs
from uavwsn.planning.sorties.coverage import HeadCoverage, knows_rates
from uavwsn.planning.sorties.deconfliction import ScheduledSortie, closest_pass, staggered
from uavwsn.planning.sorties.eligibility import NO_UAV, Eligibility
from uavwsn.planning.sorties.given_order import in_order_of, still_holds
from uavwsn.planning.sorties.router import Chains, Router
from uavwsn.planning.sorties.windows import TimedDraft, within_windows, without_waits
from uavwsn.wording import some

# The search's part of the second that a replan should take.
_SEARCH_S = 0.5
# Over terrain, more of that second goes into fitting the routes to the ground.
_SEARCH_OVER_TERRAIN_S = 0.3
# A busy ground station can spend all that time elsewhere, and unsearched routes are far longer.
_LEAST_STEPS = 8000
# planning.iterations makes replans repeatable, but a fleet in the air cannot wait for long.
_LONGEST_SEARCH_S = 10.0


def replan(request: PlanRequest) -> Plan:
    """Make the next revision of a plan. Heads that no UAV can take go to `unserved`."""
    _refuse_unknown(request)
    area = Area.of_plan(request.plan)
    plan = request.plan.model_copy(update={"heads": area.on_ground(request.plan.heads)})
    wanted = set(request.head_ids)
    heads = [head for head in plan.heads if head.id in wanted]
    schedule = list[ScheduledSortie]()
    unserved = dict.fromkeys(request.head_ids, NO_UAV)
    if request.starts:
        backlogs = Backlogs(partial(_available_uavs, request, area), heads, request.backlogs)
        job = backlogs.job
        for number, head in enumerate(heads):
            job.avoid(number, request.doubted)
            if head.id in request.tried:
                job.avoid(number, request.tried_by.get(head.id, ()))
                job.leave_to_lowest(number)
        backlogs.set_aside()
        time_s = plan.start_time_s if request.time_of_day_s is None else request.time_of_day_s
        schedule, asleep = _schedule(plan, backlogs, request, time_s)
        unserved = job.unserved | asleep

    started = {start.id for start in request.starts}
    sorties = [sortie for sortie in plan.sorties if sortie.uav not in started]
    for scheduled in schedule:
        is_new = scheduled.sortie.revision == request.revision
        sorties.append(scheduled.timed_sortie if is_new else scheduled.sortie)
    order = [uav.id for uav in plan.uavs]
    closest = closest_pass(schedule)
    plan = plan.model_copy(
        update={
            "revision": request.revision,
            "sorties": tuple(sorted(sorties, key=lambda sortie: order.index(sortie.uav))),
            "unserved": unserved,
            "least_separation_m": round(closest.distance_m, 1) if closest else None,
        }
    )
    warnings = [*plan.warnings, *warnings_on(plan, area)]
    if closest and closest.distance_m < plan.scenario.fleet.separation_m:
        a, b = closest.sorties
        warnings.append(f"The routes of {a.uav} and {b.uav} meet in the air; one will give way.")
    return check_own_plan(plan.model_copy(update={"warnings": tuple(dict.fromkeys(warnings))}))


def _refuse_unknown(request: PlanRequest) -> None:
    plan = request.plan
    if request.revision <= plan.revision:
        raise InputError(f"a replan of revision {plan.revision} needs a higher revision")
    heads = sorted(set(request.head_ids) - {head.id for head in plan.heads})
    if heads:
        raise InputError(f"the plan has no heads {some(heads)}")
    uavs = sorted({start.id for start in request.starts} - {uav.id for uav in plan.uavs})
    if uavs:
        raise InputError(f"the plan has no UAVs {some(uavs)}")


def _available_uavs(request: PlanRequest, area: Area, heads: Sequence[Head]) -> list[AvailableUav]:
    specs = {spec.id: spec for spec in request.plan.uavs}
    xy = area.plane.to_xy([head.position for head in heads]).reshape(-1, 2)
    waypoints = request.standing | {s.id: s.position for s in request.starts if s.position}
    positions = {
        uav_id: np.append(area.plane.to_xy(waypoint[:2]), waypoint[2])
        for uav_id, waypoint in waypoints.items()
        if uav_id in specs
    }
    uavs = []
    for start in request.starts:
        spec = specs[start.id]
        position = positions[start.id] if start.position else None
        # Two on one level that each fly toward the other could never be parted by holding.
        level = [
            at[:2]
            for other, at in positions.items()
            if position is not None
            and other != spec.id
            and abs(at[2] + specs[other].ground_m - position[2] - spec.ground_m)
            < area.scenario.fleet.separation_m + STRAY_M
        ]
        finder = PathFinder(area, spec, request.plan.uavs, level, start.conditions)
        uav = AvailableUav(
            HeadCoverage(finder, heads, xy),
            position=position,
            endurance_left_s=start.endurance_left_s,
            ready_s=0 if start.position else max(start.ready_in_s, 0),
            takes_heads=start.takes_heads and not spec.standby and finder.flight_time.beats_wind,
            held=spec.id in request.standing,
        )
        uavs.append(uav)
    return uavs


def _schedule(
    plan: Plan, backlogs: Backlogs, request: PlanRequest, time_of_day_s: float | None
) -> tuple[list[ScheduledSortie], dict[str, str]]:
    """Also gives the heads whose windows cannot be met, each with the reason."""
    job = backlogs.job
    numbers = {head.id: number for number, head in enumerate(job.heads)}
    remaining = [
        remains_of(uav, plan.sorties_of(uav.spec.id), numbers, request.outdated) for uav in job.uavs
    ]
    router = Router(job, whole_fleet=False, timed_stops=knows_rates(plan.scenario))
    search = _search(plan, remaining)
    # A user's own order is not given up for a quicker one, nor for a pad that has moved.
    given = plan.given_routes if still_holds(plan.given_routes, job) else None
    if given and all(uav.position is None for uav in job.uavs):
        search = replace(search, solver=lambda p: in_order_of(given, p.head_ids, p.uav_ids))
    drafts = backlogs.added_to(router.solve(search).chains)
    may_stay = not backlogs and _do_whole_job(job, remaining)
    if may_stay and (given or not _is_worth_replacing(plan, router, remaining, drafts)):
        chains = [[sortie.scheduled for sortie in own] for own in remaining]
        return staggered(chains, plan.scenario.fleet), {}
    fit = within_windows(drafts, time_of_day_s)
    timed = fit.chains if fit else [without_waits(chain) for chain in drafts]
    chains = [_chain(new, own, request.revision) for new, own in zip(timed, remaining, strict=True)]
    return staggered(chains, plan.scenario.fleet), fit.missed if fit else {}


def _search(plan: Plan, remaining: list[list[RemainingSortie]]) -> Search:
    """Settings for the memetic search, since the paper's methods have no warm start."""
    settings = plan.scenario.planning
    usual_hover = "optimal" if settings.method == "memetic" else "lemma2"
    owners = {head: sortie for own in remaining for sortie in own for head in sortie.heads}
    return Search(
        hover=settings.search_hover or usual_hover,
        seed=settings.seed,
        iterations=settings.iterations,
        budget=Budget(_search_limit_s(plan)),
        warm_start=[[[h for h in s.heads if owners[h] is s] for s in own] for own in remaining],
        least_steps=_LEAST_STEPS,
    )


def _search_limit_s(plan: Plan) -> float:
    if plan.scenario.planning.iterations:
        return _LONGEST_SEARCH_S
    if plan.scenario.airspace.terrain:
        return _SEARCH_OVER_TERRAIN_S
    return _SEARCH_S


def _do_whole_job(job: Eligibility, remaining: list[list[RemainingSortie]]) -> bool:
    """Whether the present sorties are all still good, and serve every head that is wanted."""
    sorties = [sortie for own in remaining for sortie in own]
    if sorted(head for sortie in sorties for head in sortie.heads) != job.served:
        return False
    if not all(sortie.is_good for sortie in sorties):
        return False
    if any(job.heads[head].priority for head in job.served):
        return False
    for index, (uav, own) in enumerate(zip(job.uavs, remaining, strict=True)):
        if uav.position is not None and not own:
            return False
        if any(np.isnan(job.radii_m[sortie.heads, index]).any() for sortie in own):
            return False
    return True


def _is_worth_replacing(
    plan: Plan, router: Router, remaining: list[list[RemainingSortie]], drafts: Chains
) -> bool:
    # Under the total objective a new search would only save flying by grounding UAVs.
    if plan.scenario.planning.objective == "total":
        return False
    return is_worth_changing(router.objective_s(remaining), router.objective_s(drafts))


def _chain(
    drafts: list[TimedDraft], remaining: list[RemainingSortie], revision: int
) -> list[ScheduledSortie]:
    chain = []
    for number, timed in enumerate(drafts, 1):
        same = next((sortie for sortie in remaining if sortie.matches(timed.draft)), None)
        if same:
            chain.append(same.scheduled)
        else:
            sortie_id = f"{timed.draft.uav.spec.id}-r{revision}-{number}"
            chain.append(timed.scheduled(sortie_id, revision))
    return chain

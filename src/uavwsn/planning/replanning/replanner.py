"""New sorties for a fleet that is under way."""

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.legs import STRAY_M
from uavwsn.model.plan import Plan, PlanRequest
from uavwsn.model.site import Head
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.path_finder import Sky
from uavwsn.planning.checking.checker import check_own_plan
from uavwsn.planning.checking.notes import warnings_on
from uavwsn.planning.replanning.remaining import Present, is_worth_changing, present_sorties
from uavwsn.planning.routes import Search
from uavwsn.planning.sorties.coverage import Reach
from uavwsn.planning.sorties.deconfliction import Flight, closest_pass, staggered
from uavwsn.planning.sorties.eligibility import NO_UAV, Eligibility
from uavwsn.planning.sorties.router import Router
from uavwsn.planning.sorties.sortie_draft import Flyer, Route
from uavwsn.wording import some

_SEARCH_S = 0.7
# planning.iterations makes replans repeatable, but a fleet in the air cannot wait for long.
_LONGEST_SEARCH_S = 10.0


def replan(request: PlanRequest) -> Plan:
    """Heads that no UAV can take go to `unserved`; that is never an error."""
    _refuse_unknown(request)
    area = Area.of_plan(request.plan)
    plan = request.plan.model_copy(update={"heads": area.on_ground(request.plan.heads)})
    wanted = set(request.head_ids)
    heads = [head for head in plan.heads if head.id in wanted]
    flights, unserved = list[Flight](), dict.fromkeys(request.head_ids, NO_UAV)
    if request.starts:
        job = Eligibility(_flyers(request, area, heads))
        for number, head in enumerate(heads):
            if head.id in request.tried:
                job.leave_to_lowest(number)
        flights = _flights(plan, job, request.revision)
        unserved = {heads[i].id: why for i, why in (job.too_far | job.unservable).items()}

    started = {start.id for start in request.starts}
    sorties = [sortie for sortie in plan.sorties if sortie.uav not in started]
    for flight in flights:
        is_new = flight.sortie.revision == request.revision
        sorties.append(flight.timed_sortie if is_new else flight.sortie)
    order = [uav.id for uav in plan.uavs]
    closest = closest_pass(flights)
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
    if heads := sorted(set(request.head_ids) - {head.id for head in plan.heads}):
        raise InputError(f"the plan has no heads {some(heads)}")
    if uavs := sorted({start.id for start in request.starts} - {uav.id for uav in plan.uavs}):
        raise InputError(f"the plan has no UAVs {some(uavs)}")


def _flyers(request: PlanRequest, area: Area, heads: list[Head]) -> list[Flyer]:
    uavs = {uav.id: uav for uav in request.plan.uavs}
    xy = area.plane.to_xy([head.position for head in heads]).reshape(-1, 2)
    waypoints = request.standing | {s.id: s.position for s in request.starts if s.position}
    positions = {
        uav_id: np.append(area.plane.to_xy(waypoint[:2]), waypoint[2])
        for uav_id, waypoint in waypoints.items()
        if uav_id in uavs
    }
    flyers = []
    for start in request.starts:
        uav, position = uavs[start.id], positions[start.id] if start.position else None
        # Two on one level that each fly toward the other could never be parted by holding.
        level = [
            at[:2]
            for other, at in positions.items()
            if position is not None
            and other != uav.id
            and abs(at[2] + uavs[other].ground_m - position[2] - uav.ground_m)
            < area.scenario.fleet.separation_m + STRAY_M
        ]
        flyer = Flyer(
            Reach(Sky(area, uav, request.plan.uavs, level), heads, xy),
            position=position,
            endurance_left_s=start.endurance_left_s,
            ready_s=0 if start.position else max(start.ready_in_s, 0),
            takes_heads=start.takes_heads and not uav.standby,
            held=uav.id in request.standing,
        )
        flyers.append(flyer)
    return flyers


def _flights(plan: Plan, job: Eligibility, revision: int) -> list[Flight]:
    numbers = {head.id: number for number, head in enumerate(job.heads)}
    present = [present_sorties(f, plan.sorties_of(f.sky.uav.id), numbers) for f in job.flyers]
    router = Router(job, whole_fleet=False)
    routes = router.route(_search(plan, present)).chains
    if _all_stand(job, present, router.cost_s(routes)):
        chains = [[sortie.flight for sortie in own] for own in present]
    else:
        chains = [_chain(new, own, revision) for new, own in zip(routes, present, strict=True)]
    return [flight for chain in staggered(chains, plan.scenario.fleet) for flight in chain]


def _search(plan: Plan, present: list[list[Present]]) -> Search:
    """Always the memetic search: the paper's methods are slow, and know no warm start."""
    settings = plan.scenario.planning
    owners = {head: sortie for own in present for sortie in own for head in sortie.heads}
    return Search(
        hover=settings.hover or ("optimal" if settings.method == "memetic" else "lemma2"),
        seed=settings.seed,
        iterations=settings.iterations,
        time_limit_s=_LONGEST_SEARCH_S if settings.iterations else _SEARCH_S,
        warm_start=[[[h for h in s.heads if owners[h] is s] for s in own] for own in present],
    )


def _all_stand(job: Eligibility, present: list[list[Present]], new_cost_s: float) -> bool:
    """Whether the present sorties still do the whole job, about as well as the new ones."""
    sorties = [sortie for own in present for sortie in own]
    chains = list(zip(job.flyers, present, strict=True))
    if (
        sorted(head for sortie in sorties for head in sortie.heads) != job.served
        or not all(sortie.is_good for sortie in sorties)
        or any(job.heads[head].priority for head in job.served)
        or any(flyer.position is not None and not own for flyer, own in chains)
    ):
        return False
    # Under the total objective a new search would only save flying by grounding UAVs.
    if job.area.scenario.planning.objective == "total":
        return True
    ends_s = [
        f.finish_s([(s.first, s.flight.timeline.duration_s) for s in own]) for f, own in chains
    ]
    return not is_worth_changing(max(ends_s), new_cost_s)


def _chain(routes: list[Route], present: list[Present], revision: int) -> list[Flight]:
    chain = []
    for number, route in enumerate(routes, 1):
        flyer = route.flyer
        same = next((sortie for sortie in present if sortie.matches(route)), None)
        if same:
            chain.append(same.flight)
        else:
            sortie = route.sortie(f"{flyer.sky.uav.id}-r{revision}-{number}", revision)
            swap_s = 0 if route.first else flyer.sky.area.scenario.fleet.battery_swap_s
            chain.append(Flight(sortie, route.timeline, flyer.ready_s + swap_s, route.airborne))
    return chain

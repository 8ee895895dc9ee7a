"""New sorties for a fleet that is under way."""

import math
from collections.abc import Sequence

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.legs import distances_m, legs_of
from uavwsn.model.plan import Plan, PlanRequest, UavStart
from uavwsn.model.site import Head
from uavwsn.planning import remarks
from uavwsn.planning.airspace import Points
from uavwsn.planning.area import Area
from uavwsn.planning.checker import check_own_plan
from uavwsn.planning.keeping import Present, is_worth_changing, present_sorties
from uavwsn.planning.reach import Reach
from uavwsn.planning.route import Flyer, Route
from uavwsn.planning.routes import Search
from uavwsn.planning.routing import Router
from uavwsn.planning.separation import Flight, closest_pass, staggered
from uavwsn.planning.sky import Sky, berth_m
from uavwsn.planning.wording import listed

_SEARCH_S = 0.7
# Another UAV this near, and on the route, has probably been waited for.
_BLOCKING_M = 300.0


def replan(request: PlanRequest) -> Plan:
    """Heads that no UAV can take go to `unserved`; that is never an error."""
    _refuse_unknown(request)
    area = Area.of_plan(request.plan)
    plan = request.plan.model_copy(update={"heads": area.on_ground(request.plan.heads)})
    wanted = set(request.head_ids)
    heads = [head for head in plan.heads if head.id in wanted]
    flights, unserved = (
        list[Flight](),
        dict.fromkeys(request.head_ids, "no UAV is left to fly to it"),
    )
    if request.starts:
        router = Router(_flyers(plan, area, request.starts, heads), use_all=False)
        flights = _flights(plan, router, request.revision)
        unserved = {heads[i].id: why for i, why in (router.too_far | router.unservable).items()}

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
    warnings = [*plan.warnings, *remarks.warnings(plan, area)]
    if closest and closest.distance_m < plan.scenario.fleet.separation_m:
        a, b = closest.sorties
        warnings.append(f"The routes of {a.uav} and {b.uav} meet in the air; one will give way.")
    return check_own_plan(plan.model_copy(update={"warnings": tuple(dict.fromkeys(warnings))}))


def _refuse_unknown(request: PlanRequest) -> None:
    plan = request.plan
    if request.revision <= plan.revision:
        raise InputError(f"a replan of revision {plan.revision} needs a higher revision")
    if heads := sorted(set(request.head_ids) - {head.id for head in plan.heads}):
        raise InputError(f"the plan has no heads {listed(heads)}")
    if uavs := sorted({start.id for start in request.starts} - {uav.id for uav in plan.uavs}):
        raise InputError(f"the plan has no UAVs {listed(uavs)}")


def _flyers(plan: Plan, area: Area, starts: Sequence[UavStart], heads: list[Head]) -> list[Flyer]:
    uavs = {uav.id: uav for uav in plan.uavs}
    xy = area.plane.to_xy([head.position for head in heads]).reshape(-1, 2)
    positions = {
        start.id: np.append(area.plane.to_xy(start.position[:2]), start.position[2])
        for start in starts
        if start.position
    }
    return [
        Flyer(
            Reach(
                Sky(area, uavs[start.id], plan.uavs, _blockers(plan, area, start.id, positions)),
                heads,
                xy,
            ),
            positions.get(start.id),
            start.endurance_left_s,
            0 if start.position else start.ready_in_s,
            start.takes_heads and not uavs[start.id].standby,
        )
        for start in starts
    ]


def _blockers(plan: Plan, area: Area, uav_id: str, positions: dict[str, Points]) -> list[Points]:
    """The UAVs at this one's height that stand close ahead, on a leg that it may be flying."""
    if uav_id not in positions or not (sorties := plan.sorties_of(uav_id)):
        return []
    own, ground_m = positions[uav_id], {uav.id: uav.ground_m for uav in plan.uavs}
    wide_m = berth_m(plan.scenario.fleet)
    near = [
        at[:2]
        for other, at in positions.items()
        if other != uav_id
        and abs(at[2] + ground_m[other] - own[2] - ground_m[uav_id]) < wide_m - 1
        and math.dist(at[:2], own[:2]) < _BLOCKING_M
    ]
    if not near:
        return []
    trips = [sorties[0].path] + [
        [stop.position, *(point[:2] for point in trip)]
        for stop in sorties[0].stops
        for trip in (stop.way_home, *stop.approach.values())
    ]
    legs = np.concatenate([legs_of(area.plane.to_xy(trip)) for trip in trips])
    return [at for at in near if distances_m(at, legs).min() < wide_m]


def _flights(plan: Plan, router: Router, revision: int) -> list[Flight]:
    numbers = {head.id: number for number, head in enumerate(router.heads)}
    present = [present_sorties(f, plan.sorties_of(f.sky.uav.id), numbers) for f in router.flyers]
    routes = router.route(_search(plan, present)).chains
    if _all_stand(router, present, routes):
        chains = [
            [_kept(sortie, flyer) for sortie in own]
            for flyer, own in zip(router.flyers, present, strict=True)
        ]
    else:
        chains = [_chain(new, own, revision) for new, own in zip(routes, present, strict=True)]
    return [flight for chain in staggered(chains, plan.scenario.fleet) for flight in chain]


def _search(plan: Plan, present: list[list[Present]]) -> Search:
    """Always the memetic search: the paper's methods are slow, and know no warm start."""
    settings = plan.scenario.planning
    hover = settings.hover or ("optimal" if settings.method == "memetic" else "lemma2")
    seen = set[int]()
    warm = [
        [[h for h in s.heads if not (h in seen or seen.add(h))] for s in own] for own in present
    ]  # type: ignore[func-returns-value]
    return Search(
        hover=hover,
        seed=settings.seed,
        iterations=settings.iterations,
        time_limit_s=None if settings.iterations else _SEARCH_S,
        warm_start=warm,
    )


def _all_stand(router: Router, present: list[list[Present]], routes: list[list[Route]]) -> bool:
    """Whether the present sorties still do the whole job, about as well as the new ones."""
    sorties = [sortie for own in present for sortie in own]
    covered = sorted(head for sortie in sorties for head in sortie.heads)
    if covered != router.served.tolist() or not all(sortie.is_good for sortie in sorties):
        return False
    if router.priority[covered].any():
        return False
    if any(
        f.position is not None and not own for f, own in zip(router.flyers, present, strict=True)
    ):
        return False
    # Under the total objective a new search would only save flying by grounding UAVs.
    if router.area.scenario.planning.objective == "total":
        return True
    swap_s = router.area.scenario.fleet.battery_swap_s
    present_s = max(
        flyer.ready_s + sum(s.timeline.duration_s + (not s.first) * swap_s for s in own)
        if own
        else 0
        for flyer, own in zip(router.flyers, present, strict=True)
    )
    return not is_worth_changing(present_s, router.cost_s(routes))


def _chain(routes: list[Route], present: list[Present], revision: int) -> list[Flight]:
    chain = []
    for number, route in enumerate(routes, 1):
        flyer = route.flyer
        same = next((sortie for sortie in present if sortie.matches(route)), None)
        if same:
            chain.append(_kept(same, flyer))
        else:
            sortie = route.sortie(f"{flyer.sky.uav.id}-r{revision}-{number}", revision)
            swap_s = 0 if route.first else flyer.sky.area.scenario.fleet.battery_swap_s
            chain.append(Flight(sortie, route.timeline, flyer.ready_s + swap_s, route.airborne))
    return chain


def _kept(present: Present, flyer: Flyer) -> Flight:
    airborne = present.first and flyer.position is not None
    return Flight(present.sortie, present.timeline, flyer.ready_s, airborne)

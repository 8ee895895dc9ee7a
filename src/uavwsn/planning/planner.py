"""From a scenario and a site to a checked plan."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.plan import Plan, Uav
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head, Layout, Site
from uavwsn.planning import remarks
from uavwsn.planning.area import Area
from uavwsn.planning.checker import check_own_plan
from uavwsn.planning.dock import choose_dock
from uavwsn.planning.fleet import make_uavs
from uavwsn.planning.layout import heads_by_paper, make_layout, ranges_m
from uavwsn.planning.reach import Reach, safe_radius_m
from uavwsn.planning.route import Flyer
from uavwsn.planning.routes import Search, warm_up
from uavwsn.planning.routing import Router
from uavwsn.planning.separation import Flight, closest_pass, staggered
from uavwsn.planning.sizing import fewest_uavs
from uavwsn.planning.sky import Sky
from uavwsn.planning.wording import distance, listed

__all__ = ["make_plan", "plan_layout", "warm_up"]

Progress = Callable[[str], None]

_REMEDY = "Move the dock, raise the endurance or the speed, or plan each site by itself"
# Sizing a fleet tries about this many sizes, which share the time limit.
_SIZES_TRIED = 5


def make_plan(scenario: Scenario, site: Site, *, progress: Progress | None = None) -> Plan:
    started_s = time.monotonic()
    _refuse_far_sensors(scenario, site)
    if progress:
        progress(f"placing heads for {len(site.sensors)} sensors")
    layout = make_layout(scenario, site)
    by_paper = heads_by_paper(scenario, layout)
    return _plan(scenario, site, layout, progress, time.monotonic() - started_s, by_paper)


def plan_layout(
    scenario: Scenario, site: Site, layout: Layout, *, progress: Progress | None = None
) -> Plan:
    """The same for heads that are already placed."""
    return _plan(scenario, site, layout, progress, 0, None)


def _search(scenario: Scenario) -> Search:
    settings = scenario.planning
    return Search(
        settings.method, settings.hover, settings.seed, settings.iterations, settings.time_limit_s
    )


@dataclass(frozen=True)
class _Draft:
    """Routes for one size of fleet."""

    scenario: Scenario
    uavs: tuple[Uav, ...]
    flights: list[Flight]
    unserved: dict[str, str]
    interrupted: bool

    @property
    def mission_s(self) -> float:
        return max(flight.end_s for flight in self.flights)


def _plan(
    scenario: Scenario,
    site: Site,
    layout: Layout,
    progress: Progress | None,
    spent_s: float,
    by_paper: int | None,
) -> Plan:
    dock = choose_dock(scenario, site)
    area = Area.of(scenario, dock, site.zones, [head.position for head in layout.heads])
    heads = area.on_ground(layout.heads)
    search = _search(scenario)
    if limit_s := search.time_limit_s:
        search = replace(search, time_limit_s=max(limit_s - spent_s, limit_s / 4))
    notes, sizes_s = list(site.notes), dict[int, float]()
    if scenario.fleet.uavs == "auto":
        draft, sizes_s, note = _sized_draft(area, heads, search, progress)
        notes.append(note)
    else:
        draft = _draft(area, heads, search, progress)
    if not scenario.field.dock:
        notes.append(
            f"No dock was given, so it is at {dock[0]:.6f},{dock[1]:.6f}; --dock moves it."
        )
    if draft.interrupted:
        notes.append("The search was interrupted: these are the best routes found until then.")

    closest = closest_pass(draft.flights)
    plan = Plan(
        scenario=draft.scenario,
        dock=dock,
        sensors=layout.sensors,
        heads=heads,
        heads_lower_bound=layout.lower_bound,
        heads_by_paper=by_paper,
        zones=site.zones,
        uavs=draft.uavs,
        sorties=tuple(flight.timed_sortie for flight in draft.flights),
        unserved=draft.unserved,
        least_separation_m=round(closest.distance_m, 1) if closest else None,
        fleet_sizes_s=sizes_s,
    )
    warnings = [*site.warnings, *remarks.warnings(plan, area)]
    if (deadline_s := scenario.fleet.deadline_s) and plan.mission_s > deadline_s:
        warnings.append(
            f"The mission takes {plan.mission_s:.0f} s, past the deadline of {deadline_s:g} s. "
            "--uavs auto finds the fleet that meets it."
        )
    notes += remarks.notes(plan, area)
    return check_own_plan(
        plan.model_copy(update={"notes": tuple(notes), "warnings": tuple(warnings)})
    )


def _draft(area: Area, heads: Sequence[Head], search: Search, progress: Progress | None) -> _Draft:
    uavs = make_uavs(area)
    xy = area.plane.to_xy([head.position for head in heads])
    flyers = [Flyer(Reach(Sky(area, uav, uavs), heads, xy)) for uav in uavs if not uav.standby]
    router = Router(flyers, use_all=True)
    _refuse_unserved(router)
    if progress:
        doing = (
            f"routing {len(flyers)} {'UAVs' if len(flyers) > 1 else 'UAV'} over {len(heads)} heads"
        )
        progress(doing)
        search = replace(
            search,
            progress=lambda done, best_s: progress(f"{doing}: {done:.0%}, best {best_s:.0f} s"),
        )
    routing = router.route(search)
    chains = [
        [
            Flight(route.sortie(f"{route.flyer.sky.uav.id}-{number}", 1), route.timeline)
            for number, route in enumerate(chain, 1)
        ]
        for chain in routing.chains
    ]
    flights = [flight for chain in staggered(chains, area.scenario.fleet) for flight in chain]
    unserved = {heads[head].id: reason for head, reason in router.unservable.items()}
    return _Draft(area.scenario, uavs, flights, unserved, routing.interrupted)


def _sized_draft(
    area: Area, heads: Sequence[Head], search: Search, progress: Progress | None
) -> tuple[_Draft, dict[int, float], str]:
    """The smallest fleet that meets the deadline, the times of those tried, and a note."""
    scenario, drafts = area.scenario, dict[int, _Draft]()
    if search.time_limit_s:
        search = replace(search, time_limit_s=search.time_limit_s / _SIZES_TRIED)

    def mission_s(count: int) -> float:
        if any(draft.interrupted for draft in drafts.values()):
            raise KeyboardInterrupt
        fleet = scenario.fleet.model_copy(update={"uavs": count})
        sized = replace(area, scenario=scenario.model_copy(update={"fleet": fleet}))
        drafts[count] = _draft(sized, heads, search, progress)
        return drafts[count].mission_s

    fleet = scenario.fleet
    deadline_s = fleet.deadline_s or fleet.endurance_s * (1 - fleet.reserve)
    try:
        count = fewest_uavs(mission_s, deadline_s, len(heads))
    except KeyboardInterrupt:
        if not drafts:
            raise
        count = min(drafts, key=lambda n: (max(drafts[n].mission_s, deadline_s), n))
        drafts[count] = replace(drafts[count], interrupted=True)
    sizes_s = {n: round(draft.mission_s, 1) for n, draft in sorted(drafts.items())}
    goal = "the deadline" if fleet.deadline_s else "one battery (fleet.deadline_s changes this)"
    note = f"The fleet is the smallest found that finishes within {deadline_s:g} s, {goal}."
    if drafts[count].mission_s > deadline_s:
        note = f"No fleet tried finishes within {deadline_s:g} s, {goal}; this is the quickest."
        if fleet.deadline_s and not drafts[count].interrupted:
            raise InputError(
                f"no fleet meets the deadline of {deadline_s:g} s: the quickest found, with "
                f"{count} UAVs, takes {sizes_s[count]:.0f} s. Allow more time, raise the speed, or "
                "move the dock"
            )
    return drafts[count], sizes_s, note


def _refuse_unserved(router: Router) -> None:
    heads = router.heads
    if router.too_far:
        furthest = max(router.too_far, key=lambda head: math.hypot(*router.xy[head]))
        away = [f"{heads[h].id} ({distance(math.hypot(*router.xy[h]))})" for h in router.too_far]
        raise InputError(
            f"no sortie can reach the {'heads' if len(away) > 1 else 'head'} {listed(away)}. For "
            f"{heads[furthest].id}: {router.too_far[furthest]}. {_REMEDY}"
        )
    if not len(router.served):
        head, reason = next(iter(router.unservable.items()))
        raise InputError(
            f"no head can be served. For {heads[head].id}: {reason}. Check the dock, the fences "
            "and the terrain model"
        )


def _refuse_far_sensors(scenario: Scenario, site: Site) -> None:
    """Before any time goes into placing heads: sensors that no head of theirs could save."""
    if not site.sensors:
        return
    fleet, dock = scenario.fleet, choose_dock(scenario, site)
    listed_uavs = fleet.uavs if isinstance(fleet.uavs, tuple) else ()
    if any(uav.pad for uav in listed_uavs):
        return
    endurance_s = max([fleet.endurance_s, *(uav.endurance_s or 0 for uav in listed_uavs)])
    speed_mps = max([fleet.speed_mps, *(uav.speed_mps or 0 for uav in listed_uavs)])
    out_m = endurance_s * (1 - fleet.reserve) * speed_mps / 2
    heard_m = np.nanmax(
        [0, *(safe_radius_m(scenario.radio, h) for h in np.linspace(1, fleet.ceiling_m, 12))]
    )
    away_m = np.hypot(*LocalPlane(dock).to_xy([sensor.position for sensor in site.sensors]).T)
    # With room to spare, since the exact test follows and names the heads.
    far = np.flatnonzero(
        away_m - ranges_m(scenario.field, site.sensors) > 1.5 * (out_m + heard_m) + 1000
    )
    if len(far):
        raise InputError(
            f"the sensors {listed([site.sensors[i].id for i in far])} are up to "
            f"{distance(away_m.max())} from the dock at {dock[0]:.5f},{dock[1]:.5f}, too far for "
            f"one dock: a UAV flies at most {distance(out_m)} out. {_REMEDY}"
        )

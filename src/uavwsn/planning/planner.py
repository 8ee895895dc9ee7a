"""From a scenario and a site to a checked plan."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.head_words import doubts_warning
from uavwsn.model.own_function import NO_CODE, OwnCode
from uavwsn.model.plan import Plan, PlanningCancelled
from uavwsn.model.plane import LocalPlane
from uavwsn.model.reserve import Reserve
from uavwsn.model.scenario import Scenario
from uavwsn.model.season import TRUSTED_SPAN_S, HeadSeason, Season
from uavwsn.model.site import Head, Layout, Site, Zone
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.fence import FenceNeeds, fitted_fence
from uavwsn.planning.airspace.height_limits import under_height_limits
from uavwsn.planning.airspace.pads import choose_dock, pad_ground
from uavwsn.planning.checking.checker import check_own_plan
from uavwsn.planning.checking.ground import refuse_contradicted_terrain, terrain_premises
from uavwsn.planning.checking.notes import (
    INTERRUPTED,
    PARTED,
    head_goal_notes,
    notes_on,
    own_code_notes,
    own_code_warnings,
    shortfalls_of,
    warnings_on,
)
from uavwsn.planning.checking.zone_notes import listed, zone_notes
from uavwsn.planning.layout import heads_by_paper, make_layout
from uavwsn.planning.links.doubts import doubtful_links
from uavwsn.planning.links.model import ranges_m
from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.routes import Search, warm_up
from uavwsn.planning.routes.own import OwnSolver
from uavwsn.planning.routes.problem import GeneticSettings
from uavwsn.planning.sorties.deconfliction import closest_pass
from uavwsn.planning.sorties.dock_reach import dock_service
from uavwsn.planning.sorties.eligibility import OUT_OF_REACH_REMEDY
from uavwsn.planning.sorties.fleet_size import sized_draft
from uavwsn.planning.sorties.given_order import listed_solver, order_warnings, solver_of
from uavwsn.planning.sorties.plan_draft import ProgressCallback, with_windows_met
from uavwsn.planning.sorties.variants import best_draft
from uavwsn.radio.coverage import safe_radius_m
from uavwsn.wording import distance, some

__all__ = ["make_plan", "placed_heads", "warm_up"]

# Of the time, for the plan from which heads are moved for the flight.
_FIRST_PLAN_SHARE = 0.2


def make_plan(
    scenario: Scenario,
    site: Site,
    *,
    progress: ProgressCallback | None = None,
    measured: Callable[[Sequence[Head]], Mapping[str, float]] | None = None,
    season: Callable[[Sequence[Head]], Season] | None = None,
    layout: Layout | None = None,
    code: OwnCode = NO_CODE,
    compares_heads: bool = True,
) -> Plan:
    """Raises InputError when the job cannot be done, and PlanningCancelled after Ctrl-C.

    `progress` is told what is going on. `measured` gives, for heads that were visited before,
    the power measured there less that modelled, and `season` how much data they have. With
    `layout`, the heads are placed already. `compares_heads` also counts those of the paper.
    """
    budget = Budget(scenario.planning.time_limit_s)
    scenario, site = under_height_limits(scenario, site)
    dock = choose_dock(scenario, site)
    _refuse_far_sensors(scenario, site, dock)
    if progress:
        progress(f"placing heads for {len(site.sensors)} sensors")
    service = dock_service(scenario, dock, site)
    layout = layout or make_layout(scenario, site, service, placer=code.placer)
    by_paper = heads_by_paper(scenario, layout) if compares_heads else None
    solver = _solver(scenario, site, layout, code)
    planner = partial(_plan_for, scenario, site, dock, progress, measured, season, solver)
    for_flight = scenario.heads.goal == "flight"
    # Routing gets some time, even if the heads have taken all.
    routing_s = max(budget.left_s(), budget.limit_s / 4)
    if for_flight:
        routing_s *= _FIRST_PLAN_SHARE
    plan = planner(layout, budget.part(routing_s))
    if for_flight:
        # Its kernels take a while to compile, and nothing else needs them.
        from uavwsn.planning.siting.flight_goal import placed_for_flight

        plan = placed_for_flight(plan, site, layout, planner, budget, progress)
    notes = (*plan.notes, *head_goal_notes(plan), *own_code_notes(code))
    plan = plan.model_copy(
        update={
            "heads_by_paper": by_paper,
            "own_functions": code.names,
            "notes": notes,
            "warnings": (*plan.warnings, *own_code_warnings(code)),
        }
    )
    if doubtful := doubtful_links(scenario, plan.sensors, plan.heads, service):
        paper = "kmeans" if scenario.heads.method == "kmeans" else None
        warning = doubts_warning(doubtful, level_method=code.names.get("heads", paper))
        warnings = (warning, *plan.warnings)
        plan = plan.model_copy(update={"doubtful_links": doubtful, "warnings": warnings})
    if budget.cancelled:
        raise PlanningCancelled(plan.model_copy(update={"notes": (INTERRUPTED, *notes)}))
    return plan


def placed_heads(scenario: Scenario, site: Site, code: OwnCode) -> Layout:
    """The heads that `make_plan` would place, for several plans to share."""
    scenario, site = under_height_limits(scenario, site)
    service = dock_service(scenario, choose_dock(scenario, site), site)
    return make_layout(scenario, site, service, compares_masts=False, placer=code.placer)


def _solver(scenario: Scenario, site: Site, layout: Layout, code: OwnCode) -> OwnSolver | None:
    """What gives the order of the heads, if our search is not to."""
    settings = scenario.planning
    if settings.routes and site.routes:
        return listed_solver(site.routes, layout.heads, settings.routes.name)
    return solver_of(code.solver, settings) if code.solver else None


def _plan_for(
    scenario: Scenario,
    site: Site,
    dock: LatLon,
    progress: ProgressCallback | None,
    measured: Callable[[Sequence[Head]], Mapping[str, float]] | None,
    season: Callable[[Sequence[Head]], Season] | None,
    solver: OwnSolver | None,
    layout: Layout,
    budget: Budget,
) -> Plan:
    places = [head.position for head in layout.heads]
    fence = _fence(scenario, site, dock, places)
    area = Area.of(scenario, dock, site.zones if fence is None else fence, places)
    refuse_contradicted_terrain(area, site.sensors)
    heads = area.on_ground(layout.heads)
    if measured:
        offsets_db = measured(heads)
        heads = tuple(
            head.model_copy(update={"offset_db": offsets_db.get(head.id, head.offset_db)})
            for head in heads
        )
    known = season(heads).heads if season else {}
    heads = tuple(
        _with_volumes(head, known[head.id]) if head.id in known else head for head in heads
    )
    settings = scenario.planning
    searching = budget.part(max(budget.left_s(), budget.limit_s / 3))
    search = Search(
        settings.method,
        settings.search_hover,
        settings.seed,
        settings.iterations,
        searching,
        genetic=GeneticSettings(settings.population, settings.generations, settings.mutation),
        solver=solver,
    )
    if scenario.fleet.uavs == "auto":
        draft, sizes_s = sized_draft(area, heads, search, progress)
    else:
        draft = best_draft(area, heads, search, progress)
        sizes_s = {}
    draft = with_windows_met(draft)

    closest = closest_pass(draft.schedule)
    plan = Plan(
        scenario=draft.scenario,
        dock=dock,
        sensors=layout.sensors,
        heads=heads,
        heads_lower_bound=layout.lower_bound,
        terrain_effect=layout.terrain_effect,
        zones=site.zones,
        fence=fence,
        zone_rulings=listed(site.rulings),
        pads_within_m=site.pads_within_m,
        premises=site.premises or terrain_premises(area),
        uavs=draft.uavs,
        sorties=tuple(scheduled.timed_sortie for scheduled in draft.schedule),
        start_time_s=draft.start_time_s,
        unserved=draft.unserved,
        least_separation_m=round(closest.distance_m, 1) if closest else None,
        fleet_sizes_s=sizes_s,
        given_routes=site.routes or draft.given,
    )
    notes = (*site.notes, *zone_notes(plan), *notes_on(plan, area))
    if draft.parted:
        notes += (PARTED,)
    warnings = (
        *site.warnings,
        *layout.warnings,
        *draft.warnings,
        *order_warnings(plan.given_routes or {}, plan.sorties),
        *warnings_on(plan, area),
        *shortfalls_of(plan, area),
    )
    return check_own_plan(plan.model_copy(update={"notes": notes, "warnings": warnings}))


def _fence(
    scenario: Scenario, site: Site, dock: LatLon, heads: Sequence[LatLon]
) -> tuple[Zone, ...] | None:
    if not site.zones:
        return None
    plane = LocalPlane(dock)
    fleet = scenario.fleet
    radius_m = float(np.nan_to_num(safe_radius_m(scenario.radio, fleet.altitude_m)))
    pads = pad_ground(scenario, plane)
    buffer_m = scenario.airspace.buffer_m
    needs = FenceNeeds(plane, buffer_m, pads, plane.to_xy(heads), radius_m)
    return fitted_fence(site.zones, needs, fleet.autopilot.fence_items)


def _with_volumes(head: Head, season: HeadSeason) -> Head:
    data_bytes = season.gained_bytes
    if season.span_s < TRUSTED_SPAN_S:
        data_bytes = max(data_bytes, head.data_bytes)
    sizes = {"data_bytes": data_bytes, "backlog_bytes": season.left_bytes}
    return head.model_copy(update={**sizes, "listed_bytes": head.data_bytes})


def _refuse_far_sensors(scenario: Scenario, site: Site, dock: LatLon) -> None:
    """Refuse sensors far out of any UAV's range, before time goes into placing heads."""
    if not site.sensors:
        return
    fleet = scenario.fleet
    if any(uav.pad for uav in fleet.listed):
        return
    endurance_s = max([fleet.endurance_s, *(uav.endurance_s or 0 for uav in fleet.listed)])
    speed_mps = max([fleet.speed_mps, *(uav.speed_mps or 0 for uav in fleet.listed)])
    out_m = Reserve.PLANNED.usable_s(fleet, endurance_s) * speed_mps / 2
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
            f"the sensors {some([site.sensors[i].id for i in far])} are up to "
            f"{distance(away_m.max())} from the dock at {dock[0]:.5f},{dock[1]:.5f}, too far for "
            f"one dock: a UAV flies at most {distance(out_m)} out. {OUT_OF_REACH_REMEDY}"
        )

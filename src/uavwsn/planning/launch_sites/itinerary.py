"""From a wide field to an ordinary plan for each launch site."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain

from pyproj import Geod

from uavwsn.errors import InputError
from uavwsn.model.itinerary import Itinerary, Launch
from uavwsn.model.own_function import OwnFunction
from uavwsn.model.plan import Plan
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import LaunchSite, Layout, Site
from uavwsn.planning.launch_sites.choice import SiteChoice, chosen_sites
from uavwsn.planning.launch_sites.driving import driving_order
from uavwsn.planning.launch_sites.service import LaunchService
from uavwsn.planning.launch_sites.survey import Survey, Zoning
from uavwsn.planning.launch_sites.viewpoints import best_view
from uavwsn.planning.layout import make_layout
from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.sorties.plan_draft import ProgressCallback
from uavwsn.wording import some

MOST_LAUNCHES = 300
# Of planning.time_limit_s, for finding places with a view.
_VIEWS_SHARE = 0.3
# Plans one site, given its id.
SitePlanner = Callable[[str, Scenario, Site, Layout], Plan]


def make_itinerary(
    scenario: Scenario,
    site: Site,
    offered: Sequence[LaunchSite] | None,
    zoning: Zoning,
    plan_site: SitePlanner,
    progress: ProgressCallback = lambda _: None,
    placer: OwnFunction | None = None,
) -> Itinerary:
    """Without `offered`, the sites may be anywhere. `site` has no zones yet."""
    progress(f"placing heads for {len(site.sensors)} sensors")
    positions = None if offered is None else [each.position for each in offered]
    has_terrain = scenario.airspace.terrain is not None
    service = LaunchService(scenario, positions, zoning) if has_terrain else None
    layout = make_layout(scenario, site, service, placer=placer)
    progress(f"choosing launch sites for {len(layout.heads)} heads")
    survey = Survey(scenario, site, layout, zoning)
    choice = chosen_sites(survey, positions)
    unserved = {layout.heads[head].id: why for head, why in choice.unserved.items()}
    if not choice.heads:
        head, why = next(iter(unserved.items()))
        raise InputError(f"no launch site serves any head. For {head}: {why}")
    if len(choice.heads) > MOST_LAUNCHES:
        raise InputError(
            f"the field needs {len(choice.heads):,} launch sites, and the limit is "
            f"{MOST_LAUNCHES}: plan it in parts, or raise --max-distance or the endurance"
        )
    if has_terrain and offered is None:
        progress("looking for places that see their routes")
        choice = _with_best_views(survey, choice)

    rows, launches = sorted(choice.heads), list[Launch]()
    for number, index in enumerate(driving_order([choice.places[row] for row in rows]), 1):
        lat, lon = choice.places[row := rows[index]]
        at = offered[row] if offered else LaunchSite(id=f"site{number}", lat=lat, lon=lon)
        progress(f"planning {at.id}, {number} of {len(rows)}")
        part, heads = survey.part(choice.heads[row])
        own, part = zoning(at.position, part)
        taken = [head.id for head in chain(layout.heads, *(done.plan.heads for done in launches))]
        heads = heads.model_copy(update={"ids_elsewhere": tuple(taken)})
        own = _with_share(own, 1 / len(rows), len(heads.heads) / len(layout.heads))
        try:
            plan = plan_site(at.id, own, part, heads)
        except InputError as error:
            raise InputError(f"from the launch site {at.id}: {error}") from None
        before = launches[-1].site if launches else at
        drive_m = Geod(ellps="WGS84").inv(before.lon, before.lat, lon, lat)[2]
        launches.append(Launch(at, plan, drive_m))
        unserved |= plan.unserved

    layout = _as_planned(layout, [launch.plan for launch in launches], choice.unserved)
    warnings = [
        *site.warnings,
        *layout.warnings,
        *_doubts(scenario, offered is None, len(launches)),
    ]
    if offered and choice.unusable:
        names = some(offered[row].id for row in choice.unusable)
        why = next(iter(choice.unusable.values()))
        warnings.append(f"No UAV can start from {names}. At the first, {why}.")
    return Itinerary(
        tuple(launches), choice.lower_bound, layout, unserved, site.notes, tuple(warnings)
    )


def _with_best_views(survey: Survey, choice: SiteChoice) -> SiteChoice:
    limit_s = survey.scenario.planning.time_limit_s
    budget = Budget(limit_s and _VIEWS_SHARE * limit_s)
    places = list(choice.places)
    for row, heads in choice.heads.items():
        if not budget.expired():
            places[row] = best_view(survey, places[row], heads)
    return replace(choice, places=places)


def _with_share(scenario: Scenario, of_time: float, of_heads: float) -> Scenario:
    limit_s, budget = scenario.planning.time_limit_s, scenario.heads.budget
    planning = scenario.planning.model_copy(update={"time_limit_s": limit_s and limit_s * of_time})
    heads = scenario.heads.model_copy(update={"budget": budget and int(budget * of_heads + 1e-6)})
    return scenario.model_copy(update={"planning": planning, "heads": heads})


def _as_planned(layout: Layout, plans: Sequence[Plan], left_out: Iterable[int]) -> Layout:
    """A site's own plan may have moved its heads."""
    sensors = {s.id: s for s in chain(layout.sensors, *(plan.sensors for plan in plans))}
    heads = [*(h for plan in plans for h in plan.heads), *(layout.heads[n] for n in left_out)]
    links = tuple(link for plan in plans for link in plan.doubtful_links)
    planned = {"sensors": tuple(sensors.values()), "heads": tuple(heads), "doubtful_links": links}
    return layout.model_copy(update=planned)


def _doubts(scenario: Scenario, auto: bool, launches: int) -> list[str]:
    field, doubts = scenario.field, []
    if auto:
        doubts.append(
            "These launch sites know nothing of roads, roofs or water. Before a real flight, copy "
            "sites.csv, move each to where a crew can stand, and give that to --launch-sites."
        )
    if field.dock:
        doubts.append("The dock is not used, since each launch site is one.")
    if field.dock_elevation_m is not None and launches > 1:
        doubts.append("The dock's elevation is taken for every site, so it must be the highest's.")
    return doubts

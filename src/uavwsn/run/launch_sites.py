"""From a scenario with launch sites to the plan of each."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from uavwsn.formats.backdrop import refuse_unfit_map
from uavwsn.formats.scenario.pads import with_pads_at_dock
from uavwsn.formats.site import read_launch_sites, read_places, with_zones
from uavwsn.formats.zones import ZoneFiles
from uavwsn.model.document import LatLon
from uavwsn.model.folder import Folder
from uavwsn.model.itinerary import Itinerary
from uavwsn.model.own_function import NO_CODE, OwnCode
from uavwsn.model.plan import Plan, PlanningCancelled
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Layout, Site
from uavwsn.run.job import plan_site


def plan_launch_sites(
    scenario: Scenario,
    measured: Folder | None = None,
    progress: Callable[[str], None] = lambda _: None,
    code: OwnCode = NO_CODE,
) -> Itinerary:
    """`measured` holds earlier flights, itself or in its sites' folders."""
    site, offered = read_places(scenario), None
    if isinstance(scenario.field.launch_sites, Path):
        offered, site = read_launch_sites(scenario.field.launch_sites, scenario.field, site)
    refuse_unfit_map(scenario, site)
    zoning = partial(_zoned, scenario, ZoneFiles(scenario))
    # Only now, so that a mistake in a file is reported without the wait for these libraries.
    from uavwsn.planning.launch_sites.itinerary import make_itinerary

    def plan_one(name: str, own: Scenario, part: Site, layout: Layout) -> Plan:
        flown = measured and Folder(measured.sites / name)
        flown = flown if flown and flown.readings.exists() else measured
        try:
            return plan_site(
                own, part, flown, lambda text: progress(f"{name}: {text}"), layout, code
            )
        except PlanningCancelled as cancelled:
            # Ctrl-C ends this site's search only, since the other sites still need their plans.
            return cancelled.plan

    return make_itinerary(scenario, site, offered, zoning, plan_one, progress, code.placer)


def _zoned(
    scenario: Scenario, files: ZoneFiles, dock: LatLon | None, site: Site
) -> tuple[Scenario, Site]:
    field = scenario.field.model_copy(update={"dock": dock, "launch_sites": None})
    own = scenario.model_copy(update={"field": field})
    if dock:
        own = with_pads_at_dock(own, scenario.field.dock, lambda _: None)
    elif listed := tuple(uav.model_copy(update={"pad": None}) for uav in scenario.fleet.listed):
        own = own.model_copy(update={"fleet": own.fleet.model_copy(update={"uavs": listed})})
    return own, with_zones(own, site, files)

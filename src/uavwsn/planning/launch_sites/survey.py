"""Which heads a launch site serves: roughly by distance, and exactly with zones and terrain."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.reserve import Reserve
from uavwsn.model.roster import roster
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head, Layout, Site
from uavwsn.planning.airspace.allocation import on_layers
from uavwsn.planning.airspace.area import Area, path_limit_m
from uavwsn.planning.airspace.height_limits import under_height_limits
from uavwsn.planning.airspace.pads import choose_dock, free_dock, pad_ring_m
from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.sorties.plan_draft import out_of_reach, refuse_wind
from uavwsn.radio.link import hold_s

# The scenario with its dock at a place, or with none, and the site with the zones that bear there.
Zoning = Callable[[LatLon | None, Site], tuple[Scenario, Site]]

# For the way round the neighbouring pads, and the edges of the limit's polygon.
_ROUND_PADS_M, _POLYGON_M = 40.0, 3.0


class Survey:
    """Heads are numbered by their place in the layout."""

    def __init__(self, scenario: Scenario, site: Site, layout: Layout, zoning: Zoning) -> None:
        self._head_sites = site.head_sites
        self.scenario, self.heads, self._layout, self._zoning = (
            scenario,
            layout.heads,
            layout,
            zoning,
        )
        # From a site further than the first no sortie serves a head. From one within the second
        # a sortie does, unless zones or terrain are in the way.
        self.most_m, self.sure_m = _reaches_m(_sized(scenario), layout.heads)

    def part(self, heads: Sequence[int]) -> tuple[Site, Layout]:
        """These heads and their sensors, as a field of their own."""
        own = tuple(self.heads[head] for head in heads)
        ids = {head.id for head in own}
        sensors = tuple(sensor for sensor in self._layout.sensors if sensor.head in ids)
        # Heads that this part could do without, the whole could do without too.
        bound = max(len(own) - (len(self.heads) - self._layout.lower_bound), 1)
        installed = tuple(head for head in own if head.installed)
        site = Site(sensors=sensors, installed_heads=installed, head_sites=self._head_sites)
        return site, Layout(sensors=sensors, heads=own, lower_bound=bound)

    def missed(self, dock: LatLon, heads: Sequence[int]) -> dict[int, str] | str:
        """Those of the heads that it cannot serve, or why no UAV can start there."""
        site, layout = self.part(heads)
        scenario, site = self._zoning(dock, site)
        try:
            scenario, site = under_height_limits(_sized(scenario), site)
            places = [head.position for head in layout.heads]
            area = Area.of(scenario, choose_dock(scenario, site), site.zones, places)
            reasons = out_of_reach(area, area.on_ground(layout.heads))
        except InputError as error:
            return str(error)
        return {h: reasons[self.heads[h].id] for h in heads if self.heads[h].id in reasons}

    def clear_of_zones(self, centre: LatLon, heads: Sequence[int]) -> LatLon:
        """Where there is no such place, `missed` says why."""
        scenario, site = self._zoning(None, self.part(heads)[0])
        with suppress(InputError):
            scenario, site = under_height_limits(scenario, site)
            return free_dock(scenario, site.zones, centre, [self.heads[h].position for h in heads])
        return centre


def _sized(scenario: Scenario) -> Scenario:
    """A fleet whose size is open has one UAV at least."""
    if scenario.fleet.uavs != "auto":
        return scenario
    return scenario.model_copy(update={"fleet": scenario.fleet.model_copy(update={"uavs": 1})})


def _reaches_m(scenario: Scenario, heads: Sequence[Head]) -> tuple[Floats, Floats]:
    fleet, limit_m, ring_m = scenario.fleet, path_limit_m(scenario), pad_ring_m(scenario)
    flying = [
        FlightTime(uav, fleet) for uav in on_layers(scenario, roster(fleet)) if not uav.standby
    ]
    refuse_wind(flying)
    holds_s = np.array([hold_s(head, scenario.radio) for head in heads])
    most_m, sure_m = [], []
    for times in flying:
        uav, (slowest_mps, fastest_mps) = times.uav, times.round_trip_range_mps
        cruise_s = Reserve.PLANNED.usable_s(fleet, uav.endurance_s)
        cruise_s -= times.takeoff_s(uav.altitude_m) + times.landing_s(uav.altitude_m)
        out_m = cruise_s * fastest_mps / 2 + ring_m
        most_m.append(np.full(len(heads), min(out_m, limit_m) + uav.radius_m))
        # More data than half a battery takes is fetched in several visits.
        spare_s = cruise_s - 6 * times.halt_s - np.minimum(holds_s, cruise_s / 2)
        out_m = spare_s * slowest_mps / 2 - ring_m - _ROUND_PADS_M
        sure_m.append(np.minimum(out_m, limit_m - _POLYGON_M) + uav.radius_m)
    return np.maximum(np.max(most_m, axis=0), 1), np.maximum(np.max(sure_m, axis=0), 1)

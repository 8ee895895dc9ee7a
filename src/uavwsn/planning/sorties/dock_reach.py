"""Where a head may stand so that a sortie from a dock serves it."""

from collections.abc import Sequence

import numpy as np
import shapely

from uavwsn.model.document import LatLon
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.reserve import Reserve
from uavwsn.model.roster import roster
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head, Site, Zone
from uavwsn.planning.airspace.allocation import make_uavs, on_layers
from uavwsn.planning.airspace.area import Area, path_limit_m
from uavwsn.planning.airspace.pads import pad_ring_m
from uavwsn.planning.numerics.arrays import Flags, Floats
from uavwsn.planning.sorties.plan_draft import out_of_reach, refuse_wind
from uavwsn.radio.link import hold_s

# For the way round the neighbouring pads, and the edges of the limit's polygon.
_ROUND_PADS_M = 40.0
_POLYGON_M = 3.0


class DockService:
    """A `HeadService` for the fleet at one dock. `places` show how far the field extends."""

    def __init__(
        self, scenario: Scenario, dock: LatLon, zones: tuple[Zone, ...], places: Sequence[LatLon]
    ) -> None:
        self._scenario = sized(scenario)
        self._dock = dock
        self._zones = zones
        self._places = places

    def may_serve(self, positions: Floats) -> Flags:
        area = Area.of(self._scenario, self._dock, self._zones, self._places)
        xy = area.plane.to_xy(positions)
        most_m = furthest_m(self._scenario)
        served = np.zeros(len(xy), bool)
        for uav in make_uavs(area):
            pad = area.plane.to_xy(uav.pad)
            heard = area.airspace.around(pad).free.buffer(uav.radius_m)
            shapely.prepare(heard)
            served |= shapely.contains_xy(heard, *xy.T) & (np.hypot(*(xy - pad).T) <= most_m)
        return served

    def serves(self, positions: Sequence[LatLon]) -> Flags:
        heads = trial_heads(positions)
        area = Area.of(self._scenario, self._dock, self._zones, positions)
        missed = out_of_reach(area, area.on_ground(heads))
        return np.array([head.id not in missed for head in heads])


def dock_service(scenario: Scenario, dock: LatLon, site: Site) -> DockService | None:
    """Without a terrain model, heads are placed by their sensors alone."""
    if not scenario.airspace.terrain:
        return None
    return DockService(scenario, dock, site.zones, [sensor.position for sensor in site.sensors])


def trial_heads(positions: Sequence[LatLon]) -> tuple[Head, ...]:
    """They have no data, since much of it only takes more visits."""
    return tuple(
        Head(id=str(number), lat=lat, lon=lon, installed=True)
        for number, (lat, lon) in enumerate(positions)
    )


def furthest_m(scenario: Scenario) -> float:
    """From a dock further than this no sortie serves any head."""
    return float(reaches_m(sized(scenario), trial_heads([(0, 0)]))[0][0])


def sized(scenario: Scenario) -> Scenario:
    """A fleet whose size is open has one UAV at least."""
    if scenario.fleet.uavs != "auto":
        return scenario
    return scenario.model_copy(update={"fleet": scenario.fleet.model_copy(update={"uavs": 1})})


def reaches_m(scenario: Scenario, heads: Sequence[Head]) -> tuple[Floats, Floats]:
    """From a dock further than the first no sortie serves a head.

    From one within the second a sortie does, unless zones or terrain are in the way.
    """
    fleet, limit_m, ring_m = scenario.fleet, path_limit_m(scenario), pad_ring_m(scenario)
    flying = [
        FlightTime(uav, fleet) for uav in on_layers(scenario, roster(fleet)) if not uav.standby
    ]
    refuse_wind(flying)
    holds_s = np.array([hold_s(head, scenario.radio, scenario.sleep_s(head)) for head in heads])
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

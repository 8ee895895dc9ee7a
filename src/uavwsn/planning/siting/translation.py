"""Between a plan and the plain terms of the search: straight legs, one speed, and fixed times."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Plan, Sortie
from uavwsn.model.reserve import Reserve
from uavwsn.model.site import Layout, Sensor, Site
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.heads.centring import centred, nearest_heads
from uavwsn.planning.heads.field import CoverProblem
from uavwsn.planning.layout import bytes_of, laid_out, new_ids
from uavwsn.planning.links.model import placing_ranges_m
from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.siting.annealing import arrangement, labels_of
from uavwsn.planning.siting.hills import HillSites, sites_among_hills
from uavwsn.planning.siting.kernels import state
from uavwsn.radio.link import bytes_per_s, greeting_s

# Positions are rounded to a millimetre, and planes differ by about as much.
_SURE_M = 0.02
_GRID_CELLS = 400


class SitingTerms:
    """The heads that a plan serves, with their sensors. Any others stay as they are."""

    def __init__(self, plan: Plan, site: Site, layout: Layout) -> None:
        self._plan, self._site, self._layout = plan, site, layout
        self._area, scenario = Area.of_plan(plan), plan.scenario
        self._sorties = [sortie for sortie in plan.sorties if self._stops(sortie)]
        routed = {head for sortie in self._sorties for head in self._stops(sortie)}
        self.heads = [head for head in layout.heads if head.id in routed]
        self._number = {head.id: number for number, head in enumerate(self.heads)}
        self._members = [
            index
            for index, sensor in enumerate(layout.sensors)
            if sensor.head in routed and not sensor.head_is_given
        ]
        sensors = [layout.sensors[index] for index in self._members]
        self._labels = np.array([self._number[str(sensor.head)] for sensor in sensors], np.int64)
        self._xy = self._area.plane.to_xy([sensor.position for sensor in sensors]).reshape(-1, 2)
        self._heads_xy = self._area.plane.to_xy([h.position for h in self.heads]).reshape(-1, 2)
        away_m = np.linalg.norm(self._xy - self._heads_xy[self._labels], axis=1)
        ranges_m = np.array(placing_ranges_m(scenario, sensors))
        self._ranges_m = np.maximum(ranges_m - _SURE_M, away_m + _SURE_M / 10)
        self._data_s = self._seconds_for(sensors)

    @property
    def can_move(self) -> bool:
        return bool(self._members)

    def start(self) -> tuple[state.SitingProblem, state.Arrangement]:
        scenario, plane = self._plan.scenario, self._area.plane
        heads = np.zeros(len(self.heads), state.HEAD)
        heads["x"], heads["y"], heads["used"] = *self._heads_xy.T, 1
        heads["installed"] = [head.installed for head in self.heads]
        heads["hold_s"] = np.bincount(self._labels, self._data_s, len(heads))
        for sensor in self._layout.sensors:
            if sensor.head_is_given and sensor.head in self._number:
                own = heads[self._number[sensor.head]]
                own["sensors"] += 1
                own["hold_s"] += self._seconds_for([sensor])[0]
        sites, heard, heads["site"] = self._sites()
        orders = []
        for sortie in self._sorties:
            stops = self._stops(sortie)
            orders.append([self._number[head] for head in stops])
            heads["stop_x"][orders[-1]], heads["stop_y"][orders[-1]] = plane.to_xy(
                [*stops.values()]
            ).T

        sensors = np.zeros(len(self._xy), state.SENSOR)
        sensors["x"], sensors["y"] = self._xy.T
        sensors["range_m"], sensors["data_s"] = self._ranges_m, self._data_s
        stop_s = greeting_s(scenario.radio) + FlightTime(self._plan.uavs[0], scenario.fleet).halt_s
        stop_s += np.mean([scenario.sleep_s(head) for head in self._plan.heads])
        half_side_m = float(np.abs(self._xy).max() + self._ranges_m.max())
        settings = np.zeros(1, state.SETTINGS)
        settings["stop_s"], settings["swap_s"] = stop_s, scenario.fleet.battery_swap_s
        settings["scale_m"] = np.median(self._ranges_m)
        settings["cell_m"] = 2 * half_side_m / _GRID_CELLS
        settings["most_sensors"] = scenario.heads.max_sensors or len(self._layout.sensors)
        settings["makespan"] = scenario.planning.objective == "makespan"
        sorties = self._sortie_terms(heads, orders, stop_s)
        problem = state.SitingProblem(
            sensors, sites, heard, sorties, self._depths_m(half_side_m), settings
        )
        return problem, arrangement(heads, self._labels, orders)

    def layout(self, problem: state.SitingProblem, found: state.Arrangement) -> Layout:
        scenario, old = self._plan.scenario, self._layout
        xy, labels = np.column_stack((found.heads["x"], found.heads["y"])), labels_of(found)
        if not len(problem.sites):
            xy, labels = self._off_the_rim(problem, found, xy, labels)
        fixed = [head for head in old.heads if head.installed or head.id not in self._number]
        places = {head.id: place for place, head in enumerate(fixed)}
        new = [n for n in np.unique(labels).tolist() if not found.heads["installed"][n]]
        new.sort(key=lambda number: xy[number, 0])
        place_of = {n: places[head.id] for n, head in enumerate(self.heads) if head.installed}
        place_of |= {number: place for place, number in enumerate(new, len(fixed))}
        final = [places.get(str(sensor.head), 0) for sensor in old.sensors]
        for index, label in zip(self._members, labels.tolist(), strict=True):
            final[index] = place_of[label]
        kept = [head for head in fixed if not head.installed]
        added = [head.position for head in kept] + self._area.lat_lon(xy[new])
        names = [head.id for head in (*kept, *self.heads) if not head.installed]
        more = new_ids({*(head.id for head in old.heads), *old.ids_elsewhere})
        names += [next(more) for _ in added[len(names) :]]
        bound = min(old.lower_bound, len(fixed + new))
        layout = laid_out(scenario, self._site, added, final, bound, names)
        return layout.model_copy(update={"terrain_effect": old.terrain_effect})

    def _seconds_for(self, sensors: Sequence[Sensor]) -> Floats:
        scenario = self._plan.scenario
        sizes = np.array([bytes_of(scenario.field, sensor) for sensor in sensors])
        return sizes / bytes_per_s(scenario.radio, math.inf)

    def _stops(self, sortie: Sortie) -> dict[str, tuple[float, float]]:
        """Where each head has its planned share. Visits for a backlog are planned afterwards."""
        stops = (stop for stop in sortie.stops if stop.share_bytes is None)
        return {head: stop.position for stop in stops for head in stop.heads}

    def _sortie_terms(
        self, heads: np.ndarray, orders: list[list[int]], stop_s: float
    ) -> np.ndarray:
        scenario, uavs = self._plan.scenario, {uav.id: uav for uav in self._plan.uavs}
        flying = list(dict.fromkeys(sortie.uav for sortie in self._sorties))
        stops = heads["stop_x"] + 1j * heads["stop_y"]
        away_m = np.abs(stops - heads["x"] - 1j * heads["y"])
        # Much data, or the user, may keep the stops nearer than the radio needs.
        is_near = scenario.radio.rates or scenario.planning.hover == "overhead"
        most_m = float(np.percentile(away_m, 75)) if is_near else math.inf
        rows = []
        for sortie, order in zip(self._sorties, orders, strict=True):
            uav = uavs[sortie.uav]
            speed_mps = float(np.mean(FlightTime(uav, scenario.fleet).round_trip_range_mps))
            seen_s = np.abs(np.diff(stops[order], prepend=0, append=0)).sum() / speed_mps
            seen_s += (heads["hold_s"][order] + stop_s).sum()
            limit_s = Reserve.PLANNED.usable_s(scenario.fleet, uav.endurance_s)
            radius_m, rest_s = min(uav.radius_m, most_m), sortie.duration_s - seen_s
            rows.append((radius_m, speed_mps, rest_s, limit_s, flying.index(uav.id)))
        return np.array(rows, state.SORTIE)

    def _sites(self) -> HillSites:
        places = self._site.head_sites
        if self._plan.scenario.heads.sites == "sensors":
            places = tuple(sensor.position for sensor in self._layout.sensors)
        xy = np.unique(self._area.plane.to_xy(places).reshape(-1, 2), axis=0)
        sensors = [self._layout.sensors[index] for index in self._members]
        return sites_among_hills(self._area, sensors, self.heads, self._labels, xy)

    def _depths_m(self, half_side_m: float) -> Floats:
        airspace = self._area.airspace.around(self._area.plane.to_xy(self._plan.uavs[0].pad))
        cell_m = 2 * half_side_m / _GRID_CELLS
        if not airspace.unlimited:
            centres = (np.arange(_GRID_CELLS) + 0.5) * cell_m - half_side_m
            whole_cells = airspace.free.buffer(-0.75 * cell_m)
            free = shapely.contains_xy(whole_cells, centres[:, None], centres)
            if free.any():
                return np.ascontiguousarray(ndimage.distance_transform_edt(~free) * cell_m)
        return np.zeros((1, 1))

    def _off_the_rim(
        self, problem: state.SitingProblem, found: state.Arrangement, xy: Floats, labels: Ints
    ) -> tuple[Floats, Ints]:
        """Each head goes toward the middle of its sensors as far as its stop still serves it."""
        heads, used = found.heads, np.flatnonzero(found.heads["used"])
        field = CoverProblem(self._xy, self._ranges_m, np.empty((0, 2)))
        if not self._plan.scenario.heads.max_sensors:
            labels = used[nearest_heads(field, xy[used])]
        radii_m = np.zeros(len(heads) + 1)
        sorties = np.minimum(np.cumsum(found.order == state.DOCK), len(problem.sorties)) - 1
        radii_m[found.order] = problem.sorties["radius_m"][sorties]
        stops = np.column_stack((heads["stop_x"], heads["stop_y"]))
        start, toward = xy.copy(), centred(field, xy, labels, 100) - xy
        for share in np.linspace(0.05, 1, 20):
            places = start + share * toward
            good = np.linalg.norm(places - stops, axis=1) < radii_m[:-1] - 1
            good &= self._area.airspace.contains(places) & (heads["installed"] == 0)
            xy[good] = places[good]
        return xy, labels

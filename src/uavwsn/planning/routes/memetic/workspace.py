"""Writing a problem into a kernel workspace."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from uavwsn.errors import InputError
from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.routes.kernels.state import MOST_BANDS, MOST_ROUTES, NEAR, NONE, WORK
from uavwsn.planning.routes.memetic.tuning import BALANCED, SHORTEST
from uavwsn.planning.routes.problem import Problem

# In place of a radius, where a UAV cannot serve a head.
OUT_OF_REACH = -1e300


class Tables:
    """What the workspaces of one problem share. Coordinates are relative to `origin_xy`."""

    def __init__(self, problem: Problem, slots: int) -> None:
        self.problem = problem
        fleet = problem.vehicles
        evens_out = problem.objective == "makespan" or problem.fairness_m is not None
        self.balanced = evens_out and len(fleet) > 1
        self.tuning = BALANCED if self.balanced else SHORTEST
        self.origin_xy = np.mean([uav.pad_xy for uav in fleet], axis=0)
        self.heads_xy = problem.heads_xy - self.origin_xy
        ends = np.array([[uav.pad_xy, uav.origin_xy(True)] for uav in fleet]).reshape(-1, 2)
        self.size_m = float(np.abs(np.vstack([self.heads_xy, ends - self.origin_xy])).max()) or 1.0
        self.tolerance_m = 1e-10 * self.size_m + 4 * math.ulp(np.abs(self.origin_xy).max())
        self.pace = float(np.mean([1 / uav.speed_mps for uav in fleet]))
        # (vehicle, whether it is the first sortie) for each route.
        self.routes = [
            (index, slot == 0)
            for index, uav in enumerate(fleet)
            for slot in range(
                (1 if math.isinf(uav.endurance_s) else slots)
                + math.isfinite(uav.limit_s(True)) * uav.part_used
            )
        ]
        if len(self.routes) > MOST_ROUTES:
            raise InputError("this field needs thousands of sorties: split it between docks")
        self.bands, self.band_of = self._bands()
        self.near = self._near()

    def _bands(self) -> tuple[Floats, Ints]:
        # A little is held back, so that a point within the tolerance is within the true radius.
        radii_m = np.clip(self.problem.radii_m - 2 * self.tolerance_m, 0, 4 * self.size_m)
        radii_m = np.where(self.problem.within_reach, radii_m, OUT_OF_REACH).T
        index: dict[bytes, int] = {}
        band_of = np.array([index.setdefault(row.tobytes(), len(index)) for row in radii_m])
        if len(index) > MOST_BANDS:
            raise InputError(f"at most {MOST_BANDS} UAVs may differ in their radii or reach")
        return radii_m[np.unique(band_of, return_index=True)[1]], band_of

    def _near(self) -> Ints:
        count = min(NEAR, self.problem.size)
        near = KDTree(self.heads_xy).query(self.heads_xy, range(1, count + 1))[1]
        # Among coincident heads the tree need not list a head first for itself.
        own = np.arange(len(near))
        near[:, 1:] = np.where(near[:, 1:] == own[:, None], near[:, :1], near[:, 1:])
        near[:, 0] = own
        return near

    @property
    def nodes(self) -> int:
        return self.problem.size + 2 * len(self.routes)


def new_workspace(tables: Tables) -> Any:
    """A workspace whose routes are all empty."""
    problem, w = tables.problem, np.zeros(1, WORK)[0]
    fleet, heads = problem.vehicles, problem.size
    w["heads"], w["route_count"], w["uav_count"] = heads, len(tables.routes), len(fleet)
    w["step"] = w["saves"] = 1
    w["tolerance_m"] = tables.tolerance_m
    w["makespan"] = problem.objective == "makespan" and len(fleet) > 1
    w["use_all"] = problem.use_all and len(fleet) > 1
    w["riders_cost"] = w["use_all"] or problem.hold_s.any() or any(uav.stop_s for uav in fleet)
    w["fairness_m"] = (problem.fairness_m or 0) * (1 - 1e-6) * (len(fleet) > 1)
    w["fault_s"] = _longest_errand_s(tables)
    if problem.extra_m is not None:
        w["detours"], w["places"] = problem.extra_m.ctypes.data, len(problem.extra_m)
    w["radius_m"][: len(tables.bands), :heads] = tables.bands
    w["near_count"] = tables.near.shape[1]
    w["near"][:heads, : w["near_count"]] = tables.near
    disks = w["disks"][:heads]
    disks["x"], disks["y"] = tables.heads_xy.T
    disks["hold_s"], disks["place"] = problem.hold_s, np.arange(heads)
    for name in ("prev", "next", "route", "owner", "rider", "sibling"):
        w["nodes"][name][: tables.nodes] = NONE
    for vehicle in range(len(fleet)):
        _write_uav(w["uavs"][vehicle], problem, vehicle)
    for route in range(len(tables.routes)):
        _write_route(w, tables, route)
    return w


def _longest_errand_s(tables: Tables) -> float:
    """More than serving one head can ever add to a UAV's time."""
    problem = tables.problem
    length_m = 6 * tables.size_m + (0 if problem.extra_m is None else 2 * problem.extra_m.max())
    return problem.hold_s.max() + max(
        length_m / uav.speed_mps + uav.stop_s + uav.sortie_s + uav.swap_s + uav.ready_s
        for uav in problem.vehicles
    )


def _write_uav(record: Any, problem: Problem, vehicle: int) -> None:
    uav = problem.vehicles[vehicle]
    record["pace"], record["stop_s"], record["airborne"] = (
        1 / uav.speed_mps,
        uav.stop_s,
        uav.airborne,
    )
    # Where all its sorties are alike, each is charged a swap and one is refunded here.
    refund_s = 0 if uav.part_used else uav.swap_s
    record["ready_s"] = uav.ready_s * (problem.objective == "makespan") - refund_s


def _write_route(w: Any, tables: Tables, index: int) -> None:
    problem, (vehicle, first) = tables.problem, tables.routes[index]
    uav, route, start = problem.vehicles[vehicle], w["routes"][index], problem.size + 2 * index
    route["uav"], route["band"] = vehicle, tables.band_of[vehicle]
    route["airborne"], route["special"] = first and uav.airborne, first and uav.part_used
    route["fixed_s"], route["limit_s"] = uav.fixed_s(first), uav.limit_s(first)
    route["swap_s"] = 0 if route["special"] else uav.swap_s
    length_m = math.dist(uav.origin_xy(first), uav.pad_xy) + problem.detour_m(vehicle, first, [])
    route["length_m"] = w["nodes"][start]["leg_m"] = length_m
    route["flight_s"] = length_m / uav.speed_mps + route["fixed_s"]
    if route["airborne"]:
        route["busy_s"] = w["uavs"][vehicle]["busy_s"] = route["flight_s"]
        route["flown_m"] = w["uavs"][vehicle]["flown_m"] = length_m
    for node, xy, place in (
        (start, uav.origin_xy(first), problem.origin_place(vehicle, first)),
        (start + 1, uav.pad_xy, problem.pad_place(vehicle)),
    ):
        record = w["nodes"][node]
        record["x"], record["y"] = xy - tables.origin_xy
        record["owner"], record["route"], w["disks"][node]["place"] = node, index, place
    w["nodes"][start]["next"], w["nodes"][start + 1]["prev"] = start + 1, start

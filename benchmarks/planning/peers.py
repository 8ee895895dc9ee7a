"""Other solvers, which order the heads' centres and know nothing of their radii."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyvrp
from cases import Case
from elkai import _elkai
from pyvrp.stop import MaxRuntime
from scipy.spatial.distance import cdist

from uavwsn import plan_routes

Orders = list[list[int]]
TIGHTENINGS = 3


def _scaled(case: Case) -> np.ndarray:
    """Both solvers round distances to whole numbers."""
    return (case.xy - case.xy.min(axis=0)) * 1e5 / np.ptp(case.xy, axis=0).max()


def _cut_at_docks(tour: Sequence[int], nodes: int) -> Orders:
    """Node 0, and any numbered beyond the heads, is the dock."""
    orders: Orders = []
    for node in np.roll(tour, -list(tour).index(0)).tolist():
        if 0 < node < nodes:
            orders[-1].append(node - 1)
        else:
            orders.append([])
    return orders


def paper(case: Case, seconds: float) -> Orders:
    """Algorithm 2, given as many generations as fit."""
    routes = plan_routes(
        case.xy[0],
        case.xy[1:],
        0,
        uavs=case.uavs,
        objective=case.objective,
        method="ga",
        iterations=10**9,
        time_limit_s=seconds,
    )
    return [route.heads.tolist() for route in routes.routes]


def lkh(case: Case, seconds: float) -> Orders:
    """elkai's own classes take neither a time limit nor salesmen, but its LKH-3 does."""
    settings = f"PROBLEM_FILE = :stdin:\nRUNS = 100000\nTOTAL_TIME_LIMIT = {seconds}\n"
    if case.uavs > 1:
        objective = "MINSUM" if case.objective == "total" else "MINMAX"
        settings = f"SPECIAL\n{settings}SALESMEN = {case.uavs}\nMTSP_OBJECTIVE = {objective}\n"
        settings += "MTSP_MIN_SIZE = 1\nMAX_TRIALS = 10000\n"
    if len(case.xy) > 700:
        # Or preprocessing alone would take the whole time.
        settings += "INITIAL_PERIOD = 100\n"
    nodes = "".join(f"{index + 1} {x} {y}\n" for index, (x, y) in enumerate(_scaled(case)))
    problem = f"TYPE : TSP\nDIMENSION : {len(case.xy)}\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    tour = _elkai.solve_problem(settings, f"{problem}NODE_COORD_SECTION\n{nodes}")
    return _cut_at_docks([node - 1 for node in tour], len(case.xy))


def _data(xy: np.ndarray, distances: np.ndarray, fleet: pyvrp.VehicleType) -> pyvrp.ProblemData:
    load = [1] * len(fleet.capacity)
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in xy],
        [pyvrp.Client(index, delivery=load) for index in range(1, len(xy))],
        [pyvrp.Depot(0)],
        [fleet],
        [distances],
        [np.zeros_like(distances)],
    )


def _orders(solution: pyvrp.Solution) -> Orders:
    return [[visit.idx for visit in route if visit.is_client()] for route in solution.routes()]


def _best(
    data: pyvrp.ProblemData, seconds: float, start: pyvrp.Solution | None = None
) -> pyvrp.Solution:
    stop = MaxRuntime(seconds)
    return pyvrp.solve(data, stop, collect_stats=False, initial_solution=start).best


def vrp(case: Case, seconds: float) -> Orders:
    if case.objective == "makespan" and case.uavs > 1:
        return _vrp_longest(case, seconds)
    # One tour through copies of the dock that may not be adjacent uses every UAV.
    xy = _scaled(case)[[*range(len(case.xy)), *[0] * (case.uavs - 1)]]
    distances = cdist(xy, xy).round().astype(np.int64)
    docks = [0, *range(len(case.xy), len(xy))]
    distances[np.ix_(docks, docks)] = 10**6 * (1 - np.eye(len(docks)))
    data = _data(xy, distances, pyvrp.VehicleType())
    (order,) = _orders(_best(data, seconds))
    return _cut_at_docks([0, *(client + 1 for client in order)], len(case.xy))


def _vrp_longest(case: Case, seconds: float) -> Orders:
    """PyVRP has no such objective: share the heads evenly, then bisect a limit on route length."""
    ends_s, xy = time.monotonic() + seconds, _scaled(case)
    distances = cdist(xy, xy).round().astype(np.int64)
    even = pyvrp.VehicleType(case.uavs, capacity=[math.ceil((len(xy) - 1) / case.uavs)])
    best = _best(_data(xy, distances, even), 0.3 * seconds)
    low = max(0.95 * best.distance() / case.uavs, 2 * distances[0].max())
    for left in range(TIGHTENINGS, 0, -1):
        limit = int((2 * low + max(route.distance() for route in best.routes())) / 3) + 1
        data = _data(xy, distances, pyvrp.VehicleType(case.uavs, max_distance=limit))
        share_s = max(ends_s - time.monotonic(), 0.1) / left
        found = _best(data, share_s, pyvrp.Solution(data, _orders(best)))
        best, low = (found, low) if found.is_feasible() else (best, limit)
    return _orders(best)


def in_wedges(solver: Callable[[Case, float], Orders], case: Case, seconds: float) -> Orders:
    """Wedges of as many heads round the dock, one tour each. It suits a large even field."""
    x, y = (case.xy[1:] - case.xy[0]).T
    orders = []
    for heads in np.array_split(np.argsort(np.arctan2(y, x)), case.uavs):
        wedge = replace(case, xy=case.xy[[0, *(heads + 1)]], uavs=1)
        orders.append(heads[solver(wedge, seconds / case.uavs)[0]].tolist())
    return orders


PEERS = {
    "lkh": lkh,
    "pyvrp": vrp,
    "paper": paper,
    "lkh-wedges": partial(in_wedges, lkh),
    "pyvrp-wedges": partial(in_wedges, vrp),
}

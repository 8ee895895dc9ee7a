"""Proven shortest routes over the centres, for small cases."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from uavwsn.errors import InputError
from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.routes.paper.centres import CentreProblem

MOST_FOR_PROGRAM = 100
MOST_FOR_ENUMERATION = 12


def exact_routes(centres: CentreProblem, budget: Budget) -> list[list[int]]:
    linear = centres.flying == 1 or (centres.objective == "total" and centres.fairness_m is None)
    most = MOST_FOR_PROGRAM if linear else MOST_FOR_ENUMERATION
    if centres.heads > most:
        raise InputError(
            f"the exact method takes at most {most} heads with these settings, and there are "
            f"{centres.heads}: use the memetic method"
        )
    distances_m = cdist(centres.xy, centres.xy)
    if linear:
        return _by_program(centres, distances_m, budget)
    return _by_enumeration(centres, distances_m)


def _by_program(centres: CentreProblem, distances_m: Floats, budget: Budget) -> list[list[int]]:
    """An integer program over edges, with a cut added for each subtour that appears."""
    dock = centres.heads
    a, b = np.triu_indices(dock + 1, 1)
    edges = np.tile(np.arange(len(a)), 2)
    degrees = np.append(np.full(dock, 2), 2 * centres.flying)
    incidence = coo_matrix((np.ones(len(edges)), (np.append(a, b), edges)))
    constraints = [LinearConstraint(incidence, degrees, degrees)]
    while True:
        result = milp(
            distances_m[a, b],
            constraints=constraints,
            integrality=np.ones(len(a)),
            bounds=Bounds(0, np.where(b == dock, 2, 1)),
            options={"mip_rel_gap": 0, "time_limit": budget.left_s()},
        )
        if not result.success:
            raise InputError("the exact method ran out of time: allow more, or use memetic")
        used = np.repeat(np.arange(len(a)), result.x.round().astype(int))
        graph = coo_matrix((np.ones(len(used)), (a[used], b[used])), shape=distances_m.shape)
        count, part = connected_components(graph, directed=False)
        if count == 1:
            return _walk(a[used], b[used], dock)
        for subtour in set(range(count)) - {part[dock]}:
            inside = (part[a] == subtour) & (part[b] == subtour)
            constraints.append(
                LinearConstraint(inside.astype(float), ub=(part == subtour).sum() - 1)
            )


def _walk(a: Ints, b: Ints, dock: int) -> list[list[int]]:
    links: list[list[int]] = [[] for _ in range(dock + 1)]
    for one, other in zip(a.tolist(), b.tolist(), strict=True):
        links[one].append(other)
        links[other].append(one)
    routes = []
    while links[dock]:
        route = [dock]
        while len(route) == 1 or route[-1] != dock:
            route.append(links[route[-1]].pop())
            links[route[-1]].remove(route[-2])
        routes.append(route[1:-1])
    return routes


def _by_enumeration(centres: CentreProblem, distances_m: Floats) -> list[list[int]]:
    """Every way to share out the heads, each share flown by its shortest route."""
    paths_m = _held_karp(distances_m)
    tours_m = (paths_m + distances_m[-1, :-1]).min(axis=1)
    shares = _partitions(centres.heads, centres.flying)
    best = shares[centres.cost(tours_m[shares]).argmin()]
    return [_trace(paths_m, distances_m, int(subset)) for subset in best]


def _held_karp(distances_m: Floats) -> Floats:
    """[subset, head]: the shortest path from the dock through the subset that ends at the head."""
    heads = np.arange(len(distances_m) - 1)
    paths_m = np.full((1 << len(heads), len(heads)), np.inf)
    paths_m[1 << heads, heads] = distances_m[-1, :-1]
    for subset in range(1, len(paths_m)):
        new = heads[(subset >> heads) & 1 == 0]
        onward_m = paths_m[subset, :, None] + distances_m[:-1, new]
        paths_m[subset | 1 << new, new] = onward_m.min(axis=0)
    return paths_m


def _partitions(heads: int, parts: int) -> np.ndarray:
    """Each partition of the heads into non-empty parts, as a row of bit sets."""
    rows = np.zeros((1, parts), np.int16)
    for head in range(heads):
        grown = []
        for part in range(parts):
            row = rows[rows[:, part - 1] > 0] if part else rows.copy()
            row[:, part] |= 1 << head
            grown.append(row[(row == 0).sum(axis=1) < heads - head])
        rows = np.vstack(grown)
    return rows


def _trace(paths_m: Floats, distances_m: Floats, subset: int) -> list[int]:
    route = [-1]
    while subset:
        route.append(int((paths_m[subset] + distances_m[route[-1], :-1]).argmin()))
        subset ^= 1 << route[-1]
    return route[1:]

"""A child of the present solution and the mate, as a layout."""

import math

import numpy as np

from uavwsn.planning.numerics.jit import below, entry, kernel, uniform
from uavwsn.planning.routes.kernels.cycles import compare_parents, relink, swap_cycle
from uavwsn.planning.routes.kernels.edits import push, start_of
from uavwsn.planning.routes.kernels.geometry import norm
from uavwsn.planning.routes.kernels.state import NONE, WORK_TYPE, Work

# In `w.parts`: not yet seen, joined to the dock, already in the layout. Loops count up from LOOP.
LOOSE, DOCKED, LAID, LOOP = np.arange(4)


@kernel
def _differs(w: Work, head: int) -> bool:
    return max(w.own[0, head, 0], w.own[0, head, 1], w.own[1, head, 0], w.own[1, head, 1]) != NONE


@kernel
def _trace(w: Work, head: int, part: int) -> None:
    """List the child's path or loop from this head in `w.legs`, and label it."""
    w.legs.size = 0
    previous, node = w.heads, head
    while node != w.heads and w.parts[node] != part:
        w.parts[node] = part
        push(w.legs, node)
        previous, node = node, w.links[node, 1 if w.links[node, 0] == previous else 0]


@kernel
def _apart_m(w: Work, a: int, b: int) -> float:
    return norm(w.planned[a].x - w.planned[b].x, w.planned[a].y - w.planned[b].y)


@kernel
def _splice_loop(w: Work, part: int) -> int:
    """Join the loop in `w.legs` to the nearest other edge. Returns a head of that edge."""
    best, best_m = (NONE, NONE, NONE, NONE), math.inf
    for index in range(w.legs.size):
        a = w.legs.items[index]
        for rank in range(1, w.reach):
            c = w.near[a, rank]
            c = c if w.links[c, 0] != NONE else w.nodes[c].owner
            if c >= w.heads or w.links[c, 0] == NONE or w.parts[c] == part:
                continue
            for sides in range(4):
                b, d = w.links[a, sides % 2], w.links[c, sides // 2]
                added_m = _apart_m(w, a, c) + _apart_m(w, b, d)
                added_m -= _apart_m(w, a, b) + _apart_m(w, c, d)
                if added_m < best_m:
                    best, best_m = (c, d, a, b), added_m
    c, d, a, b = best
    if c != NONE:
        relink(w, a, b, c)
        relink(w, b, a, d)
        relink(w, c, d, a)
        relink(w, d, c, b)
    return c


@kernel
def _ends_at_dock(w: Work, head: int) -> bool:
    return w.links[head, 0] == w.heads or w.links[head, 1] == w.heads


@kernel
def _join_loops(w: Work) -> None:
    for head in range(w.heads):
        w.parts[head] = LOOSE
    for head in range(w.heads):
        if w.parts[head] == LOOSE and _ends_at_dock(w, head):
            _trace(w, head, DOCKED)
    part = LOOP
    for head in range(w.heads):
        while w.links[head, 0] != NONE and w.parts[head] != DOCKED:
            part += 1
            _trace(w, head, part)
            other = _splice_loop(w, part)
            for index in range(w.legs.size):
                member = w.legs.items[index]
                if other == NONE:
                    # Its heads will be inserted one by one.
                    w.links[member, 0] = w.links[member, 1] = NONE
                elif w.parts[other] == DOCKED:
                    w.parts[member] = DOCKED


@kernel
def _claim_route(w: Work) -> int:
    """The route that served most of the path in `w.legs`, or else the next that is free."""
    route, lead = 0, 0
    for index in range(w.legs.size):
        if lead == 0:
            route = w.nodes[w.legs.items[index]].route
        lead += 1 if w.nodes[w.legs.items[index]].route == route else -1
    for offset in range(w.route_count):
        if not w.taken[(route + offset) % w.route_count]:
            return (route + offset) % w.route_count
    return NONE


@kernel
def _lay_out_path(w: Work, route: int) -> None:
    start = w.nodes[start_of(w, route)]
    end = w.nodes[start_of(w, route) + 1]
    first, last = w.planned[w.legs.items[0]], w.planned[w.legs.items[w.legs.size - 1]]
    forward_m = norm(first.x - start.x, first.y - start.y) + norm(last.x - end.x, last.y - end.y)
    backward_m = norm(last.x - start.x, last.y - start.y) + norm(first.x - end.x, first.y - end.y)
    backward = backward_m < forward_m - w.tolerance_m or (
        backward_m <= forward_m + w.tolerance_m and w.legs.items[0] == end.prev
    )
    w.taken[route] = 1
    for index in range(w.legs.size):
        head = w.legs.items[w.legs.size - 1 - index if backward else index]
        w.planned[head].route = route
        push(w.layout, head)


@entry(WORK_TYPE)
def cross(w: Work) -> bool:
    """Take a feature of the mate that has not been tried yet. False if none is left."""
    compare_parents(w)
    choices = 0
    for head in range(w.heads):
        if not w.tried[head] and _differs(w, head):
            w.legs.items[choices] = head
            choices += 1
    if choices == 0:
        return False
    seed = w.legs.items[below(w, choices)]
    # A leg that changes leaves riders to its neighbours, so nearby cycles often belong together.
    for rank in range(1 + below(w, w.reach) if uniform(w) < w.cluster_share else 1):
        head = w.near[seed, rank]
        if _differs(w, head):
            swap_cycle(w, head)
    _join_loops(w)
    w.layout.size = 0
    for route in range(w.route_count):
        w.taken[route] = 0
    for head in range(w.heads):
        if w.parts[head] == DOCKED and _ends_at_dock(w, head):
            _trace(w, head, LAID)
            route = _claim_route(w)
            if route != NONE:
                _lay_out_path(w, route)
    return True

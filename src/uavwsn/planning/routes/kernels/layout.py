"""Moving whole stretches of turns: lifting them into the layout, and laying them down."""

import numpy as np

from uavwsn.planning.numerics.jit import kernel
from uavwsn.planning.routes.kernels.edits import (
    add_turn,
    freshen,
    open_leg,
    push,
    remove_turn,
    start_of,
    to_pool,
)
from uavwsn.planning.routes.kernels.geometry import norm
from uavwsn.planning.routes.kernels.state import Work


@kernel
def lift(w: Work, before: int, after: int) -> int:
    """Move the turns between two nodes to the end of the layout. Returns the layout's size."""
    while w.nodes[before].next != after:
        head = w.nodes[before].next
        w.planned[head].x, w.planned[head].y = w.nodes[head].x, w.nodes[head].y
        push(w.layout, head)
        remove_turn(w, head)
    return w.layout.size


@kernel
def _is_new(w: Work, a: int, b: int) -> bool:
    old = w.kept.nodes[a]
    return old.owner != a or (old.next != b and old.prev != b)


@kernel
def lay(w: Work, leg: int, begin: int, end: int) -> None:
    """Put layout[begin:end] into the leg; or layout[end:begin] backward, if `end` is the less."""
    band, first = w.routes[w.nodes[leg].route].band, leg
    for count in range(abs(end - begin)):
        head = w.layout.items[begin + count if begin < end else begin - 1 - count]
        disk, radius_m = w.disks[head], w.radius_m[band, head]
        to_pool(w, head)
        if radius_m < 0:
            continue
        # Another UAV's point may be out of this one's range.
        x, y = w.planned[head].x - disk.x, w.planned[head].y - disk.y
        share = min(1.0, radius_m / (norm(x, y) + 1e-300))
        add_turn(w, head, leg, disk.x + share * x, disk.y + share * y)
        if _is_new(w, leg, head) or w.routes[w.kept.nodes[head].route].band != band:
            freshen(w, leg)
        leg = head
    if leg == first or _is_new(w, leg, w.nodes[leg].next):
        freshen(w, leg)


@kernel
def adopt_layout(w: Work) -> None:
    """Replace all the routes by the layout, in which each route's heads stand together."""
    for route in range(w.route_count):
        start = start_of(w, route)
        open_leg(w, start)
        while w.nodes[start].next != start + 1:
            remove_turn(w, w.nodes[start].next)
    begin = np.int64(0)
    for end in range(1, w.layout.size + 1):
        route = w.planned[w.layout.items[begin]].route
        if end == w.layout.size or w.planned[w.layout.items[end]].route != route:
            lay(w, start_of(w, route), begin, end)
            begin = np.int64(end)

"""The fewest stops that serve a leg's riders."""

import math

from uavwsn.planning.numerics.jit import entry, kernel
from uavwsn.planning.routes.kernels.edits import is_turn
from uavwsn.planning.routes.kernels.geometry import ends_in_range
from uavwsn.planning.routes.kernels.state import NONE, WORK_TYPE, Work

_UNSERVED = -1.0


@kernel
def _measure_span(w: Work, leg: int, rider: int) -> None:
    a, disk, span = w.nodes[leg], w.disks[rider], w.spans[rider]
    reach_m = w.radius_m[w.routes[a.route].band, rider] + w.tolerance_m
    end = ends_in_range(w, leg, rider, reach_m)
    if end != NONE:
        span.stop = 0.0 if end == leg else 1.0
        return
    x, y, dx, dy = disk.x - a.x, disk.y - a.y, w.nodes[a.next].x - a.x, w.nodes[a.next].y - a.y
    squared = dx * dx + dy * dy + 1e-200
    middle, aside = (x * dx + y * dy) / squared, x * dy - y * dx
    half = math.sqrt(max(reach_m * reach_m - aside * aside / squared, 0.0) / squared)
    span.enter = min(max(middle - half, 0.0), 1.0)
    span.leave = min(max(middle + half, 0.0), 1.0)
    span.stop = _UNSERVED


@kernel
def count_stops(w: Work, leg: int) -> int:
    """Greedy interval stabbing, with each stop in the middle of what its riders share."""
    rider, stops = w.nodes[leg].rider, 0
    w.legs.size = 0
    while rider != NONE:
        _measure_span(w, leg, rider)
        if w.spans[rider].stop == _UNSERVED:
            w.legs.items[w.legs.size] = rider
            w.legs.size += 1
        rider = w.nodes[rider].sibling
    waiting = w.legs.items
    while w.legs.size:
        stops += 1
        enter, leave, left = 0.0, 1.0, 0
        for index in range(w.legs.size):
            leave = min(leave, w.spans[waiting[index]].leave)
        for index in range(w.legs.size):
            if w.spans[waiting[index]].enter <= leave:
                enter = max(enter, w.spans[waiting[index]].enter)
        for index in range(w.legs.size):
            if w.spans[waiting[index]].enter > leave:
                waiting[left] = waiting[index]
                left += 1
            else:
                w.spans[waiting[index]].stop = (enter + leave) / 2
        w.legs.size = left
    return stops


@entry(WORK_TYPE)
def place_stops(w: Work) -> None:
    """Leave every rider's stop in `w.spans`."""
    for leg in range(w.heads + 2 * w.route_count):
        if is_turn(w, leg):
            count_stops(w, leg)

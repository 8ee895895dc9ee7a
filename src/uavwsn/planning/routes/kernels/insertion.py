"""Finding the cheapest leg for one head."""

import math

from uavwsn.planning.numerics.jit import kernel, uniform
from uavwsn.planning.routes.kernels.cost import UNWISHED, price_s, unfairness_m
from uavwsn.planning.routes.kernels.edits import add_turn, board, freshen, is_turn, push, start_of
from uavwsn.planning.routes.kernels.geometry import (
    best_turn,
    detour_m,
    ends_in_range,
    nearest_offset,
    norm,
    passes,
)
from uavwsn.planning.routes.kernels.state import NONE, Work

# With no more turns than this, every leg is tried.
FEW_TURNS = 24
# How often a better leg is overlooked, for variety.
BLINK = 0.02


@kernel
def _offer(w: Work, leg: int) -> None:
    if leg != NONE and w.marks[leg].seen != w.look and is_turn(w, leg):
        w.marks[leg].seen = w.look
        push(w.legs, leg)


@kernel
def _offer_nearby(w: Work, head: int) -> None:
    for index in range(w.fresh.size):
        _offer(w, w.fresh.items[index])
    for rank in range(1, w.reach):
        other = w.near[head, rank]
        node = w.nodes[other]
        _offer(w, node.owner)
        if node.owner == other:
            _offer(w, node.prev)


@kernel
def _offer_routes(w: Work, whole: bool) -> None:
    """Each route, whole or only its first and last legs; of a UAV's empty routes, one."""
    spare_of = NONE
    for index in range(w.route_count):
        route, leg = w.routes[index], start_of(w, index)
        if route.heads == 0 and not route.special:
            if spare_of == route.uav:
                continue
            spare_of = route.uav
        end = leg + 1
        while leg != end:
            _offer(w, leg)
            leg = w.nodes[leg].next if whole or leg == w.nodes[end].prev else w.nodes[end].prev


@kernel
def _quote(w: Work, head: int, leg: int, to_beat_s: float) -> float:
    """The price of serving the head on this leg, or infinity if that is not below `to_beat_s`."""
    a, disk = w.nodes[leg], w.disks[head]
    b, route = w.nodes[a.next], w.routes[a.route]
    radius_m, stop_s = w.radius_m[route.band, head], w.uavs[route.uav].stop_s
    if radius_m < 0:
        return math.inf
    surcharge_s = UNWISHED * w.fault_s if w.building and disk.wish not in (NONE, route.uav) else 0.0
    x, y = nearest_offset(a, b, disk)
    gap_m = norm(x, y) - radius_m
    if gap_m <= w.tolerance_m and passes(w, leg, head):
        added_m = 0.0
        if stop_s > 0 and ends_in_range(w, leg, head, radius_m + w.tolerance_m) != NONE:
            stop_s = 0.0
        elif a.stops > 0 and radius_m > 0:
            # It may share one of the leg's stops.
            stop_s /= 2
    else:
        if w.detours == 0 and w.fairness_m == 0:
            least_m = norm(a.leg_m, 2 * gap_m) - a.leg_m
            if price_s(w, a.route, least_m, disk.hold_s + stop_s) + surcharge_s >= to_beat_s:
                return math.inf
        added_m = best_turn(a, b, disk, radius_m, 10 * w.least_gain_m)[2] - a.leg_m
        added_m += detour_m(w, leg, head) + detour_m(w, head, a.next)
    if w.fairness_m > 0:
        further_m = added_m + route.length_m - route.flown_m
        surcharge_s += w.unfair_weight * unfairness_m(w, route.uav, further_m)
    return price_s(w, a.route, added_m, disk.hold_s + stop_s) + surcharge_s


@kernel
def insert(w: Work, head: int) -> bool:
    """Serve a released head where it costs least. True if that took a new turn."""
    w.look += 1
    w.legs.size = index = 0
    best, best_s = NONE, math.inf
    # Look further only while nothing will do: nearby, at the routes' ends, everywhere.
    for stage in range(2 if w.building or w.turns <= FEW_TURNS else 0, 3):
        if stage == 0:
            _offer_nearby(w, head)
        else:
            _offer_routes(w, stage == 2)
        while index < w.legs.size:
            leg = w.legs.items[index]
            index += 1
            price = _quote(w, head, leg, best_s)
            if price < best_s and (best_s > w.fault_s or w.building or uniform(w) > BLINK):
                best, best_s = leg, price
        if best_s < UNWISHED * w.fault_s and (stage > 0 or not w.wide):
            break
    if passes(w, best, head):
        board(w, head, best)
        return False
    a = w.nodes[best]
    radius_m = w.radius_m[w.routes[a.route].band, head]
    x, y, _ = best_turn(a, w.nodes[a.next], w.disks[head], radius_m, w.least_gain_m)
    add_turn(w, head, best, x, y)
    freshen(w, best)
    freshen(w, head)
    return True

"""Making a solution whole again: every pooled head served, every turn taut."""

from uavwsn.planning.numerics.jit import kernel
from uavwsn.planning.routes.kernels.cost import time_cost_s
from uavwsn.planning.routes.kernels.edits import (
    board,
    freshen,
    is_turn,
    link,
    release,
    remove_turn,
    retime,
)
from uavwsn.planning.routes.kernels.geometry import best_turn, detour_m, norm, passes
from uavwsn.planning.routes.kernels.insertion import insert
from uavwsn.planning.routes.kernels.state import NONE, Work
from uavwsn.planning.routes.kernels.stops import count_stops

# Sliding a turn can uncover a rider, whose new turn slides others. This ends the exchange.
SLIDING_ROUNDS = 5


@kernel
def _slide(w: Work, head: int) -> None:
    """Move the turn along its circle to the best point, or drop it if the way is straight."""
    node, disk = w.nodes[head], w.disks[head]
    radius_m = w.radius_m[w.routes[node.route].band, head]
    if radius_m == 0:
        return
    prev, a, b = node.prev, w.nodes[node.prev], w.nodes[node.next]
    x, y, length_m = best_turn(a, b, disk, radius_m, w.least_gain_m)
    inside = norm(x - disk.x, y - disk.y) < radius_m - w.tolerance_m
    if inside and detour_m(w, prev, node.next) == 0:
        remove_turn(w, head)
        board(w, head, prev)
        freshen(w, prev)
        return
    length_m += detour_m(w, prev, head) + detour_m(w, head, node.next)
    if length_m < a.leg_m + node.leg_m - w.least_gain_m:
        node.x, node.y = x, y
        link(w, prev, head)
        link(w, head, node.next)
        retime(w, node.route)
        freshen(w, prev)
        freshen(w, head)


@kernel
def _tighten(w: Work) -> None:
    for _ in range(20 + 4 * w.queue.size):
        if w.queue.size == 0:
            break
        w.queue.size -= 1
        head = w.queue.items[w.queue.size]
        if is_turn(w, head):
            _slide(w, head)
        w.marks[head].queued = 0


@kernel
def _ride(w: Work, head: int) -> bool:
    """Keep the head on its leg, or move it to a changed one where that costs nothing."""
    node = w.nodes[head]
    leg = node.owner
    if leg != NONE and is_turn(w, leg):
        if passes(w, leg, head):
            if node.route != w.nodes[leg].route:
                board(w, head, leg)
            return True
        # The leg may have been reversed.
        if leg < w.heads and passes(w, w.nodes[leg].prev, head):
            board(w, head, w.nodes[leg].prev)
            return True
    if w.riders_cost and node.route == NONE:
        return False
    for index in range(w.fresh.size - 1, -1, -1):
        leg = w.fresh.items[index]
        free = w.nodes[leg].route == node.route or not w.riders_cost
        if free and is_turn(w, leg) and passes(w, leg, head):
            board(w, head, leg)
            return True
    return False


@kernel
def _close_legs(w: Work) -> None:
    for index in range(w.pool.size):
        head = w.pool.items[index]
        if not is_turn(w, head):
            leg = w.nodes[w.nodes[head].owner]
            w.nodes[head].sibling, leg.rider = leg.rider, head
    for index in range(w.opened.size * w.riders_cost):
        leg = w.opened.items[index]
        node = w.nodes[leg]
        if is_turn(w, leg):
            stops = count_stops(w, leg)
            w.routes[node.route].stops += stops - node.stops
            node.stops = stops
            retime(w, node.route)


@kernel
def recreate(w: Work, limit_s: float) -> bool:
    """Serve the pooled heads again, or give up and return False once the cost passes `limit_s`."""
    rounds, unsettled, slack = 0, True, True
    while unsettled:
        rounds += 1
        index, unsettled = 0, False
        while True:
            if slack and rounds <= SLIDING_ROUNDS:
                _tighten(w)
                if time_cost_s(w) > limit_s:
                    return False
            slack = False
            if index == w.pool.size:
                break
            head = w.pool.items[index]
            index += 1
            if not is_turn(w, head) and not _ride(w, head):
                release(w, head)
                slack = insert(w, head)
                unsettled |= slack
    _close_legs(w)
    return True

"""The elementary changes to a solution, and undoing them."""

from typing import Any

from uavwsn.planning.numerics.jit import kernel
from uavwsn.planning.routes.kernels.geometry import span_m
from uavwsn.planning.routes.kernels.state import NONE, Work


@kernel
def push(stack: Any, item: int) -> None:
    stack.items[stack.size] = item
    stack.size += 1


@kernel
def start_of(w: Work, route: int) -> int:
    return w.heads + 2 * route


@kernel
def is_turn(w: Work, node: int) -> bool:
    """Whether the route turns at this node. The ends of routes count as turns."""
    return w.nodes[node].owner == node


@kernel
def touch(w: Work, node: int) -> None:
    if w.marks[node].touched != w.step:
        w.marks[node].touched = w.step
        push(w.touched, node)


@kernel
def to_pool(w: Work, head: int) -> None:
    if w.marks[head].pooled != w.step:
        w.marks[head].pooled = w.step
        push(w.pool, head)
        touch(w, head)


@kernel
def open_leg(w: Work, leg: int) -> None:
    """Put the leg's riders in the pool. They stay on it for as long as it passes them."""
    if w.marks[leg].opened != w.step:
        w.marks[leg].opened = w.step
        push(w.opened, leg)
        touch(w, leg)
        rider, w.nodes[leg].rider = w.nodes[leg].rider, NONE
        while rider != NONE:
            to_pool(w, rider)
            rider = w.nodes[rider].sibling


@kernel
def freshen(w: Work, leg: int) -> None:
    """Offer the leg to the pool, and let its ends slide."""
    if w.marks[leg].fresh != w.step:
        w.marks[leg].fresh = w.step
        push(w.fresh, leg)
    for end in (leg, w.nodes[leg].next):
        if end < w.heads and not w.marks[end].queued:
            w.marks[end].queued = 1
            push(w.queue, end)


@kernel
def retime(w: Work, index: int) -> None:
    route = w.routes[index]
    uav = w.uavs[route.uav]
    route.flight_s = (
        route.length_m * uav.pace + route.hold_s + route.stops * uav.stop_s + route.fixed_s
    )
    flies = route.heads > 0 or route.airborne != 0
    busy_s, flown_m = (route.flight_s + route.swap_s) * flies, route.length_m * flies
    uav.busy_s += busy_s - route.busy_s
    uav.flown_m += flown_m - route.flown_m
    route.busy_s, route.flown_m = busy_s, flown_m


@kernel
def _count(w: Work, head: int, sign: float) -> None:
    index = w.nodes[head].route
    route = w.routes[index]
    route.heads += int(sign)
    route.hold_s += sign * w.disks[head].hold_s
    w.uavs[route.uav].heads += int(sign)
    retime(w, index)


@kernel
def release(w: Work, head: int) -> None:
    """Take a pooled rider off its route."""
    node = w.nodes[head]
    if node.route != NONE:
        _count(w, head, -1.0)
    node.route = node.owner = NONE


@kernel
def board(w: Work, head: int, leg: int) -> None:
    """Make a pooled head a rider of the leg."""
    node, route = w.nodes[head], w.nodes[leg].route
    if node.route != route:
        release(w, head)
        node.route = route
        _count(w, head, 1.0)
    node.owner = leg
    open_leg(w, leg)


@kernel
def link(w: Work, a: int, b: int) -> None:
    """Join two turns, or measure their leg again. The caller retimes the route."""
    open_leg(w, a)
    touch(w, b)
    node, length_m = w.nodes[a], span_m(w, a, b)
    w.routes[node.route].length_m += length_m - node.leg_m
    node.next, node.leg_m, w.nodes[b].prev = b, length_m, a


@kernel
def add_turn(w: Work, head: int, leg: int, x: float, y: float) -> None:
    board(w, head, leg)
    node, following = w.nodes[head], w.nodes[leg].next
    node.x, node.y, node.owner, node.leg_m, node.stops = x, y, head, 0.0, 0
    link(w, leg, head)
    link(w, head, following)
    w.routes[node.route].turns += 1
    w.routes[node.route].stops += 1
    retime(w, node.route)


@kernel
def remove_turn(w: Work, head: int) -> None:
    node = w.nodes[head]
    route = w.routes[node.route]
    open_leg(w, head)
    to_pool(w, head)
    link(w, node.prev, node.next)
    route.length_m -= node.leg_m
    route.turns -= 1
    route.stops -= 1 + node.stops
    release(w, head)


@kernel
def copy_totals(w: Work, source: Any, target: Any) -> None:
    for index in range(w.route_count):
        target.routes[index] = source.routes[index]
    for index in range(w.uav_count):
        target.uavs[index] = source.uavs[index]


@kernel
def _next_step(w: Work) -> None:
    for index in range(w.queue.size):
        w.marks[w.queue.items[index]].queued = 0
    w.touched.size = w.pool.size = w.opened.size = w.fresh.size = w.queue.size = 0
    w.step += 1


@kernel
def keep(w: Work) -> None:
    for index in range(w.touched.size):
        node = w.touched.items[index]
        w.kept.nodes[node] = w.nodes[node]
        if w.marks[node].unsaved != w.saves:
            w.marks[node].unsaved = w.saves
            push(w.unsaved, node)
    copy_totals(w, w, w.kept)
    _next_step(w)


@kernel
def undo(w: Work) -> None:
    for index in range(w.touched.size):
        node = w.touched.items[index]
        w.nodes[node] = w.kept.nodes[node]
    copy_totals(w, w.kept, w)
    _next_step(w)


@kernel
def save_best(w: Work) -> None:
    for index in range(w.unsaved.size):
        node = w.unsaved.items[index]
        w.best.nodes[node] = w.nodes[node]
    copy_totals(w, w, w.best)
    w.unsaved.size = 0
    w.saves += 1


@kernel
def return_to_best(w: Work) -> None:
    for index in range(w.unsaved.size):
        node = w.unsaved.items[index]
        w.nodes[node] = w.best.nodes[node]
        w.kept.nodes[node] = w.best.nodes[node]
    copy_totals(w, w.best, w)
    copy_totals(w, w, w.kept)
    w.unsaved.size = 0
    w.saves += 1

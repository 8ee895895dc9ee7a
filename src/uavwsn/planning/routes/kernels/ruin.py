"""Breaking a solution near one head: removing turns, and joining the gaps another way."""

import math

import numpy as np

from uavwsn.planning.numerics.jit import below, kernel, uniform
from uavwsn.planning.routes.kernels.edits import (
    freshen,
    is_turn,
    open_leg,
    release,
    remove_turn,
    start_of,
)
from uavwsn.planning.routes.kernels.geometry import span_m
from uavwsn.planning.routes.kernels.layout import lay, lift
from uavwsn.planning.routes.kernels.state import NONE, Work


@kernel
def _pick_head(w: Work) -> int:
    if w.focus.size:
        return w.focus.items[below(w, w.focus.size)]
    head = below(w, w.heads)
    # Turns decide the length, so they get more than their share of attention.
    return head if is_turn(w, head) else below(w, w.heads)


@kernel
def _remove_string(w: Work, head: int, length: int) -> int:
    """Remove up to `length` successive turns at the head. Returns how many."""
    gap = w.nodes[head].owner
    for _ in range(below(w, length) + 1 if gap == head else below(w, length + 1)):
        if gap < w.heads:
            gap = w.nodes[gap].prev
    removed = 0
    while removed < length and w.nodes[gap].next < w.heads:
        remove_turn(w, w.nodes[gap].next)
        removed += 1
    open_leg(w, gap)
    freshen(w, gap)
    return removed


@kernel
def _remove_turns(w: Work, seed: int) -> None:
    wanted = 1 + below(w, w.most_removed)
    longest = 1 + below(w, wanted)
    # Skipping the heads next to a gap reaches the other strands that pass nearby.
    spread = uniform(w) < 0.5
    for rank in range(w.near_count):
        head = w.near[seed, rank]
        if w.marks[head].pooled != w.step and not (spread and w.marks[head].touched == w.step):
            wanted -= _remove_string(w, head, min(wanted, 1 + below(w, longest)))
            if wanted <= 0:
                break


@kernel
def _release_riders(w: Work, seed: int) -> None:
    for rank in range(1 + below(w, min(w.near_count, w.most_removed))):
        head = w.near[seed, rank]
        if w.nodes[head].owner != NONE and not is_turn(w, head):
            open_leg(w, w.nodes[head].owner)
            release(w, head)


@kernel
def _reverse_between(w: Work, a: int, b: int) -> None:
    """2-opt on two legs of one route."""
    ahead = a
    while ahead != b and w.nodes[ahead].next != NONE:
        ahead = w.nodes[ahead].next
    if ahead != b:
        a, b = b, a
    begin = w.layout.size
    lay(w, a, lift(w, a, w.nodes[b].next), begin)


@kernel
def _exchange(w: Work, a: int, b: int, tails: bool) -> None:
    """2-opt on legs of two routes: swap what follows them, or a's tail for b's beginning."""
    start = start_of(w, w.nodes[b].route)
    begin = w.layout.size
    middle = lift(w, a, start_of(w, w.nodes[a].route) + 1)
    end = lift(w, b, start + 1) if tails else lift(w, start, w.nodes[b].next)
    if tails:
        lay(w, a, middle, end)
        lay(w, b, begin, middle)
    else:
        lay(w, a, end, middle)
        lay(w, start, middle, begin)


@kernel
def _other_leg(w: Work, seed: int) -> int:
    draw = uniform(w)
    if draw < 0.6:
        return w.fresh.items[below(w, w.fresh.size)]
    if draw < 0.9 or w.route_count == 1:
        return w.nodes[w.near[seed, below(w, w.reach)]].owner
    start = start_of(w, below(w, w.route_count))
    return start if draw < 0.95 else w.nodes[start + 1].prev


@kernel
def _reconnect(w: Work, seed: int) -> None:
    """The cheapest of a few ways to cross a gap with another leg."""
    best_a, best_b, best_tails, best_m = NONE, NONE, np.False_, math.inf
    for _ in range(4):
        a, b = w.fresh.items[below(w, w.fresh.size)], _other_leg(w, seed)
        if a == b or b == NONE or not (is_turn(w, a) and is_turn(w, b)):
            continue
        one, other = w.nodes[a], w.nodes[b]
        tails = one.route != other.route and uniform(w) < 0.5
        if tails:
            added_m = span_m(w, a, other.next) + span_m(w, b, one.next)
        elif one.next == b or other.next == a:
            continue
        else:
            added_m = span_m(w, a, b) + span_m(w, one.next, other.next)
        added_m -= one.leg_m + other.leg_m
        if added_m < min(best_m, (one.leg_m + other.leg_m) / 2):
            best_a, best_b, best_tails, best_m = a, b, tails, added_m
    w.layout.size = 0
    if best_a == NONE:
        return
    if w.nodes[best_a].route == w.nodes[best_b].route:
        _reverse_between(w, best_a, best_b)
    else:
        _exchange(w, best_a, best_b, best_tails)


@kernel
def _shuffle_pool(w: Work) -> None:
    items = w.pool.items
    for index in range(1, w.pool.size):
        other = below(w, index + 1)
        items[index], items[other] = items[other], items[index]
    if uniform(w) < 0.5:
        # Former turns first: they are the likeliest to be turns again.
        front = 0
        for index in range(w.pool.size):
            if w.nodes[items[index]].route == NONE:
                items[index], items[front] = items[front], items[index]
                front += 1


@kernel
def ruin(w: Work) -> None:
    seed = _pick_head(w)
    # Where riders take time, moving them to another route is a change in itself.
    riders = w.riders_cost != 0 and uniform(w) < 0.5
    if not riders or is_turn(w, seed) or uniform(w) < 0.5:
        _remove_turns(w, seed)
        if uniform(w) < w.reconnect_share:
            _reconnect(w, seed)
    if riders:
        _release_riders(w, seed)
    _shuffle_pool(w)

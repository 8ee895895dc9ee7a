"""Simulated annealing. A step moves a head or mends a route, and leaves no sensor uncovered."""

import math

import numba
import numpy as np

from uavwsn.planning.numerics.jit import below, entry, kernel, uniform
from uavwsn.planning.siting.kernels.cover import eject, join, move, strain, taker
from uavwsn.planning.siting.kernels.state import (
    DOCK,
    NONE,
    SITING_TYPE,
    Siting,
    copy_touched,
    is_full,
    touch,
)
from uavwsn.planning.siting.kernels.tour import (
    cheapest_slot,
    cost_s,
    put_in,
    reverse,
    slot_of,
    stop_at,
    stop_toward,
    take_out,
    wish,
)

# The most heads that are moved in turn for a sensor that the one before let go.
_CHAIN = 12
# The shares of the steps, added up. The rest slide a head and let go of sensors.
_RECONNECT, _REINSERT, _SLIDE, _DISSOLVE = 0.15, 0.25, 0.45, 0.55
# As variables, so that each kernel is compiled for one type of integer only.
_NONE, _ZERO = np.int64(NONE), np.int64(0)


@kernel
def _slide(w: Siting, slot: int, astray_m: float, released: int) -> bool:
    """Move a head and its stop to shorten the route there, or so far astray of that."""
    head, tally = w.now.order[slot], w.tally[0]
    if head == DOCK or is_full(w):
        return True
    radius_m, (x, y) = slot_of(w, head)[1], wish(w, slot)
    touch(w, head)
    to_x, to_y = x + astray_m * (2 * uniform(tally) - 1), y + astray_m * (2 * uniform(tally) - 1)
    moved = move(w, head, to_x, to_y, _NONE, released)
    stop_toward(w, head, x, y, radius_m)
    return moved


@kernel
def _reinsert(w: Siting, head: int, elsewhere: bool) -> None:
    slot, own = slot_of(w, head)[0], w.now.heads[head]
    take_out(w, slot)
    put_in(w, cheapest_slot(w, head, slot * elsewhere), head)
    touch(w, head)
    own.stop_x, own.stop_y = own.x, own.y


@kernel
def _host(w: Siting, sensor: int, left: int) -> int:
    """A head to move to a sensor: mostly one of the nearest, or one in hand."""
    tally, best, least = w.tally[0], NONE, 9.0
    in_hand = uniform(tally) < 0.7
    for index in range(len(w.now.heads)):
        head = w.now.heads[index]
        if not head.used and in_hand:
            return index
        key = strain(w, sensor, head.x, head.y)
        if head.used and key < 9:
            key = 1 + (key - 1) * (0.02 + uniform(tally) ** 2)
            if key < least and index != left and not head.installed:
                best, least = index, key
    tally.work += 3 * len(w.now.heads)
    return best


@kernel
def _house_waiting(w: Siting) -> bool:
    tally, moves = w.tally[0], 0
    while tally.waiting:
        tally.waiting -= 1
        sensor, left = w.waiting[tally.waiting, 0], w.waiting[tally.waiting, 1]
        head = taker(w, sensor, _NONE)
        if head != NONE:
            join(w, sensor, head)
            continue
        head, moves = _host(w, sensor, left), moves + 1
        if head == NONE or moves > _CHAIN or is_full(w):
            return False
        own = w.now.heads[head]
        if not own.used:
            touch(w, head)
            own.used, own.x, own.y = 1, w.sensors[sensor].x, w.sensors[sensor].y
            put_in(w, _ZERO + 1, head)
        if not move(w, head, own.x, own.y, sensor, _ZERO):
            return False
    return True


@kernel
def _settle(w: Siting) -> bool:
    """After heads have made room for sensors, bring each back toward the best route for it."""
    count, far = w.tally[0].touched, (0.3 * w.settings[0].scale_m) ** 2
    for head in w.touched[:count]:
        own, old = w.now.heads[head], w.kept.heads[head]
        if own.used and not (own.sensors or own.installed):
            own.used = 0
            take_out(w, slot_of(w, head)[0])
        elif own.used and (not old.used or (own.x - old.x) ** 2 + (own.y - old.y) ** 2 > far):
            _reinsert(w, head, False)
    for head in w.touched[:count]:
        own, old = w.now.heads[head], w.kept.heads[head]
        if own.used and (own.x != old.x or own.y != old.y or not old.used):
            slot, radius_m = slot_of(w, head)
            stop_toward(w, head, *wish(w, slot), radius_m)
            if not _slide(w, slot, 0.0, _ZERO):
                return False
    return True


@kernel
def _near_slot(w: Siting, slot: int) -> int:
    """Another in the order, more often one whose stop is near."""
    tally, (x, y) = w.tally[0], stop_at(w, slot)
    best, least = slot, math.inf
    for _ in range(min(2 + tally.length // 4, 200)):
        other = 1 + below(tally, tally.length - 2)
        at_x, at_y = stop_at(w, other)
        away = (at_x - x) ** 2 + (at_y - y) ** 2
        if away < least and abs(other - slot) > 1:
            best, least = other, away
    tally.work += tally.length
    return best


@kernel
def _reconnect(w: Siting, slot: int) -> bool:
    """Reverse a stretch of the order, or carry a short one to another place."""
    tally, other = w.tally[0], _near_slot(w, slot)
    first, last = min(slot, other), max(slot, other)
    if first == last:
        return False
    first, last = (first + 1, last) if uniform(tally) < 0.5 else (first, last - 1)
    reverse(w, first, last)
    seam = first
    if uniform(tally) < 0.5 and last - first > 2:
        short = 1 + below(tally, min(last - first - 1, 6))
        seam = first + short if uniform(tally) < 0.5 else last + 1 - short
        if seam > first + short:
            reverse(w, first, seam - 1)
        else:
            reverse(w, seam, last)
    for each in (first - 1, first, seam - 1, seam, last, last + 1):
        if not _slide(w, each, 0.0, _ZERO):
            return False
    return True


@kernel
def _step(w: Siting) -> bool:
    tally = w.tally[0]
    slot, kind = 1 + below(tally, tally.length - 2), uniform(tally)
    head, astray_m = w.now.order[slot], 2 * w.settings[0].scale_m * uniform(tally) ** 3
    if head == DOCK or kind < _RECONNECT:
        return _reconnect(w, slot)
    if kind < _REINSERT:
        _reinsert(w, head, True)
        new = slot_of(w, head)[0]
        for each in (new, new - 1, new + 1, new, slot, slot - 1):
            if not _slide(w, each, 0.0, _ZERO):
                return False
        return True
    if kind < _SLIDE:
        return _slide(w, slot, astray_m, _ZERO)
    if kind < _DISSOLVE and not w.now.heads[head].installed:
        touch(w, head)
        while w.now.heads[head].first != NONE:
            eject(w, head, _NONE)
        w.now.heads[head].used = 0
        take_out(w, slot)
    elif not _slide(w, slot, astray_m, 1 + int(3 * uniform(tally) ** 2)):
        return False
    return _house_waiting(w) and _settle(w)


@entry(SITING_TYPE, numba.int64)
def anneal(w: Siting, work: int) -> None:
    """Go on until so much more is done, counted in distances worked out."""
    tally = w.tally[0]
    tally.cost_s, tally.work = cost_s(w), 0
    while tally.work < work:
        tally.touched, tally.waiting, length = 0, 0, tally.length
        new_s = cost_s(w) if _step(w) else math.inf
        tally.work += 40 + length
        if new_s < tally.cost_s - tally.heat_s * math.log(uniform(tally) + 1e-300):
            copy_touched(w, w.now, w.kept, tally.length)
            tally.cost_s = new_s
        else:
            copy_touched(w, w.kept, w.now, length)
            tally.length = length

"""The order of the heads, as one list with the dock before, between and after the sorties."""

import math

from uavwsn.planning.numerics.jit import kernel
from uavwsn.planning.siting.kernels.state import DOCK, Siting, depth_m

# What a second beyond a battery counts, and a metre of a stop inside a zone.
_OVERRUN, _IN_ZONE = 6.0, 3.0


@kernel
def stop_at(w: Siting, slot: int) -> tuple[float, float]:
    head = w.now.order[slot]
    if head == DOCK:
        return 0.0, 0.0
    return w.now.heads[head].stop_x, w.now.heads[head].stop_y


@kernel
def slot_of(w: Siting, head: int) -> tuple[int, float]:
    """Also gives the radio's radius in its sortie."""
    slot, sortie = 0, -1
    while w.now.order[slot] != head:
        sortie += w.now.order[slot] == DOCK
        slot += 1
    w.tally[0].work += slot // 2
    return slot, w.sorties[sortie].radius_m


@kernel
def take_out(w: Siting, slot: int) -> None:
    w.tally[0].length -= 1
    for later in range(slot, w.tally[0].length):
        w.now.order[later] = w.now.order[later + 1]


@kernel
def put_in(w: Siting, slot: int, head: int) -> None:
    for later in range(w.tally[0].length, slot, -1):
        w.now.order[later] = w.now.order[later - 1]
    w.now.order[slot] = head
    w.tally[0].length += 1


@kernel
def reverse(w: Siting, first: int, last: int) -> None:
    order = w.now.order
    while first < last:
        order[first], order[last] = order[last], order[first]
        first, last = first + 1, last - 1


@kernel
def wish(w: Siting, slot: int) -> tuple[float, float]:
    """The point between its neighbours toward which a stop shortens the route fastest."""
    (a_x, a_y), (x, y), (b_x, b_y) = stop_at(w, slot - 1), stop_at(w, slot), stop_at(w, slot + 1)
    a_m, b_m = (
        math.sqrt((a_x - x) ** 2 + (a_y - y) ** 2),
        math.sqrt((b_x - x) ** 2 + (b_y - y) ** 2),
    )
    share = a_m / (a_m + b_m + 1e-9)
    w.tally[0].work += 20
    return a_x + share * (b_x - a_x), a_y + share * (b_y - a_y)


@kernel
def stop_toward(w: Siting, head: int, x: float, y: float, radius_m: float) -> None:
    own = w.now.heads[head]
    share = min(radius_m / (math.sqrt((x - own.x) ** 2 + (y - own.y) ** 2) + 1e-9), 1.0)
    own.stop_x, own.stop_y = own.x + share * (x - own.x), own.y + share * (y - own.y)


@kernel
def cheapest_slot(w: Siting, head: int, barred: int) -> int:
    """Where a head that is not in the order lengthens it least."""
    own, best, least_m, sortie = w.now.heads[head], 1, math.inf, -1
    for slot in range(1, w.tally[0].length):
        sortie += w.now.order[slot - 1] == DOCK
        (a_x, a_y), (b_x, b_y) = stop_at(w, slot - 1), stop_at(w, slot)
        east, north = b_x - a_x, b_y - a_y
        leg = east * east + north * north + 1e-9
        along = min(max(((own.x - a_x) * east + (own.y - a_y) * north) / leg, 0.0), 1.0)
        gap_m = math.sqrt((a_x + along * east - own.x) ** 2 + (a_y + along * north - own.y) ** 2)
        aside = max(gap_m - w.sorties[sortie].radius_m, 0.0) ** 2
        more_m = math.sqrt(along * along * leg + aside) + math.sqrt((1 - along) ** 2 * leg + aside)
        more_m += 0.01 * gap_m - math.sqrt(leg)
        if more_m < least_m and slot != barred:
            best, least_m = slot, more_m
    w.tally[0].work += 8 * w.tally[0].length
    return best


@kernel
def cost_s(w: Siting) -> float:
    """The fleet's time. For the makespan, a smooth one that every UAV has some part in."""
    settings = w.settings[0]
    x = y = length_m = held_s = penalty_s = 0.0
    sortie = stops = 0
    for uav in range(len(w.uavs_s)):
        w.uavs_s[uav] = 0
    for slot in range(1, w.tally[0].length):
        own, to_x, to_y = w.sorties[sortie], 0.0, 0.0
        index = w.now.order[slot]
        if index != DOCK:
            head = w.now.heads[index]
            to_x, to_y = head.stop_x - head.x, head.stop_y - head.y
            # It may have come from a sortie on a layer that hears further.
            away = to_x * to_x + to_y * to_y
            if away > own.radius_m**2 + 1e-3:
                share = own.radius_m / math.sqrt(away)
                to_x, to_y = to_x * share, to_y * share
            to_x, to_y = head.x + to_x, head.y + to_y
            held_s += head.hold_s + settings.stop_s
            stops += 1
            length_m += _IN_ZONE * depth_m(w, to_x, to_y)
        length_m += math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
        x, y = to_x, to_y
        if index == DOCK:
            if stops:
                time_s = length_m / own.speed_mps + held_s + own.fixed_s
                penalty_s += _OVERRUN * max(time_s - own.limit_s, 0.0)
                w.uavs_s[own.uav] += time_s + settings.swap_s * (w.uavs_s[own.uav] > 0)
            sortie += 1
            length_m = held_s = 0.0
            stops = 0
    w.tally[0].work += 30 + 4 * w.tally[0].length
    longest_s, total_s, powers = 1e-9, 0.0, 0.0
    for time_s in w.uavs_s:
        longest_s, total_s = max(longest_s, time_s), total_s + time_s
        # Every UAV flies, as in the route search.
        penalty_s += 1e6 * (time_s == 0)
    if not settings.makespan:
        return total_s + penalty_s
    for time_s in w.uavs_s:
        powers += (time_s / longest_s) ** 16
    mean = math.sqrt(math.sqrt(math.sqrt(math.sqrt(powers / len(w.uavs_s)))))
    return len(w.uavs_s) * longest_s * mean + penalty_s

"""What a solution costs.

The *score* is the true objective. The search follows a smoother *cost*, in which a second counts
for more the nearer its UAV finishes to the last one, so that load flows away from long routes.
"""

import math
from typing import Any

from uavwsn.planning.numerics.jit import kernel
from uavwsn.planning.routes.kernels.state import Work

# Each kind of fault outweighs the next, in units of `fault_s`.
OVERDUE, UNFAIR, IDLE, UNWISHED = 1e4, 1e3, 1e2, 1e1
TOTAL_WEIGHT = 1e-3


@kernel
def finish_s(uav: Any) -> float:
    return uav.ready_s + uav.busy_s if uav.heads > 0 or uav.airborne else 0.0


@kernel
def burden_s(w: Work, time_s: float) -> float:
    if not w.makespan:
        return time_s
    over_s = max(time_s - w.peak_s + w.width_s, 0.0)
    curved_s = min(over_s, 2 * w.width_s)
    return w.base_weight * time_s + curved_s * (over_s - curved_s / 2) / w.width_s


@kernel
def unfairness_m(w: Work, changed: int, added_m: float) -> float:
    """How far the spread of distances is over the threshold, if one UAV flew further."""
    total = squares = 0.0
    for index in range(w.uav_count):
        flown_m = w.uavs[index].flown_m + added_m * (index == changed)
        total += flown_m
        squares += flown_m * flown_m
    variance = squares / w.uav_count - (total / w.uav_count) ** 2
    return max(math.sqrt(max(variance, 0.0)) - w.fairness_m, 0.0)


@kernel
def price_s(w: Work, index: int, added_m: float, service_s: float) -> float:
    """What one more head on this route adds to the cost."""
    route = w.routes[index]
    uav = w.uavs[route.uav]
    flight_s = route.flight_s + added_m * uav.pace + service_s
    after_s = uav.ready_s + uav.busy_s - route.busy_s + flight_s + route.swap_s
    price = burden_s(w, after_s) - burden_s(w, finish_s(uav))
    if flight_s > route.limit_s:
        price += OVERDUE * (w.fault_s + flight_s - route.limit_s)
    if w.use_all and uav.heads == 0:
        price -= IDLE * w.fault_s
    return price


@kernel
def time_cost_s(w: Work) -> float:
    """The part of the cost that serving more heads can only raise."""
    cost = 0.0
    for index in range(w.uav_count):
        cost += burden_s(w, finish_s(w.uavs[index]))
    return cost


@kernel
def _faults_s(w: Work) -> float:
    faults = 0.0
    for index in range(w.route_count):
        route = w.routes[index]
        if route.flight_s > route.limit_s and route.heads > 0:
            faults += OVERDUE * (w.fault_s + route.flight_s - route.limit_s)
    for index in range(w.uav_count * w.use_all):
        faults += IDLE * w.fault_s * (w.uavs[index].heads == 0)
    return faults


@kernel
def cost_s(w: Work) -> float:
    cost = time_cost_s(w) + _faults_s(w)
    if w.fairness_m > 0:
        cost += w.unfair_weight * unfairness_m(w, w.uav_count, 0.0)
    return cost


@kernel
def rescore(w: Work) -> float:
    """Centre the cost on the present solution, and return its score."""
    total_s = w.peak_s = 0.0
    for index in range(w.uav_count):
        total_s += finish_s(w.uavs[index])
        w.peak_s = max(w.peak_s, finish_s(w.uavs[index]))
    w.cost_s = cost_s(w)
    score = w.peak_s + TOTAL_WEIGHT * total_s / w.uav_count if w.makespan else total_s
    if w.fairness_m > 0:
        excess_m = unfairness_m(w, w.uav_count, 0.0)
        score += UNFAIR * (w.fault_s + excess_m) * (excess_m > 0)
    return score + _faults_s(w)

"""The local search: ruin, recreate, and accept as simulated annealing does."""

import math

from numba import float64, int64

from uavwsn.planning.numerics.jit import entry, kernel, uniform
from uavwsn.planning.routes.kernels.cost import cost_s, rescore
from uavwsn.planning.routes.kernels.edits import (
    keep,
    push,
    return_to_best,
    save_best,
    to_pool,
    undo,
)
from uavwsn.planning.routes.kernels.layout import adopt_layout
from uavwsn.planning.routes.kernels.recreate import recreate
from uavwsn.planning.routes.kernels.ruin import ruin
from uavwsn.planning.routes.kernels.state import WORK_TYPE, Work


@kernel
def _take_stock(w: Work) -> None:
    score_s = rescore(w)
    if score_s < w.best_s * (1 - 1e-12) and not w.building:
        w.best_s = score_s
        save_best(w)
    w.turns = 0
    for index in range(w.route_count):
        w.turns += w.routes[index].turns
    # Enough neighbours to meet about as many legs, however many of them are riders.
    w.reach = min(w.near_count, w.legs_nearby * w.heads // (w.turns + 1) + 1)


@entry(WORK_TYPE, float64, int64)
def anneal(w: Work, allowance_s: float, steps: int) -> bool:
    """Finish the step that has been begun, if any, and take `steps` more.

    False, with nothing changed, if that first step raises the cost by more than the allowance.
    """
    for step in range(steps + 1):
        if step > 0:
            # Long legs to and from the pads pass heads that are not their neighbours.
            w.wide = uniform(w) * w.route_count < 4
            allowance_s = -w.temperature_s * math.log(1 - uniform(w))
            ruin(w)
        limit_s = w.cost_s + allowance_s
        if recreate(w, limit_s) and cost_s(w) <= limit_s:
            keep(w)
            _take_stock(w)
        else:
            undo(w)
            if step == 0:
                return False
    return True


@entry(WORK_TYPE)
def restore(w: Work) -> None:
    """Go back to the best solution."""
    return_to_best(w)


@entry(WORK_TYPE)
def adopt(w: Work) -> None:
    """Begin a step that replaces the routes by the layout, and focus on its new legs."""
    adopt_layout(w)
    w.focus.size = 0
    for index in range(w.queue.size):
        push(w.focus, w.queue.items[index])


@entry(WORK_TYPE)
def admit(w: Work) -> None:
    """Begin a step that serves the heads in focus, which are on no route yet."""
    for index in range(w.focus.size):
        to_pool(w, w.focus.items[index])

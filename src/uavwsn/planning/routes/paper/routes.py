"""The paper's steps in turn: order, hover points, and then the sorties it does not model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uavwsn.planning.routes.paper.centres import CentreProblem
from uavwsn.planning.routes.paper.exact import exact_routes
from uavwsn.planning.routes.paper.genetic import genetic_routes
from uavwsn.planning.routes.paper.nearest import nearest_routes
from uavwsn.planning.routes.problem import Problem, Search
from uavwsn.planning.routes.solution import Solution, is_fair
from uavwsn.planning.routes.tours import share_out

FAIRNESS_TRIES = 4


def paper_solution(problem: Problem, search: Search) -> Solution:
    xy = np.vstack([problem.heads_xy, problem.dock_xy])
    centres = CentreProblem(xy, len(problem.vehicles), problem.objective, problem.fairness_m)
    for _ in range(FAIRNESS_TRIES):
        solution = flown(problem, _orders(centres, search), search.hover or "lemma2")
        if is_fair(problem, solution) or centres.fairness_m is None or search.budget.expired():
            break
        # Hover points shorten some routes more than others, so ask more of the centres.
        centres = replace(centres, fairness_m=centres.fairness_m / 2)
    return solution


def _orders(centres: CentreProblem, search: Search) -> list[list[int]]:
    if search.method == "ga":
        return genetic_routes(centres, search)
    if search.method == "exact":
        return exact_routes(centres, search.budget)
    return nearest_routes(centres)


def flown(problem: Problem, orders: Sequence[Sequence[int]], hover: str) -> Solution:
    """Each UAV flies its order, in as many sorties as that takes."""
    return share_out(problem, [], [(v, True, order) for v, order in enumerate(orders)], hover)

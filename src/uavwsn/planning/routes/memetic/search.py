"""The memetic method from problem to solution, with its regard for the present plan."""

from collections.abc import Sequence

import numpy as np

from uavwsn.model.objective import objective_s
from uavwsn.planning.routes.kernels.cost import TOTAL_WEIGHT
from uavwsn.planning.routes.memetic.decode import decode, polished
from uavwsn.planning.routes.memetic.effort import Effort, default_steps
from uavwsn.planning.routes.memetic.population import Evolution
from uavwsn.planning.routes.memetic.starts import Starts
from uavwsn.planning.routes.parts import Part
from uavwsn.planning.routes.problem import Problem, Search
from uavwsn.planning.routes.solution import Solution, Tour, fits, is_fair, schedule
from uavwsn.planning.routes.tours import within_endurance

# A UAV's sorties are changed only to gain more than this share of the objective.
REAL_GAIN = 0.01
# Of the effort, for mending the present plan instead of making a new one.
MENDING_SHARE = 0.25


def memetic_solution(problem: Problem, search: Search) -> Solution:
    starts = Starts(problem, search.warm_start, search.seed)
    present = _intact(starts)
    if not present:
        return _searched(starts, search, 1.0)
    mended = _mended(problem, present, search)
    fresh = _searched(starts, search, 1.0)
    most_s = score_s(problem, fresh) * (1 + REAL_GAIN)

    def will_do(solution: Solution) -> bool:
        return (
            score_s(problem, solution) <= most_s
            and is_fair(problem, solution)
            and (not problem.use_all or _working(solution) >= _working(fresh))
        )

    if will_do(mended):
        return mended
    for vehicle, tours in present.items():
        if _heads(fresh.tours_of(vehicle)) == _heads(tours):
            others = [tour for tour in fresh.tours if tour.vehicle != vehicle]
            kept = schedule(problem, others + tours)
            if will_do(kept):
                fresh = kept
    return fresh


def score_s(problem: Problem, solution: Solution) -> float:
    """The objective, with what the search adds to it in `kernels/cost.py`."""
    tours = solution.tours
    reached_s = objective_s(
        problem.objective,
        durations_s=[tour.duration_s for tour in tours],
        ends_s=[tour.start_s + tour.duration_s for tour in tours],
    )
    if problem.objective == "total":
        # A further sortie also costs its battery swap.
        swaps_s = sum(problem.vehicles[tour.vehicle].swap_s for tour in tours if not tour.first)
        return reached_s + swaps_s
    # Among equally short missions, prefer the one that flies least.
    return reached_s + TOTAL_WEIGHT * solution.total_s / len(problem.vehicles)


def _heads(tours: Sequence[Tour]) -> set[int]:
    return {head for tour in tours for head in tour.heads}


def _working(solution: Solution) -> int:
    return len({tour.vehicle for tour in solution.tours if tour.stops})


def _intact(starts: Starts) -> dict[int, list[Tour]]:
    """The present sorties of the UAVs that can still fly them and need take no other head."""
    problem = starts.tables.problem
    first = starts.first
    vehicle_of = first.routes["uav"][first.nodes["route"][: problem.size]]
    return {
        vehicle: tours
        for vehicle, tours in starts.present.items()
        if set(np.flatnonzero(vehicle_of == vehicle)) == _heads(tours)
        and all(fits(problem, tour) for tour in tours)
    }


def _mended(problem: Problem, present: dict[int, list[Tour]], search: Search) -> Solution:
    """The intact sorties as they are, and a search for the other UAVs."""
    tours = [tour for own in present.values() for tour in own]
    heads = sorted(set(range(problem.size)) - _heads(tours))
    if heads:
        others = {i: uav for i, uav in enumerate(problem.vehicles) if i not in present}
        part = Part(problem, heads, others)
        starts = Starts(part.problem, part.orders(search.warm_start), search.seed)
        solution = _searched(starts, search, MENDING_SHARE)
        tours += [part.in_whole(tour) for tour in solution.tours]
    return schedule(problem, tours)


def _searched(starts: Starts, search: Search, share: float) -> Solution:
    problem = starts.tables.problem
    budget = search.budget
    steps = search.iterations
    if steps is None and not budget.is_limited:
        steps = default_steps(problem.size)
    if steps is not None:
        steps = max(int(share * steps), 1)
    # Keep some time for the exact hover points and the check.
    finishing_s = 0.1 + 2e-4 * problem.size
    searching_s = max(0.92 * budget.left_s(), budget.left_s() - finishing_s)
    searching = budget.part(share * searching_s)
    effort = Effort(searching, steps, share * search.least_steps)
    best = Evolution(starts, effort, search.seed, budget.report).run()
    tours = decode(starts.worker, best)
    if budget.left_s() > finishing_s / 3:
        with budget.cancellable():
            tours = polished(problem, tours)
    return within_endurance(problem, tours, "optimal")

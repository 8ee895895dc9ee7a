"""The memetic method from problem to solution, with its regard for the present plan."""

from collections.abc import Sequence

import numpy as np

from uavwsn.planning.numerics.time_limit import Clock
from uavwsn.planning.routes.memetic.budget import Budget, default_steps
from uavwsn.planning.routes.memetic.decode import decode, polished
from uavwsn.planning.routes.memetic.population import Evolution
from uavwsn.planning.routes.memetic.starts import Starts
from uavwsn.planning.routes.parts import Part
from uavwsn.planning.routes.problem import Problem, Search
from uavwsn.planning.routes.solution import Solution, Tour, fits, is_fair, objective_s, schedule
from uavwsn.planning.routes.tours import within_endurance

# A UAV's sorties are changed only to gain more than this share of the objective.
REAL_GAIN = 0.01
# Of the effort, for mending the present plan instead of making a new one.
MENDING_SHARE = 0.25


def memetic_solution(problem: Problem, search: Search, clock: Clock) -> Solution:
    starts = Starts(problem, search.warm_start, search.seed)
    present = _intact(starts)
    if not present:
        return _searched(starts, search, clock, 1.0)
    mended = _mended(problem, present, search, clock)
    fresh = _searched(starts, search, clock, 1.0)
    most_s = objective_s(problem, fresh) * (1 + REAL_GAIN)

    def will_do(solution: Solution) -> bool:
        return (
            objective_s(problem, solution) <= most_s
            and is_fair(problem, solution)
            and (not problem.use_all or _working(solution) >= _working(fresh))
        )

    if will_do(mended):
        return mended
    for vehicle, tours in present.items():
        if _heads(fresh.tours_of(vehicle)) == _heads(tours):
            others = [tour for tour in fresh.tours if tour.vehicle != vehicle]
            if will_do(kept := schedule(problem, others + tours)):
                fresh = kept
    return fresh


def _heads(tours: Sequence[Tour]) -> set[int]:
    return {head for tour in tours for head in tour.heads}


def _working(solution: Solution) -> int:
    return len({tour.vehicle for tour in solution.tours if tour.stops})


def _intact(starts: Starts) -> dict[int, list[Tour]]:
    """The present sorties of the UAVs that can still fly them and need take no other head."""
    problem, first = starts.tables.problem, starts.first
    vehicle_of = first.routes["uav"][first.nodes["route"][: problem.size]]
    return {
        vehicle: tours
        for vehicle, tours in starts.present.items()
        if set(np.flatnonzero(vehicle_of == vehicle)) == _heads(tours)
        and all(fits(problem, tour) for tour in tours)
    }


def _mended(
    problem: Problem, present: dict[int, list[Tour]], search: Search, clock: Clock
) -> Solution:
    """The intact sorties as they are, and a search for the other UAVs."""
    tours = [tour for own in present.values() for tour in own]
    heads = sorted(set(range(problem.size)) - _heads(tours))
    if heads:
        others = {i: uav for i, uav in enumerate(problem.vehicles) if i not in present}
        part = Part(problem, heads, others)
        starts = Starts(part.problem, part.orders(search.warm_start), search.seed)
        solution = _searched(starts, search, clock, MENDING_SHARE)
        tours += [part.in_whole(tour) for tour in solution.tours]
    return schedule(problem, tours)


def _searched(starts: Starts, search: Search, clock: Clock, share: float) -> Solution:
    problem = starts.tables.problem
    steps = search.iterations
    if steps is None and search.time_limit_s is None:
        steps = default_steps(problem.size)
    # Keep some time for the exact hover points and the check.
    finishing_s = 0.1 + 2e-4 * problem.size
    seconds = max(0.92 * clock.left_s(), clock.left_s() - finishing_s)
    steps = steps and max(int(share * steps), 1)
    budget = Budget(clock, steps, share * seconds, share * search.least_steps)
    tours = decode(starts.worker, Evolution(starts, budget, search.seed).run())
    if clock.left_s() > finishing_s / 3:
        with clock.interruptible():
            tours = polished(problem, tours)
    return within_endurance(problem, tours, "optimal")

"""The entry points of routing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from uavwsn.errors import InputError
from uavwsn.model.own_function import names_code, own_function
from uavwsn.planning.numerics.arrays import Floats, Ints, amounts, check_effort, points, whole
from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.numerics.lazy_kernels import load_kernels
from uavwsn.planning.routes.check import violations
from uavwsn.planning.routes.own import OwnSolver, RoutingProblem, SolverSettings
from uavwsn.planning.routes.paper.routes import flown, paper_solution
from uavwsn.planning.routes.parts import Part
from uavwsn.planning.routes.priority import priority_first
from uavwsn.planning.routes.problem import (
    MAX_HEADS,
    MAX_VEHICLES,
    GeneticSettings,
    Problem,
    Search,
    Unreachable,
    Vehicle,
)
from uavwsn.planning.routes.solution import Solution, is_fair, schedule, spread_m
from uavwsn.planning.routes.tours import share_out


def warm_up() -> None:
    """Compile or load every kernel that a replan may need, so that none waits for it."""
    load_kernels(
        "airspace.kernels.ground",
        "heads.cover",
        "links.kernels.knife_edge",
        "routes.memetic.search",
        "sorties.kernels.passage",
    )


def solve(problem: Problem, search: Search | None = None) -> Solution:
    """Sorties that serve every head once. The result has passed the strict check.

    Ctrl-C cancels `search.budget`, and the best found until then is returned.
    """
    search = search or Search()
    _refuse_unreachable(problem)
    if search.solver:
        solution = flown(problem, search.solver(problem), search.hover or "optimal")
    else:
        solution = _searched(problem, search)
    if not is_fair(problem, solution):
        raise InputError(
            f"found no routes within the fairness threshold of {problem.fairness_m:g} m; the "
            f"fairest spread by {spread_m(problem, solution):.0f} m: raise it, or use fewer UAVs"
        )
    found = violations(problem, solution)
    if found:
        raise RuntimeError(f"the {search.method} method gave infeasible routes: {found[0]}")
    return solution


def _searched(problem: Problem, search: Search) -> Solution:
    _check_warm_start(problem, search)
    if search.method == "memetic" and problem.size:
        load_kernels("routes.memetic.search")
    # The time counts from now, when the kernels are loaded.
    search = replace(search, budget=search.budget.part(search.budget.limit_s, search.progress))
    solution = None
    if problem.priority.any() and not problem.priority.all():
        solution = priority_first(problem, search, _route)
    if solution is None or not is_fair(problem, solution):
        solution = _route(problem, search)
    return solution


def _route(problem: Problem, search: Search) -> Solution:
    if problem.size == 0:
        return schedule(problem, [])
    if search.method != "memetic":
        return paper_solution(problem, search)
    # Importing Numba takes a while, and the paper's methods do without it.
    from uavwsn.planning.routes.memetic.search import memetic_solution

    if search.hover in (None, "optimal"):
        return memetic_solution(problem, search)
    tours = memetic_solution(_over_centres(problem), search).tours
    return share_out(problem, [], [tour.order for tour in tours], search.hover)


def _over_centres(problem: Problem) -> Problem:
    """The problem with radii of 0, except for heads that would then be too far."""
    everything = (problem, range(problem.size), dict(enumerate(problem.vehicles)))
    radii_m = problem.radii_m * 0
    far = Part(*everything, radii_m=radii_m).problem.unreachable()
    radii_m[far] = problem.radii_m[far]
    return Part(*everything, radii_m=radii_m).problem


def _check_warm_start(problem: Problem, search: Search) -> None:
    chains = search.warm_start or []
    heads = [head for chain in chains for order in chain for head in order]
    known = set(heads) & set(range(problem.size))
    if len(chains) > len(problem.vehicles) or len(known) < len(heads):
        raise InputError("the warm start must name only this problem's UAVs and heads, each once")


def _refuse_unreachable(problem: Problem) -> None:
    heads = problem.unreachable().tolist()
    if heads:
        pads = np.array([uav.pad_xy for uav in problem.vehicles])
        distance_m = np.hypot(*(pads - problem.heads_xy[heads[0]]).T).min()
        others = f" (nor {len(heads) - 1} more)" if len(heads) > 1 else ""
        raise Unreachable(
            f"no sortie can reach head {heads[0]}, {distance_m:.0f} m from the nearest pad"
            f"{others}: move the dock, or raise the endurance or the speed",
            heads,
        )


@dataclass(frozen=True, eq=False)
class Route:
    """One UAV's route: from the dock through `points`, and back."""

    heads: Ints
    """The indices of its heads, in visiting order."""
    points: Floats
    """Where it hovers for each of them, as a row (x, y)."""
    length_m: float
    """From the dock to the dock."""


@dataclass(frozen=True, eq=False)
class Routes:
    """What `plan_routes` returns."""

    routes: list[Route]
    """One for each UAV. A UAV that is not needed has no heads."""

    @property
    def longest_m(self) -> float:
        """The length of the longest route."""
        return max(route.length_m for route in self.routes)

    @property
    def total_m(self) -> float:
        """The length of all routes together."""
        return sum(route.length_m for route in self.routes)


def plan_routes(
    dock_xy: ArrayLike,
    heads_xy: ArrayLike,
    radii_m: ArrayLike,
    *,
    uavs: int = 1,
    objective: str = "makespan",
    method: str | Callable[[RoutingProblem], Sequence[Sequence[int]]] = "memetic",
    hover: str | None = None,
    fairness_m: float | None = None,
    time_limit_s: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    population: int | None = None,
    generations: int | None = None,
    mutation: float | None = None,
) -> Routes:
    """Routes from the dock that come within `radii_m` of every head.

    `objective` is "makespan" (the longest route) or "total" (the sum, with every UAV used).
    `method` is "memetic", or the paper's "ga", "nearest" or "exact", which order the centres.
    It may also be your own function, which is given a `RoutingProblem`.
    `hover` is "optimal", "lemma2" or "overhead"; the paper's methods default to Lemma 2.
    `fairness_m` bounds the standard deviation of the route lengths.
    `population`, `generations` and `mutation` are for "ga", and by default 500, 1000 and 0.3.
    """
    if whole(uavs, 1, "uavs") > MAX_VEHICLES:
        raise InputError(f"uavs must be at most {MAX_VEHICLES}, not {uavs}")
    heads_xy = points(heads_xy, "heads_xy", MAX_HEADS)
    problem = Problem(
        heads_xy,
        amounts(radii_m, len(heads_xy), "radii_m"),
        [Vehicle(dock_xy)] * uavs,
        objective=objective,
        use_all=objective == "total",
        fairness_m=fairness_m,
    )
    check_effort(seed, time_limit_s)
    genetic = GeneticSettings(population, generations, mutation)
    if genetic != GeneticSettings() and method != "ga":
        raise InputError('population, generations and mutation are only for the method "ga"')
    search = Search("memetic", hover, seed, iterations, Budget(time_limit_s), genetic=genetic)
    if names_code(method):
        own = own_function(method)
        solver = OwnSolver(own, str(own), SolverSettings(seed, time_limit_s, iterations))
        search = replace(search, solver=solver)
    else:
        search = replace(search, method=str(method))
    tours = solve(problem, search).tours
    # Idle UAVs come last, unless the user's solver has said which they are.
    places = [tour.vehicle for tour in tours] if search.solver else range(len(tours))
    routes = [Route(np.empty(0, int), np.empty((0, 2)), 0.0)] * uavs
    for place, tour in zip(places, tours, strict=True):
        routes[place] = Route(np.array(tour.heads, int), tour.points, tour.length_m)
    return Routes(routes)

"""A strict check of a solution, from its coordinates alone."""

import math
from collections import Counter
from itertools import pairwise

from uavwsn.planning.routes.problem import Problem
from uavwsn.planning.routes.solution import Solution, Tour, is_fair

TOLERANCE_M = 1e-9
TOLERANCE_S = 1e-5


def violations(problem: Problem, solution: Solution) -> list[str]:
    """Everything that is wrong with the solution; nothing when it is feasible."""
    served = Counter(head for tour in solution.tours for head in tour.heads)
    found = [f"head {h} is served {served[h]} times" for h in range(problem.size) if served[h] != 1]
    unknown = sorted(set(served) - set(range(problem.size)))
    if unknown:
        return [*found, f"heads {unknown} do not exist"]
    for tour in solution.tours:
        found += _out_of_range(problem, tour) + _mistimed(problem, tour)
    for vehicle in range(len(problem.vehicles)):
        found += _broken_chain(problem, vehicle, solution.tours_of(vehicle))
    if not is_fair(problem, solution):
        found.append("the route lengths spread more than the fairness threshold")
    return found


def _out_of_range(problem: Problem, tour: Tour) -> list[str]:
    found = []
    for stop in tour.stops:
        # Large coordinates, such as UTM, cannot be written to a nanometre.
        tolerance_m = TOLERANCE_M + 4 * math.ulp(max(map(abs, stop.xy)))
        for head in stop.heads:
            beyond_m = math.dist(stop.xy, problem.heads_xy[head])
            beyond_m -= problem.radii_m[head, tour.vehicle]
            if not beyond_m <= tolerance_m:
                found.append(f"head {head} is {beyond_m:.3g} m out of range of its stop")
    return found


def _mistimed(problem: Problem, tour: Tour) -> list[str]:
    """Works the time out anew. With `Vehicle.duration_s` it would only repeat the search."""
    uav = problem.vehicles[tour.vehicle]
    path = [uav.origin_xy(tour.first), *(stop.xy for stop in tour.stops), uav.pad_xy]
    length_m = math.fsum(math.dist(a, b) for a, b in pairwise(path)) + tour.detour_m
    duration_s = length_m / uav.speed_mps + uav.fixed_s(tour.first) + uav.stop_s * len(tour.stops)
    duration_s += math.fsum(problem.hold_s[head] for head in tour.heads)
    found = []
    if not math.isclose(length_m, tour.length_m, abs_tol=1e-6):
        found.append(f"UAV {tour.vehicle} flies {length_m} m, not {tour.length_m} m")
    if not math.isclose(duration_s, tour.duration_s, abs_tol=TOLERANCE_S):
        found.append(f"UAV {tour.vehicle} flies {duration_s} s, not {tour.duration_s} s")
    if tour.stops and duration_s > uav.limit_s(tour.first) + TOLERANCE_S:
        found.append(f"UAV {tour.vehicle} flies {duration_s:.1f} s, beyond its endurance")
    return found


def _broken_chain(problem: Problem, vehicle: int, tours: list[Tour]) -> list[str]:
    uav = problem.vehicles[vehicle]
    found = []
    if any(tour.first for tour in tours[1:]):
        found.append(f"UAV {vehicle} uses its first battery twice")
    if uav.airborne and not (tours and tours[0].first):
        found.append(f"UAV {vehicle} is in the air and has no way home")
    free_s = uav.ready_s
    for tour in tours:
        if tour.start_s < free_s + (0 if tour.first else uav.swap_s) - TOLERANCE_S:
            found.append(f"UAV {vehicle} starts a sortie before it is ready")
        free_s = tour.start_s + tour.duration_s
    return found

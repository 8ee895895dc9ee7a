"""From the search's linked lists to sorties."""

import numpy as np

from uavwsn.planning.routes.hover import into_disks
from uavwsn.planning.routes.memetic.worker import Individual, Worker
from uavwsn.planning.routes.problem import Problem
from uavwsn.planning.routes.solution import Solution, Tour, is_fair, timed_tour
from uavwsn.planning.routes.tours import optimal_tours, stops_at


def decode(worker: Worker, individual: Individual) -> list[Tour]:
    tables, nodes = worker.tables, individual.nodes
    problem, heads = tables.problem, np.arange(tables.problem.size)
    legs = nodes["owner"][heads]
    shares = np.where(legs == heads, 0, worker.stop_shares(individual))
    turns_xy = np.column_stack([nodes["x"], nodes["y"]]) + tables.origin_xy
    begin, end = turns_xy[legs], turns_xy[nodes["next"][legs]]
    xy = np.where(shares[:, None] == 1, end, begin + shares[:, None] * (end - begin))

    following, position, tours = nodes["next"].tolist(), np.zeros(len(nodes), int), []
    for route in np.flatnonzero(individual.routes["heads"]).tolist():
        turns = [problem.size + 2 * route]
        while following[turns[-1]] < problem.size:
            turns.append(following[turns[-1]])
        position[turns] = np.arange(len(turns))
        order = heads[nodes["route"][heads] == route]
        order = order[np.lexsort((shares[order], position[legs[order]]))]
        vehicle, first = tables.routes[route]
        points = into_disks(xy[order], problem.heads_xy[order], problem.radii_m[order, vehicle])
        detour_m = problem.detour_m(vehicle, first, turns[1:])
        tours.append(
            timed_tour(problem, vehicle, first, stops_at(order.tolist(), points), detour_m)
        )
    return tours


def polished(problem: Problem, tours: list[Tour]) -> list[Tour]:
    """With the exactly shortest path for each order, where length is all that points decide."""
    if problem.extra_m is not None or any(uav.stop_s for uav in problem.vehicles):
        return tours
    pairs = zip(tours, optimal_tours(problem, [tour.order for tour in tours]), strict=True)
    exact = [min(pair, key=lambda tour: tour.duration_s) for pair in pairs]
    return exact if is_fair(problem, Solution(tuple(exact))) else tours

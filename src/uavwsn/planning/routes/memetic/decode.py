"""From the search's linked lists to sorties."""

import numpy as np

from uavwsn.planning.routes.hover import into_disks
from uavwsn.planning.routes.memetic.worker import Individual, Worker
from uavwsn.planning.routes.problem import Problem
from uavwsn.planning.routes.solution import Tour, timed_tour
from uavwsn.planning.routes.tours import stops_at, tour_through


def decode(worker: Worker, individual: Individual) -> list[Tour]:
    tables, nodes = worker.tables, individual.nodes
    problem, heads = tables.problem, np.arange(tables.problem.size)
    legs = nodes["owner"][heads]
    shares = np.where(legs == heads, 0, worker.stop_shares(individual))
    turns_xy = np.column_stack([nodes["x"], nodes["y"]]) + tables.origin_xy
    begin, end = turns_xy[legs], turns_xy[nodes["next"][legs]]
    xy = np.where(shares[:, None] == 1, end, begin + shares[:, None] * (end - begin))

    following, position, tours = nodes["next"].tolist(), np.zeros(len(nodes), int), []
    for route in np.flatnonzero(individual.routes["heads"]):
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


def polished(problem: Problem, tour: Tour) -> Tour:
    """The exactly shortest path for this order, unless it needs more time for stops."""
    if problem.extra_m is not None or not problem.radii_m[tour.heads, tour.vehicle].any():
        return tour
    exact = tour_through(problem, tour.vehicle, tour.first, tour.heads, "optimal")
    return exact if exact.duration_s < tour.duration_s else tour

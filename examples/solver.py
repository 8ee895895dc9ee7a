"""A route solver of your own: `uavwsn plan sensors.csv --range 250 --method solver:sweep ...`

Each UAV takes a slice of the field as seen from the dock, and flies to its nearest head next.
"""

import numpy as np

import uavwsn


def sweep(problem: uavwsn.RoutingProblem) -> list[list[int]]:
    east, north = (problem.heads_xy - problem.dock_xy).T
    by_bearing = np.argsort(np.arctan2(north, east))
    return [nearest_first(problem, list(part)) for part in np.array_split(by_bearing, problem.uavs)]


def nearest_first(problem: uavwsn.RoutingProblem, heads: list[int]) -> list[int]:
    order = []
    position = problem.dock_xy
    while heads:
        distances_m = np.linalg.norm(problem.heads_xy[heads] - position, axis=1)
        order.append(heads.pop(distances_m.argmin()))
        position = problem.heads_xy[order[-1]]
    return order

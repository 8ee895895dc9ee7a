"""Nearest neighbour."""

import numpy as np

from uavwsn.planning.routes.paper.centres import CentreProblem


def nearest_routes(centres: CentreProblem) -> list[list[int]]:
    """The UAV that has flown least goes on to its nearest unvisited head."""
    routes: list[list[int]] = [[] for _ in range(centres.flying)]
    flown_m = np.zeros(centres.flying)
    waiting = np.arange(centres.heads)
    for turn in range(centres.heads):
        uav = turn if turn < centres.flying else int(flown_m.argmin())
        here = centres.xy[routes[uav][-1] if routes[uav] else -1]
        distances_m = np.hypot(*(centres.xy[waiting] - here).T)
        nearest = distances_m.argmin()
        routes[uav].append(int(waiting[nearest]))
        flown_m[uav] += distances_m[nearest]
        waiting = np.delete(waiting, nearest)
    return routes

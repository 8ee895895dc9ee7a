"""Nearest neighbour."""

import numpy as np

from uavwsn.planning.routes.paper.fleet import Fleet


def nearest_routes(fleet: Fleet) -> list[list[int]]:
    """The UAV that has flown least goes on to its nearest unvisited head."""
    routes: list[list[int]] = [[] for _ in range(fleet.flying)]
    flown_m = np.zeros(fleet.flying)
    waiting = np.arange(fleet.heads)
    for turn in range(fleet.heads):
        uav = turn if turn < fleet.flying else int(flown_m.argmin())
        here = fleet.xy[routes[uav][-1] if routes[uav] else -1]
        distances_m = np.hypot(*(fleet.xy[waiting] - here).T)
        nearest = distances_m.argmin()
        routes[uav].append(int(waiting[nearest]))
        flown_m[uav] += distances_m[nearest]
        waiting = np.delete(waiting, nearest)
    return routes

"""An order in which to drive from site to site. Roads are not known, so legs are straight."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from uavwsn.model.document import LatLon
from uavwsn.model.plane import LocalPlane, in_space
from uavwsn.planning.routes import plan_routes

_STEPS = 5000


def driving_order(places: Sequence[LatLon]) -> list[int]:
    """A short way through them all that need not end where it began."""
    if len(places) < 3:
        return list(range(len(places)))
    xy = LocalPlane(places[0]).to_xy(places)
    tour = plan_routes(xy[0], xy[1:], 0, iterations=_STEPS).routes[0].heads + 1
    # The last row and column stand for both free ends.
    apart_m = np.pad(cdist(in_space(places), in_space(places)), (0, 1))
    ring = np.append(0, tour)
    order = np.roll(ring, -1 - apart_m[ring, np.roll(ring, -1)].argmax())
    path = np.array([len(places), *order, len(places)])
    while True:
        a, b = path[:-1], path[1:]
        legs_m = apart_m[a, b]
        gains_m = np.triu(
            legs_m + legs_m[:, None] - apart_m[np.ix_(a, a)] - apart_m[np.ix_(b, b)], 1
        )
        first, last = np.unravel_index(gains_m.argmax(), gains_m.shape)
        if gains_m[first, last] < 1:
            return path[1:-1].tolist()
        path[first + 1 : last + 1] = path[last:first:-1]

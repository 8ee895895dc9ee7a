"""Missions that are safe for an autopilot whose return flies to the nearest point, and then on.

Two things can go wrong. The nearest point may be on another leg, beyond a zone or a hill; so legs
get points of their own where another is near. Or it may be one that was passed long ago, from
where the whole loop is flown again; so such points are blanked before the UAV comes back to them.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from uavwsn.autopilot.capacity import LONGEST_LEG_M
from uavwsn.fleet.executor.mission import Mission, MissionPoint
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import between, offset_m, span_m
from uavwsn.model.legs import Array, legs_of, project

# A point this near a leg is as good as on it: the way there is never 5 m from a checked leg.
_ON_LEG_M = 10.0
# A shorter loop may be flown twice.
_LOOP_M = 150.0
# Points are blanked this far ahead, since the aircraft flies on during the upload.
_AHEAD_M = 300.0
# And this much further for each item that must be uploaded.
_AHEAD_M_EACH = 1.0


def with_own_points(origin: Waypoint, points: Sequence[MissionPoint]) -> list[MissionPoint]:
    """More points along the legs, until the nearest from anywhere on a leg is on that leg."""
    line = [points[0].passing(origin), *points]
    line[1:] = [point for a, b in pairwise(line) for point in _divided(a, b)]
    while True:
        xyz = _local([point.at for point in line])
        shares = [_intrusion(xyz, leg) for leg in legs_of(xyz)]
        if not any(shares):
            return line[1:]
        for leg in reversed(np.flatnonzero(shares).tolist()):
            a, b = line[leg : leg + 2]
            line.insert(leg + 1, b.passing(between(a.at, b.at, shares[leg])))


def must_blank(mission: Mission, index: int) -> bool:
    """Whether a point before the present leg lies on the legs that come soon."""
    xyz = _local(mission.track)
    marks_m = np.append(0, np.linalg.norm(np.diff(xyz, axis=0), axis=1).cumsum())
    # In the track the takeoff is 0, and the present leg runs from `index` to the one after.
    if mission.blanked is not None:
        first = mission.blanked + 1
    elif mission.takes_off:
        first = 0
    else:
        first = 1
    ahead_m = marks_m[index + 1] + _AHEAD_M + _AHEAD_M_EACH * len(xyz)
    legs = legs_of(xyz[index : int(np.searchsorted(marks_m, ahead_m)) + 1])
    ends_m = marks_m[index + 1 : index + 1 + len(legs)]
    for passed in range(first, index):
        is_near = project(xyz[passed], legs).distances_m < 1.5 * _ON_LEG_M
        closes_long_loop = ends_m - marks_m[passed] > _LOOP_M
        if (is_near & closes_long_loop).any():
            return True
    return False


def _divided(a: MissionPoint, b: MissionPoint) -> list[MissionPoint]:
    count = math.ceil(span_m(a.at, b.at) / LONGEST_LEG_M)
    return [*(b.passing(between(a.at, b.at, step / count)) for step in range(1, count)), b]


def _intrusion(xyz: Array, leg: Array) -> float:
    """The share of a leg at which it needs a point, since another is nearer than its ends; or 0."""
    along = leg[1] - leg[0]
    middle = leg.mean(axis=0)
    length_m = float(np.linalg.norm(along))
    if length_m < 2 * _ON_LEG_M:
        return 0
    inside = xyz[np.linalg.norm(xyz - middle, axis=1) < length_m / 2 - 0.01]
    shares = (inside - leg[0]) @ along / length_m**2
    beside = np.linalg.norm(inside - leg[0] - shares[:, None] * along, axis=1) > _ON_LEG_M
    if not beside.any():
        return 0
    # Abreast of it, but not so near an end that the autopilot would slow down.
    return float(np.clip(min(shares[beside], key=lambda share: abs(share - 0.5)), 0.25, 0.75))


def _local(points: Sequence[Waypoint]) -> Array:
    return np.array([(*offset_m(points[0][:2], at[:2]), at[2]) for at in points])

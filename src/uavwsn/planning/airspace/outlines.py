"""Taking corners from a polygon so that it only grows, or only shrinks."""

from collections.abc import Callable

import numpy as np
import shapely
from shapely import Geometry, Polygon

from uavwsn.planning.airspace.free_space import Points, cross

# Rounding may move an outline the wrong way by this area.
_ROUNDING_M2 = 0.01
_LONGEST_SPIKE_M = 5000.0


def with_fewer_corners(
    polygon: Polygon,
    fewer: int,
    cost_of: Callable[[Geometry], Points],
    avoided: Geometry,
    *,
    grow: bool,
) -> Polygon | None:
    """With up to `fewer` less, at the least cost in area, none of it on `avoided`; or None.

    A dent goes by being bridged. Two outward corners become one where their other edges meet.
    """
    at = shapely.get_coordinates(shapely.geometry.polygon.orient(polygon, 1 if grow else -1))[:-1]
    before, after, beyond = (np.roll(at, -shift, axis=0) for shift in (-1, 1, 2))
    is_dent = cross(at - before, after - at) <= 0
    with np.errstate(divide="ignore", invalid="ignore"):
        along = cross(after - at, after - beyond) / cross(at - before, after - beyond)
        tips = at + along[:, None] * (at - before)
        is_near = np.linalg.norm(tips - at, axis=1) < _LONGEST_SPIKE_M
    usable = np.flatnonzero(is_dent | (~np.roll(is_dent, -1) & (along > 0) & is_near))
    third = np.where(is_dent[:, None], before, tips)
    triangles = shapely.polygons(np.stack((at, after, third), axis=1)[usable])
    free = ~shapely.intersects(avoided, triangles)
    ranked = usable[free][np.argsort(cost_of(triangles[free]), kind="stable")].tolist()
    while ranked and len(at) > 3:
        chosen = _apart(ranked, min(fewer, len(at) - 3), len(at))
        points, kept = at.copy(), np.ones(len(at), bool)
        for index in chosen:
            kept[index] = False
            if not is_dent[index]:
                points[(index + 1) % len(at)] = tips[index]
        new = Polygon(points[kept])
        if new.is_valid and (polygon - new if grow else new - polygon).area < _ROUNDING_M2:
            return new
        ranked, fewer = (ranked, len(chosen) // 2) if chosen[1:] else (ranked[1:], 1)
    return None


def _apart(ranked: list[int], most: int, corners: int) -> list[int]:
    """The first that do not share an edge."""
    chosen, taken = list[int](), set[int]()
    for index in ranked:
        if index not in taken and len(chosen) < most:
            chosen.append(index)
            taken.update((index + step) % corners for step in range(-2, 3))
    return chosen

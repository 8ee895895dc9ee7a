"""Moves the search's hover points, which know only disks, to where they really serve."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.sorties.coverage import Reach
from uavwsn.planning.sorties.sortie_draft import Flyer, Route, Visit

_SWEEPS = 3
# How many candidates get the exact, costly measure of their detours.
_SHORTLIST = 8
_BEARINGS = np.linspace(0, 2 * math.pi, 96, endpoint=False)
_RIM = np.column_stack((np.cos(_BEARINGS), np.sin(_BEARINGS)))
_SLIDES = np.geomspace(0.002, 1, 12)[:, None]


def settled(route: Route, *, shorten: bool, everywhere: bool = False) -> Route:
    """Every visit serves its heads. `shorten` also moves those next to a detour, or all."""
    reach, pad = route.flyer.reach, route.flyer.sky.pad
    airspace = reach.sky.airspace
    if airspace.unlimited and not everywhere:
        return route
    visits = [valid for visit in route.visits for valid in _made_valid(reach, visit)]
    if not shorten:
        return replace(route, visits=tuple(visits))
    origin = airspace.nearest(route.flyer.origin(route.first))
    points = np.array([origin, *(visit.xy for visit in visits), pad])
    blocked = ~airspace.clear(points[:-1], points[1:]) & np.diff(points, axis=0).any(axis=1)
    untouched = {id(visit) for visit in route.visits}
    loose = [
        i
        for i, visit in enumerate(visits)
        if everywhere or blocked[i : i + 2].any() or id(visit) not in untouched
    ]
    for _ in range(_SWEEPS):
        before = points.copy()
        for i in loose:
            visits[i] = _best_between(reach, points[i], visits[i], points[i + 2])
            points[i + 1] = visits[i].xy
        if np.abs(points - before).max() < 1:
            break
    return replace(route, visits=tuple(_merged(reach, visits)))


def lone_route(flyer: Flyer, first: bool, head: int) -> Route:
    """The quickest sortie to one head that the UAV can serve."""
    reach = flyer.reach
    origin = reach.sky.airspace.nearest(flyer.origin(first))
    visit = _best_between(reach, origin, Visit(reach.spot(head), (head,)), reach.sky.pad)
    return Route(flyer, first, (visit,))


def _serving(reach: Reach, heads: Sequence[int], points: Points) -> Points:
    for head in heads:
        points = points[reach.serves(head, points)]
    return points


def _nearby(reach: Reach, visit: Visit) -> Points:
    """Candidates: the nearest free point, points toward the heads, and a spread."""
    slides = [visit.xy + _SLIDES * (reach.xy[head] - visit.xy) for head in visit.heads[:4]]
    return np.vstack((reach.sky.airspace.nearest(visit.xy), *slides, reach.spots(visit.heads[0])))


def _made_valid(reach: Reach, visit: Visit) -> list[Visit]:
    """The visit itself, or the nearest point that serves its heads, or two visits."""
    if len(_serving(reach, visit.heads, visit.xy[None])):
        return [visit]
    points = _serving(reach, visit.heads, _nearby(reach, visit))
    if len(points):
        return [Visit(points[np.argmin(np.linalg.norm(points - visit.xy, axis=1))], visit.heads)]
    half = len(visit.heads) // 2
    halves = (visit.heads[:half], visit.heads[half:])
    return [valid for heads in halves for valid in _made_valid(reach, Visit(visit.xy, heads))]


def _best_between(reach: Reach, before: Points, visit: Visit, after: Points) -> Visit:
    airspace = reach.sky.airspace
    direct = shapely.LineString([before, *airspace.way(before, after), after])
    centres = reach.xy[list(visit.heads[:4])]
    on_the_way = shapely.get_coordinates(shapely.shortest_line(direct, shapely.points(centres)))[
        ::2
    ]
    rims = [reach.xy[head] + reach.level_radii_m[head] * _RIM for head in visit.heads[:4]]
    points = _serving(reach, visit.heads, np.vstack((on_the_way, *rims, _nearby(reach, visit))))
    # Two cheap guesses: no obstacles at all, and the same corners as now.
    corners = (
        [before, *airspace.way(before, visit.xy)][-1],
        [*airspace.way(visit.xy, after), after][0],
    )
    shortlist = [visit.xy[None]]
    for a, b in ((before, after), corners):
        guesses_m = np.linalg.norm(points - a, axis=1) + np.linalg.norm(points - b, axis=1)
        shortlist.append(points[np.argsort(guesses_m, kind="stable")[:_SHORTLIST]])
    points = np.concatenate(shortlist)
    lengths_m = airspace.distances_m(np.array([before, after]), points).sum(axis=0)
    lengths_m[0] -= 0.01
    return Visit(points[np.argmin(lengths_m)], visit.heads)


def _merged(reach: Reach, visits: Sequence[Visit]) -> list[Visit]:
    """One stop for neighbours, where either point serves the heads of both."""
    merged: list[Visit] = []
    for visit in visits:
        if merged:
            heads = merged[-1].heads + visit.heads
            shared = _serving(reach, heads, np.array([merged[-1].xy, visit.xy]))
            if len(shared):
                merged[-1] = Visit(shared[0], heads)
                continue
        merged.append(visit)
    return merged

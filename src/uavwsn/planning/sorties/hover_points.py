"""Moves the search's hover points, which know only disks, to where they really serve."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.sorties.available_uav import AvailableUav
from uavwsn.planning.sorties.coverage import HeadCoverage
from uavwsn.planning.sorties.sortie_draft import DraftStop, SortieDraft
from uavwsn.planning.sorties.windage import stretched_m

_SWEEPS = 3
# How many candidates get the exact, costly measure of their detours.
_SHORTLIST = 8
_BEARINGS = np.linspace(0, 2 * math.pi, 96, endpoint=False)
_RIM = np.column_stack((np.cos(_BEARINGS), np.sin(_BEARINGS)))
_SLIDES = np.geomspace(0.002, 1, 12)[:, None]


def settled(draft: SortieDraft, *, shorten: bool, everywhere: bool = False) -> SortieDraft:
    """Move stops until each serves its heads. `shorten` also moves those by a detour, or all."""
    coverage, pad = draft.uav.coverage, draft.uav.finder.pad
    airspace = coverage.airspace
    if airspace.unlimited and not everywhere:
        return draft
    stops = [valid for stop in draft.stops for valid in _made_valid(coverage, stop)]
    if not shorten:
        return replace(draft, stops=tuple(stops))
    origin = airspace.nearest(draft.uav.origin(draft.first))
    points = np.array([origin, *(stop.xy for stop in stops), pad])
    blocked = ~airspace.clear(points[:-1], points[1:]) & np.diff(points, axis=0).any(axis=1)
    untouched = {id(stop) for stop in draft.stops}
    loose = [
        i
        for i, stop in enumerate(stops)
        if everywhere or blocked[i : i + 2].any() or id(stop) not in untouched
    ]
    for _ in range(_SWEEPS):
        before = points.copy()
        for i in loose:
            stops[i] = _best_between(coverage, points[i], stops[i], points[i + 2])
            points[i + 1] = stops[i].xy
        if np.abs(points - before).max() < 1:
            break
    return replace(draft, stops=tuple(_merged(coverage, stops)))


def lone_draft(uav: AvailableUav, first: bool, head: int) -> SortieDraft:
    """The quickest sortie to one head that the UAV can serve."""
    coverage = uav.coverage
    origin = coverage.airspace.nearest(uav.origin(first))
    stop = _best_between(coverage, origin, DraftStop(coverage.spot(head), (head,)), uav.finder.pad)
    return SortieDraft(uav, first, (stop,))


def _serving(coverage: HeadCoverage, heads: Sequence[int], points: Points) -> Points:
    for head in heads:
        points = points[coverage.serves(head, points)]
    return points


def _nearby(coverage: HeadCoverage, stop: DraftStop) -> Points:
    """Candidates: the nearest free point, points toward the heads, and a spread."""
    slides = [stop.xy + _SLIDES * (coverage.xy[head] - stop.xy) for head in stop.heads[:4]]
    return np.vstack((coverage.airspace.nearest(stop.xy), *slides, coverage.spots(stop.heads[0])))


def _made_valid(coverage: HeadCoverage, stop: DraftStop) -> list[DraftStop]:
    """The stop itself, or the nearest point that serves its heads, or several stops."""
    if len(_serving(coverage, stop.heads, stop.xy[None])):
        return [stop]
    points = _serving(coverage, stop.heads, _nearby(coverage, stop))
    if len(points):
        return [DraftStop(points[np.argmin(np.linalg.norm(points - stop.xy, axis=1))], stop.heads)]
    half = len(stop.heads) // 2
    halves = (stop.heads[:half], stop.heads[half:])
    return [valid for heads in halves for valid in _made_valid(coverage, DraftStop(stop.xy, heads))]


def _best_between(
    coverage: HeadCoverage, before: Points, stop: DraftStop, after: Points
) -> DraftStop:
    airspace, flight_time = coverage.airspace, coverage.finder.flight_time
    direct = shapely.LineString([before, *airspace.shortest_corners(before, after), after])
    centres = shapely.points(coverage.xy[list(stop.heads[:4])])
    on_the_way = shapely.get_coordinates(shapely.shortest_line(direct, centres))[::2]
    rims = [coverage.xy[head] + coverage.level_radii_m[head] * _RIM for head in stop.heads[:4]]
    points = _serving(coverage, stop.heads, np.vstack((on_the_way, *rims, _nearby(coverage, stop))))
    # Two cheap guesses: no obstacles at all, and the same corners as now.
    corners = (
        [before, *airspace.shortest_corners(before, stop.xy)][-1],
        [*airspace.shortest_corners(stop.xy, after), after][0],
    )
    shortlist = [stop.xy[None]]
    for a, b in ((before, after), corners):
        guesses_m = sum(
            stretched_m(flight_time, np.linalg.norm(steps, axis=1), steps)
            for steps in (points - a, b - points)
        )
        shortlist.append(points[np.argsort(guesses_m, kind="stable")[:_SHORTLIST]])
    points = np.concatenate(shortlist)
    ways_m = airspace.distances_m(np.array([before, after]), points)
    steps = np.array([points - before, after - points])
    lengths_m = stretched_m(flight_time, ways_m, steps).sum(axis=0)
    lengths_m[0] -= 0.01
    return DraftStop(points[np.argmin(lengths_m)], stop.heads)


def _merged(coverage: HeadCoverage, stops: Sequence[DraftStop]) -> list[DraftStop]:
    """One stop for neighbours, where either point serves the heads of both."""
    merged: list[DraftStop] = []
    for stop in stops:
        if merged:
            heads = merged[-1].heads + stop.heads
            shared = _serving(coverage, heads, np.array([merged[-1].xy, stop.xy]))
            if len(shared):
                merged[-1] = DraftStop(shared[0], heads)
                continue
        merged.append(stop)
    return merged

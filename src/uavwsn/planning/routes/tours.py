"""From heads in order to a sortie with hover points, stops and times."""

from collections.abc import Sequence

import numpy as np

from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.routes.hover import into_disks, lemma2_points, optimal_points
from uavwsn.planning.routes.problem import Problem, Unreachable
from uavwsn.planning.routes.solution import (
    Order,
    Solution,
    Tour,
    TourStop,
    fits,
    schedule,
    timed_tour,
)

# These keep the sharing of stops quick where hundreds of disks overlap.
LONGEST_RUN, POINTS_TRIED = 500, 30


def optimal_tours(problem: Problem, orders: Sequence[Order]) -> list[Tour]:
    """The shortest sortie for each order. One cone program for all is quicker than one each."""
    if not orders:
        return []
    paths, radii_m, tours = [], [], []
    for vehicle, first, heads in orders:
        uav = problem.vehicles[vehicle]
        paths.append(np.vstack([uav.origin_xy(first), problem.heads_xy[list(heads)], uav.pad_xy]))
        radii_m.append(np.pad(problem.radii_m[list(heads), vehicle], 1))
    points = optimal_points(np.vstack(paths), np.concatenate(radii_m))
    shares = np.split(points, np.cumsum([len(path) for path in paths])[:-1])
    for (vehicle, first, heads), xy, path, radii in zip(
        orders, shares, paths, radii_m, strict=True
    ):
        stops = shared_stops(heads, xy[1:-1], path[1:-1], radii[1:-1])
        detour_m = problem.detour_m(vehicle, first, heads)
        tours.append(timed_tour(problem, vehicle, first, stops, detour_m))
    return tours


def _tour_through(problem: Problem, order: Order, hover: str) -> Tour:
    if hover == "optimal":
        return optimal_tours(problem, [order])[0]
    vehicle, first, heads = order
    xy = problem.heads_xy[list(heads)]
    if hover == "lemma2":
        origin_xy = problem.vehicles[vehicle].origin_xy(first)
        xy = lemma2_points(origin_xy, xy, problem.radii_m[list(heads), vehicle])
    detour_m = problem.detour_m(vehicle, first, heads)
    return timed_tour(problem, vehicle, first, stops_at(heads, xy), detour_m)


def stops_at(heads: Sequence[int], xy: Floats) -> list[TourStop]:
    """One stop for each run of equal points."""
    if not len(heads):
        return []
    starts = [0, *(np.flatnonzero(np.diff(xy, axis=0).any(axis=1)) + 1)]
    ends = [*starts[1:], len(heads)]
    return [TourStop(xy[a], tuple(map(int, heads[a:b]))) for a, b in zip(starts, ends, strict=True)]


def shared_stops(
    heads: Sequence[int], xy: Floats, centres: Floats, radii_m: Floats
) -> list[TourStop]:
    """Serve each run of heads from one of their points, where one is in range of them all.

    This keeps the order and only leaves points out, so the path gets no longer.
    """
    xy = into_disks(xy, centres, radii_m)
    stops, heads_at, begin = xy @ [1, 1j], centres @ [1, 1j], 0
    while begin < len(xy):
        run = slice(begin, begin + LONGEST_RUN)
        tried = np.flatnonzero(np.abs(stops[run] - heads_at[begin]) <= radii_m[begin])
        tried = np.append(0, tried[:: 1 + len(tried) // POINTS_TRIED])
        serves = np.abs(stops[run][tried, None] - heads_at[run]) <= radii_m[run]
        served = np.logical_and.accumulate(serves, axis=1).sum(axis=1)
        # A point from beyond the run would be out of order.
        served[served <= tried] = 0
        end = begin + max(served.max(), 1)
        xy[begin:end] = xy[begin + tried[served.argmax()]]
        begin = end
    return stops_at(heads, xy)


def within_endurance(problem: Problem, tours: Sequence[Tour], hover: str) -> Solution:
    """These sorties, with any that outlasts its battery cut up."""
    long = [tour.order for tour in tours if not fits(problem, tour)]
    return share_out(problem, [tour for tour in tours if fits(problem, tour)], long, hover)


def share_out(problem: Problem, tours: list[Tour], orders: Sequence[Order], hover: str) -> Solution:
    """Add each (vehicle, first, heads). A head that its UAV cannot serve goes to one that can."""
    left: list[int] = []
    for vehicle, first, heads in orders:
        own, others = _split(problem, vehicle, first, heads, hover)
        tours, left = tours + own, left + others
    for vehicle in range(len(problem.vehicles) if left else 0):
        first = not any(tour.vehicle == vehicle and tour.first for tour in tours)
        own, left = _split(problem, vehicle, first, left, hover)
        tours = tours + own
    if left:
        raise Unreachable(f"no battery is left that lasts to the heads {left} and back", left)
    return schedule(problem, tours)


def _split(
    problem: Problem, vehicle: int, first: bool, heads: Sequence[int], hover: str
) -> tuple[list[Tour], list[int]]:
    """Fly the heads in order, going home when the battery demands. Also those that never fit."""
    able = problem.within_reach[:, vehicle]
    tours, left = [], [head for head in heads if not able[head]]
    waiting = [head for head in heads if able[head]]
    while waiting:
        tour = _longest_start(problem, vehicle, first, waiting, hover)
        if tour is not None:
            tours.append(tour)
            waiting = waiting[len(tour.heads) :]
        elif not (first and problem.vehicles[vehicle].part_used):
            left.append(waiting.pop(0))
            continue
        first = False
    return tours, left


def _longest_start(
    problem: Problem, vehicle: int, first: bool, heads: list[int], hover: str
) -> Tour | None:
    best, fitting, too_many = None, 0, len(heads) + 1
    count = len(heads)
    while fitting + 1 < too_many:
        tour = _tour_through(problem, (vehicle, first, heads[:count]), hover)
        if fits(problem, tour):
            best, fitting = tour, count
        else:
            too_many = count
        count = (fitting + too_many) // 2
    return best

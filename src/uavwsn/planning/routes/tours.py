"""From heads in order to a sortie with hover points, stops and times."""

from collections.abc import Sequence

import numpy as np

from uavwsn.planning.arrays import Floats
from uavwsn.planning.routes.hover import into_disks, lemma2_points, optimal_points
from uavwsn.planning.routes.problem import Problem, Unreachable
from uavwsn.planning.routes.solution import Solution, Stop, Tour, fits, schedule, timed_tour


def tour_through(
    problem: Problem, vehicle: int, first: bool, heads: Sequence[int], hover: str
) -> Tour:
    """The sortie that serves `heads` in this order."""
    uav, heads = problem.vehicles[vehicle], list(heads)
    centres, radii_m = problem.heads_xy[heads], problem.radii_m[heads, vehicle]
    if hover == "overhead":
        xy = centres
    elif hover == "lemma2":
        xy = lemma2_points(uav.origin_xy(first), centres, radii_m)
    else:
        path = np.vstack([uav.origin_xy(first), centres, uav.pad_xy])
        xy = optimal_points(path, np.pad(radii_m, 1))[1:-1]
    stops = shared_stops(heads, xy, centres, radii_m) if hover == "optimal" else stops_at(heads, xy)
    return timed_tour(problem, vehicle, first, stops, problem.detour_m(vehicle, first, heads))


def stops_at(heads: Sequence[int], xy: Floats) -> list[Stop]:
    """One stop for each run of equal points."""
    if not len(heads):
        return []
    starts = [0, *(np.flatnonzero(np.diff(xy, axis=0).any(axis=1)) + 1)]
    ends = [*starts[1:], len(heads)]
    return [Stop(xy[a], tuple(map(int, heads[a:b]))) for a, b in zip(starts, ends, strict=True)]


def shared_stops(heads: Sequence[int], xy: Floats, centres: Floats, radii_m: Floats) -> list[Stop]:
    """Serve each run of heads from one of their points, where one is in range of them all.

    This keeps the order and only leaves points out, so the path gets no longer.
    """
    xy = into_disks(xy, centres, radii_m)
    begin = 0
    while begin < len(xy):
        end, shared = begin + 1, begin
        candidate = begin
        while candidate < len(xy) and _serves(xy[candidate], centres[begin], radii_m[begin]):
            if _serves(xy[candidate], centres[begin:candidate], radii_m[begin:candidate]):
                reach = candidate + 1
                while reach < len(xy) and _serves(xy[candidate], centres[reach], radii_m[reach]):
                    reach += 1
                if reach > end:
                    end, shared = reach, candidate
            candidate = len(xy) if end == len(xy) else candidate + 1
        xy[begin:end] = xy[shared]
        begin = end
    return stops_at(heads, xy)


def _serves(stop_xy: Floats, centres: Floats, radii_m: Floats) -> bool:
    return bool((np.hypot(*(centres - stop_xy).T) <= radii_m).all())


def within_endurance(problem: Problem, tours: Sequence[Tour], hover: str) -> Solution:
    """These sorties, with any that outlasts its battery cut up."""
    long = [(tour.vehicle, tour.first, tour.heads) for tour in tours if not fits(problem, tour)]
    return share_out(problem, [tour for tour in tours if fits(problem, tour)], long, hover)


def share_out(
    problem: Problem,
    tours: list[Tour],
    orders: Sequence[tuple[int, bool, Sequence[int]]],
    hover: str,
) -> Solution:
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
        tour = tour_through(problem, vehicle, first, heads[:count], hover)
        if fits(problem, tour):
            best, fitting = tour, count
        else:
            too_many = count
        count = (fitting + too_many) // 2
    return best

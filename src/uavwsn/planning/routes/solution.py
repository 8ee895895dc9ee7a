"""Routes with their stops and times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.routes.problem import Problem

# A vehicle, whether this is its first sortie, and the heads in order.
Order = tuple[int, bool, Sequence[int]]


@dataclass(frozen=True, eq=False)
class TourStop:
    xy: Floats
    heads: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Tour:
    """One sortie, from the pad or from where the UAV is, through its stops to the pad."""

    vehicle: int
    # Flown on the battery that the UAV has now; in the air, if that is where it is.
    first: bool
    stops: tuple[TourStop, ...]
    length_m: float
    detour_m: float
    duration_s: float
    start_s: float = 0.0

    @property
    def heads(self) -> list[int]:
        return [head for stop in self.stops for head in stop.heads]

    @property
    def order(self) -> Order:
        return self.vehicle, self.first, self.heads

    @property
    def points(self) -> Floats:
        """The hover point of each head."""
        return np.array([stop.xy for stop in self.stops for _ in stop.heads]).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Solution:
    tours: tuple[Tour, ...]

    @property
    def makespan_s(self) -> float:
        return max((tour.start_s + tour.duration_s for tour in self.tours), default=0.0)

    @property
    def total_s(self) -> float:
        return sum(tour.duration_s for tour in self.tours)

    def tours_of(self, vehicle: int) -> list[Tour]:
        return [tour for tour in self.tours if tour.vehicle == vehicle]


def path_m(xy: Floats) -> float:
    return float(np.hypot(*np.diff(xy, axis=0).T).sum())


def timed_tour(
    problem: Problem, vehicle: int, first: bool, stops: Sequence[TourStop], detour_m: float
) -> Tour:
    uav = problem.vehicles[vehicle]
    path = np.array([uav.origin_xy(first), *(stop.xy for stop in stops), uav.pad_xy])
    length_m = path_m(path) + detour_m
    hold_s = float(problem.hold_s[[head for stop in stops for head in stop.heads]].sum())
    duration_s = uav.duration_s(first, length_m, hold_s, len(stops))
    return Tour(vehicle, first, tuple(stops), length_m, detour_m, duration_s)


def fits(problem: Problem, tour: Tour) -> bool:
    """Whether a tour fits its battery. One without stops only flies home, so it always does."""
    limit_s = problem.vehicles[tour.vehicle].limit_s(tour.first)
    return not tour.stops or tour.duration_s <= limit_s + 1e-6


def schedule(problem: Problem, tours: Sequence[Tour]) -> Solution:
    """Chain each UAV's sorties, with a battery swap before each but the first."""
    chained = []
    for index, uav in enumerate(problem.vehicles):
        own = [tour for tour in tours if tour.vehicle == index and tour.stops]
        own.sort(key=lambda tour: not tour.first)
        if uav.airborne and not (own and own[0].first):
            own.insert(0, timed_tour(problem, index, True, [], problem.detour_m(index, True, [])))
        if own and not uav.part_used:
            own = [replace(tour, first=place == 0) for place, tour in enumerate(own)]
        clock_s = uav.ready_s
        for tour in own:
            if not tour.first:
                clock_s += uav.swap_s
            chained.append(replace(tour, start_s=clock_s))
            clock_s += tour.duration_s
    return Solution(tuple(chained))


def spread_m(problem: Problem, solution: Solution) -> float:
    """The standard deviation of the distances that the UAVs fly."""
    flown_m = np.zeros(len(problem.vehicles))
    for tour in solution.tours:
        flown_m[tour.vehicle] += tour.length_m
    return float(flown_m.std())


def is_fair(problem: Problem, solution: Solution) -> bool:
    return problem.fairness_m is None or spread_m(problem, solution) <= problem.fairness_m

"""Prioritised heads first: each goes to the UAV that can be there soonest.

The other heads are then routed as if the UAVs were in the air where those errands end.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.routes.hover import into_disks
from uavwsn.planning.routes.parts import Part
from uavwsn.planning.routes.problem import Problem, Search, Unreachable, Vehicle
from uavwsn.planning.routes.solution import Solution, Tour, schedule, timed_tour
from uavwsn.planning.routes.tours import stops_at


@dataclass(frozen=True)
class _Errand:
    """A sortie as far as its last prioritised head."""

    problem: Problem
    vehicle: int
    first: bool
    start_s: float
    flown_s: float = 0.0
    heads: list[int] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)

    @property
    def uav(self) -> Vehicle:
        return self.problem.vehicles[self.vehicle]

    @property
    def place(self) -> int:
        return self.heads[-1] if self.heads else self.problem.origin_place(self.vehicle, self.first)

    def onward(self, heads: Ints) -> tuple[Floats, Floats, Floats]:
        """For each head: the stop, the flight time when done there, and the time of day then."""
        problem, uav = self.problem, self.uav
        here = self.points[-1] if self.heads else uav.origin_xy(self.first)
        radii_m = problem.radii_m[heads, self.vehicle]
        xy = into_disks(np.tile(here, (len(heads), 1)), problem.heads_xy[heads], radii_m)
        there_m, home_m = np.hypot(*(xy - here).T), np.hypot(*(xy - uav.pad_xy).T)
        if problem.extra_m is not None:
            there_m += problem.extra_m[self.place, heads]
            home_m += problem.extra_m[problem.pad_place(self.vehicle), heads]
        flown_s = self.flown_s + there_m / uav.speed_mps + uav.stop_s + problem.hold_s[heads]
        fixed_s = uav.fixed_s(self.first)
        possible = flown_s + home_m / uav.speed_mps + fixed_s <= uav.limit_s(self.first)
        done_s = self.start_s + flown_s + max(fixed_s - uav.landing_s, 0)
        return xy, flown_s, np.where(possible & ~np.isnan(radii_m), done_s, np.inf)

    def tour(self, rest: Tour | None = None) -> Tour:
        detour_m = self.problem.detour_m(self.vehicle, self.first, self.heads)
        stops = stops_at(self.heads, np.array(self.points))
        if rest is not None:
            if self.problem.extra_m is not None:
                detour_m -= self.problem.extra_m[self.place, self.problem.pad_place(self.vehicle)]
            detour_m, stops = detour_m + rest.detour_m, [*stops, *rest.stops]
        return timed_tour(self.problem, self.vehicle, self.first, stops, detour_m)

    def after_swap(self) -> "_Errand":
        flies = self.heads or self.uav.airborne
        ready_s = self.start_s + self.uav.swap_s + (self.tour().duration_s if flies else 0)
        return _Errand(self.problem, self.vehicle, False, ready_s)

    def going_on(self) -> Vehicle:
        if not self.heads:
            return self.uav
        return replace(
            self.uav,
            start_xy=self.points[-1],
            ready_s=self.start_s + self.flown_s,
            landing_s=self.uav.fixed_s(self.first),
            first_endurance_s=self.uav.limit_s(self.first) - self.flown_s,
        )


def _dispatch(problem: Problem) -> tuple[list[Tour], list[_Errand]]:
    """The sorties that prioritised heads fill, and each UAV's unfinished one."""
    errands = [_Errand(problem, i, True, uav.ready_s) for i, uav in enumerate(problem.vehicles)]
    waiting, full = np.flatnonzero(problem.priority), []
    while len(waiting):
        options = [*errands, *(errand.after_swap() for errand in errands)]
        offers = [option.onward(waiting) for option in options]
        done_s = np.array([offer[2] for offer in offers])
        choice, index = np.unravel_index(done_s.argmin(), done_s.shape)
        if np.isinf(done_s[choice, index]):
            break
        errand, (xy, flown_s, _) = options[choice], offers[choice]
        if choice >= len(errands):
            full.append(errands[errand.vehicle].tour())
        errands[errand.vehicle] = replace(
            errand,
            flown_s=float(flown_s[index]),
            heads=[*errand.heads, int(waiting[index])],
            points=[*errand.points, xy[index]],
        )
        waiting = np.delete(waiting, index)
    return full, errands


def priority_first(
    problem: Problem, search: Search, solve: Callable[[Problem, Search], Solution]
) -> Solution | None:
    """Serve the prioritised heads first; None if that would leave another out of reach."""
    tours, errands = _dispatch(problem)
    served = {head for tour in tours for head in tour.heads}.union(*(e.heads for e in errands))
    part = Part(
        problem,
        [head for head in range(problem.size) if head not in served],
        {errand.vehicle: errand.going_on() for errand in errands},
        {errand.vehicle: errand.place for errand in errands},
    )
    if len(part.problem.unreachable()):
        return None
    try:
        rest = solve(part.problem, replace(search, warm_start=part.orders(search.warm_start)))
    except Unreachable:
        return None
    for tour in map(part.in_whole, rest.tours):
        errand = errands[tour.vehicle]
        tours.append(errand.tour(tour) if tour.first and errand.heads else tour)
    return schedule(problem, tours)

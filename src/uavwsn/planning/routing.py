"""Runs the route search for real UAVs, and makes its result fit zones, terrain and batteries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uavwsn.model.motion import landing_s, takeoff_s
from uavwsn.planning.airspace import Points
from uavwsn.planning.reach import hold_s
from uavwsn.planning.route import Flyer, Route, Visit
from uavwsn.planning.routes import Problem, Search, Vehicle, solve
from uavwsn.planning.stops import lone_route, settled
from uavwsn.planning.wording import distance

# Each UAV's routes, in the order it flies them.
Chains = list[list[Route]]

# A generous guess at the detour round the neighbouring pads, out and back.
_ROUND_PADS_M = 30.0
# The table of detours grows with the square of this.
_MOST_STOPS_TO_REORDER = 1000


@dataclass(frozen=True)
class Routing:
    chains: Chains
    interrupted: bool


class Router:
    """Routes the heads that its flyers' Reach objects share."""

    def __init__(self, flyers: Sequence[Flyer], *, use_all: bool) -> None:
        self.flyers, self.use_all = flyers, use_all
        reach = flyers[0].reach
        self.area, self.heads, self.xy = reach.sky.area, reach.heads, reach.xy
        self.holds_s = np.array([hold_s(head, self.area.scenario.radio) for head in self.heads])
        self.priority = np.array([head.priority for head in self.heads], dtype=bool)
        self.vehicles = [_vehicle(flyer) for flyer in flyers]
        self.radii_m = np.column_stack(
            [f.reach.radii_m if f.takes_heads else np.full(len(self.xy), np.nan) for f in flyers]
        )
        if self.area.scenario.planning.hover == "overhead":
            self.radii_m *= 0
        # Heads that are simply too far, and heads that zones, terrain or the radio rule out.
        self.too_far: dict[int, str] = {}
        self.unservable: dict[int, str] = {}
        self._find_unserved()
        self.served = np.flatnonzero(np.isfinite(self.radii_m).any(axis=1))

    def route(self, search: Search) -> Routing:
        """`search.warm_start` numbers the heads as `self.heads` does."""
        obstructed = not self.area.airspace.unlimited
        if obstructed and search.time_limit_s:
            search = replace(search, time_limit_s=search.time_limit_s / 2)
        best = self._by_disks(search)
        if obstructed and not best.interrupted:
            best = self._reordered(best, search)
        chains = [_fitted(chain) for chain in best.chains]
        return replace(best, chains=chains)

    def cost_s(self, chains: Chains) -> float:
        if self.area.scenario.planning.objective == "total":
            return sum(route.duration_s for chain in chains for route in chain)
        swap_s = self.area.scenario.fleet.battery_swap_s
        return max(
            (
                chain[0].flyer.ready_s + sum(r.duration_s + (not r.first) * swap_s for r in chain)
                for chain in chains
                if chain
            ),
            default=0.0,
        )

    def _find_unserved(self) -> None:
        audible = np.isfinite(self.radii_m).any(axis=1)
        problem = Problem(self.xy, self.radii_m, self.vehicles, hold_s=self.holds_s)
        self.radii_m[~problem.within_reach] = np.nan
        near = np.isfinite(self.radii_m).any(axis=1)
        if not self.area.airspace.unlimited or any(
            not f.sky.airspace.unlimited for f in self.flyers
        ):
            self._drop_long_detours(problem)
        working = [flyer for flyer in self.flyers if flyer.takes_heads]
        for head in np.flatnonzero(np.isnan(self.radii_m).all(axis=1)).tolist():
            if not working:
                self.unservable[head] = "no UAV is left to fly to it"
            elif not audible[head]:
                self.unservable[head] = working[0].reach.obstacle(head)
            elif near[head]:
                self.unservable[head] = (
                    "the way round the zones and terrain is too long for a battery"
                )
            else:
                lone_s, index = min(
                    (float(np.nan_to_num(problem.lone_s(i, False)[head], nan=math.inf)), i)
                    for i in range(len(self.flyers))
                )
                flyer = self.flyers[index]
                holding = (
                    f", {self.holds_s[head]:.0f} s of it holding" if self.holds_s[head] > 30 else ""
                )
                self.too_far[head] = (
                    f"it is {distance(math.dist(self.xy[head], flyer.sky.pad))} from the pads; "
                    f"a sortie to it takes {lone_s:.0f} s{holding}, and a battery lasts "
                    f"{flyer.limit_s(first=False):.0f} s before its reserve"
                )

    def _drop_long_detours(self, problem: Problem) -> None:
        """A UAV may take a head only if a sortie to it alone fits a fresh battery."""
        for index, flyer in enumerate(self.flyers):
            heads = np.flatnonzero(np.isfinite(self.radii_m[:, index]))
            limit_s, speed_mps = flyer.limit_s(first=False), flyer.sky.uav.speed_mps
            if self.area.airspace.unlimited:
                doubtful = problem.lone_s(index, False)[heads] > 0.9 * limit_s
            else:
                spots = np.array([flyer.reach.spots(h)[0] for h in heads]).reshape(-1, 2)
                way_m = flyer.sky.airspace.distances_m(flyer.sky.pad[None], spots)[0]
                lone_s = 2 * way_m / speed_mps + self.holds_s[heads] + self.vehicles[index].sortie_s
                doubtful = lone_s > (0.4 if self.area.terrain else 0.8) * limit_s
            for head in heads[doubtful].tolist():
                if lone_route(flyer, False, head).overrun_s:
                    self.radii_m[head, index] = np.nan

    def _problem(self, xy: Points, radii_m: Points, **more: object) -> Problem:
        settings = self.area.scenario.planning
        return Problem(
            xy,
            radii_m,
            objective=settings.objective,
            use_all=self.use_all,
            fairness_m=settings.fairness_m if self.use_all else None,
            **more,  # type: ignore[arg-type]
        )

    def _by_disks(self, search: Search) -> Routing:
        """The search proper, which sees coverage disks and straight legs."""
        served = self.served
        place = {head: i for i, head in enumerate(served.tolist())}
        if search.warm_start:
            warm = [[[place[h] for h in s if h in place] for s in v] for v in search.warm_start]
            search = replace(search, warm_start=warm)
        problem = self._problem(
            self.xy[served],
            self.radii_m[served],
            vehicles=self.vehicles,
            hold_s=self.holds_s[served],
            priority=self.priority[served],
        )
        solution = solve(problem, search)
        chains: Chains = [[] for _ in self.flyers]
        for tour in solution.tours:
            visits = [Visit(s.xy, tuple(served[list(s.heads)].tolist())) for s in tour.stops]
            route = Route(self.flyers[tour.vehicle], tour.first, tuple(visits))
            chains[tour.vehicle].append(settled(route, shorten=_free_hover(search)))
        return Routing(chains, solution.interrupted)

    def _reordered(self, routing: Routing, search: Search) -> Routing:
        """Order and share out the stops again, this time with the true way between each two."""
        routes = [route for chain in routing.chains for route in chain]
        visits = [visit for route in routes for visit in route.visits]
        if not 0 < len(visits) <= _MOST_STOPS_TO_REORDER:
            return routing
        airspace = self.area.airspace.around(self.flyers[0].sky.pad)
        ends = [f.sky.pad for f in self.flyers] + [f.origin(first=True) for f in self.flyers]
        points = np.array([airspace.nearest(xy) for xy in (*(v.xy for v in visits), *ends)])
        extra_m = airspace.distances_m(points, points) - np.linalg.norm(
            points[:, None] - points, axis=2
        )
        if extra_m.max() < 1 and not any(route.overrun_s for route in routes):
            return routing
        numbers = iter(range(len(visits)))
        warm = [[[next(numbers) for _ in r.visits] for r in chain] for chain in routing.chains]
        problem = self._problem(
            points[: len(visits)],
            np.array([0 * self.radii_m[list(visit.heads)].sum(axis=0) for visit in visits]),
            vehicles=[self._slowed(index, routes) for index in range(len(self.flyers))],
            hold_s=[self.holds_s[list(visit.heads)].sum() for visit in visits],
            priority=[self.priority[list(visit.heads)].any() for visit in visits],
            extra_m=extra_m,
        )
        if len(problem.unreachable()):
            return routing
        solution = solve(problem, replace(search, warm_start=warm))
        chains: Chains = [[] for _ in self.flyers]
        for tour in solution.tours:
            route = Route(
                self.flyers[tour.vehicle], tour.first, tuple(visits[i] for i in tour.heads)
            )
            chains[tour.vehicle].append(
                settled(route, shorten=_free_hover(search), everywhere=True)
            )
        better = min(routing.chains, chains, key=lambda c: self.cost_s(list(map(_fitted, c))))
        return Routing(better, solution.interrupted)

    def _slowed(self, index: int, routes: Sequence[Route]) -> Vehicle:
        """The vehicle, slower by what corners and climbs cost on the routes found so far."""
        flown_s = plain_s = 0.0
        for route in routes:
            vehicle = self.vehicles[self.flyers.index(route.flyer)]
            fixed_s = vehicle.fixed_s(route.first) + self.holds_s[route.heads].sum()
            flown_s += route.duration_s - fixed_s - vehicle.stop_s * len(route.visits)
            plain_s += route.length_m / vehicle.speed_mps
        slower = max(1.02 * flown_s / plain_s, 1.02) if plain_s > 1 else 1
        return replace(self.vehicles[index], speed_mps=self.vehicles[index].speed_mps / slower)


def _free_hover(search: Search) -> bool:
    """The paper's hover points stay where its rule puts them, as far as they serve."""
    return search.hover == "optimal" or (search.hover is None and search.method == "memetic")


def _vehicle(flyer: Flyer) -> Vehicle:
    sky, fleet = flyer.sky, flyer.sky.area.scenario.fleet
    speed_mps, height_m = sky.uav.speed_mps, float(sky.height_m(sky.pad))
    halt_s = speed_mps / fleet.dynamics.acceleration_mps2
    round_pads_s = 0 if sky.airspace.unlimited else 2 * halt_s + _ROUND_PADS_M / speed_mps
    home_s = halt_s + round_pads_s + landing_s(height_m, fleet.dynamics)
    return Vehicle(
        pad_xy=sky.pad,
        speed_mps=speed_mps,
        endurance_s=flyer.limit_s(first=False),
        stop_s=halt_s,
        sortie_s=takeoff_s(height_m, fleet.dynamics) + home_s,
        swap_s=fleet.battery_swap_s,
        ready_s=flyer.ready_s,
        start_xy=None if flyer.position is None else flyer.position[:2],
        landing_s=flyer.to_layer_s + home_s,
        first_endurance_s=None if flyer.endurance_left_s is None else flyer.limit_s(first=True),
    )


def _fitted(chain: Sequence[Route]) -> list[Route]:
    """What a detour pushes beyond the battery goes into a sortie of its own."""
    fitted, waiting = [], list(reversed(chain))
    while waiting:
        route, spilt = waiting.pop(), list[Visit]()
        while route.overrun_s:
            *kept, last = route.visits
            if (
                len(route.heads) == 1
                and route.flyer.limit_s(route.first) == route.flyer.limit_s(False)
                and not route.airborne
            ):
                route = lone_route(route.flyer, route.first, last.heads[0])
                break
            if not kept and len(last.heads) > 1:
                kept, last = (
                    [last._replace(heads=last.heads[:-1])],
                    last._replace(heads=last.heads[-1:]),
                )
            route, spilt = replace(route, visits=tuple(kept)), [last, *spilt]
        if route.visits or route.airborne:
            fitted.append(route)
        if spilt:
            waiting.append(Route(route.flyer, False, tuple(spilt)))
    return fitted

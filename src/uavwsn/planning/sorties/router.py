"""Runs the route search, and makes its result fit zones, terrain, wind and batteries."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from uavwsn.model.objective import objective_s
from uavwsn.model.site import HeadsByUav
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.routes import Problem, Search, TourStop, Unreachable, solve
from uavwsn.planning.routes.problem import HeadOrders
from uavwsn.planning.routes.solution import timed_tour
from uavwsn.planning.sorties.eligibility import Eligibility
from uavwsn.planning.sorties.hover_points import lone_draft, settled
from uavwsn.planning.sorties.rate_stops import quickest
from uavwsn.planning.sorties.sortie_draft import DraftStop, SortieDraft
from uavwsn.planning.sorties.windage import two_way_stretch

# Each UAV's routes, in the order it flies them.
Chains = list[list[SortieDraft]]

# The table of detours grows with the square of this.
_MOST_STOPS_TO_REORDER = 1000
# How often the stops are shared anew for a sortie that outlasts its battery.
_REPAIRS = 2
# The share of the search's time that each repair gets.
_REPAIR_SHARE = 0.05


class TimedSortie(Protocol):
    @property
    def first(self) -> bool:
        """Whether it is flown on the battery that the UAV has now."""

    @property
    def duration_s(self) -> float: ...


@dataclass(frozen=True)
class Routing:
    chains: Chains
    # Whether a sortie was parted to fit the autopilot.
    parted: bool = False
    # The order that the user's solver gave.
    given: HeadsByUav | None = None

    @property
    def drafts(self) -> list[SortieDraft]:
        return [draft for chain in self.chains for draft in chain]

    @property
    def overruns(self) -> bool:
        return any(draft.overrun_s for draft in self.drafts)


class Router:
    def __init__(self, job: Eligibility, *, whole_fleet: bool, timed_stops: bool = False) -> None:
        """With `whole_fleet` every UAV flies, and the fairness threshold applies.

        With `timed_stops`, each stop is moved for the least expected time.
        """
        self._timed_stops = timed_stops
        self._job = job
        self._whole_fleet = whole_fleet
        self._scenario = job.area.scenario
        # The fairness threshold is on distances, which the wind must not stretch.
        fair = whole_fleet and self._scenario.planning.fairness_m is not None
        self._stretched = job.is_windy and not fair
        self._uneven = self._stretched or not job.area.airspace.unlimited

    def solve(self, search: Search) -> Routing:
        """`search.warm_start` numbers the heads as the job does."""
        if search.solver:
            routing = self._by_disks_for_most(search)
            best = [_fitted_in_order(chain) for chain in routing.chains]
        else:
            routing = self._searched(search)
            best = routing.chains
        parted = any(draft.excess_items for chain in best for draft in chain)
        if parted:
            best = [within_limits(chain) for chain in best]
        if self._timed_stops and not search.budget.cancelled:
            thorough = self._whole_fleet
            may_turn = not search.solver
            best = [
                [quickest(draft, thorough=thorough, may_turn=may_turn) for draft in chain]
                for chain in best
            ]
        self._job.give_up(sorted(set(self._job.served) - _heads_of(best)))
        return Routing(best, parted, routing.given)

    def _searched(self, search: Search) -> Routing:
        """The best of several tries, with every sortie within its battery."""
        if self._uneven:
            search = search.shortened(0.5)
        tries = [self._by_disks_for_most(search)]
        if self._uneven and not search.budget.cancelled:
            tries.append(self._reordered(tries[-1], search))
        # A sortie that overruns by a second would cost a battery swap, so share the stops anew.
        for _ in range(_REPAIRS):
            if tries[-1].overruns and not search.budget.cancelled:
                tries.append(self._reordered(tries[-1], search.shortened(_REPAIR_SHARE)))
        fitted = [[_fitted(chain) for chain in routing.chains] for routing in tries]
        return Routing(min(fitted, key=self._rank))

    def objective_s(self, chains: Sequence[Sequence[TimedSortie]]) -> float:
        """The objective of each UAV's sorties, if none has to wait for another UAV."""
        return objective_s(
            self._scenario.planning.objective,
            durations_s=[sortie.duration_s for chain in chains for sortie in chain],
            ends_s=[
                uav.finish_s([(sortie.first, sortie.duration_s) for sortie in chain])
                for uav, chain in zip(self._job.uavs, chains, strict=True)
            ],
        )

    def _rank(self, chains: Chains) -> tuple[int, float]:
        """Least for the routes that serve most heads, and among those for the quickest."""
        return -len(_heads_of(chains)), self.objective_s(chains)

    def _by_disks_for_most(self, search: Search) -> Routing:
        """Search, giving up heads that fit an airborne UAV's battery singly but not together."""
        while True:
            try:
                return self._by_disks(search)
            except Unreachable as error:
                self._job.give_up([self._job.served[number] for number in error.heads])

    def _by_disks(self, search: Search) -> Routing:
        """The search proper, which sees coverage disks and straight legs."""
        job = self._job
        number = {head: i for i, head in enumerate(job.served)}
        if search.warm_start:
            warm = [[[number[h] for h in s if h in number] for s in v] for v in search.warm_start]
            search = replace(search, warm_start=warm)
        stops = [DraftStop(job.xy[head], (head,)) for head in job.served]
        problem = self._problem(stops, job.radii_m[job.served])
        solution = solve(problem, search)
        chains: Chains = [[] for _ in job.uavs]
        for tour in solution.tours:
            stops = [DraftStop(s.xy, tuple(job.served[i] for i in s.heads)) for s in tour.stops]
            draft = SortieDraft(job.uavs[tour.vehicle], tour.first, tuple(stops))
            if search.solver:
                # No later try will move these stops for the wind and the detours.
                draft = settled(draft, shorten=_free_hover(search), everywhere=self._uneven)
            else:
                draft = _best_way_round(settled(draft, shorten=_free_hover(search)))
            chains[tour.vehicle].append(draft)
        if not search.solver:
            return Routing(chains)
        orders = zip(problem.uav_ids, search.solver(problem), strict=True)
        given = {uav: tuple(problem.head_ids[head] for head in order) for uav, order in orders}
        return Routing(chains, given=given)

    def _reordered(self, routing: Routing, search: Search) -> Routing:
        """Order and share out the stops again, this time with the true way between each two."""
        job = self._job
        stops = [stop for draft in routing.drafts for stop in draft.stops]
        unlimited = job.area.airspace.unlimited
        too_many = len(stops) > _MOST_STOPS_TO_REORDER
        if not stops or (too_many and not unlimited):
            return routing
        even = too_many or (unlimited and not self._stretched)
        detours_m = None if even else self._detours_m(stops)
        if not (routing.overruns or (detours_m is not None and detours_m.max() > 1)):
            return routing
        # The stops stay where they are. NaN is kept, for a UAV that cannot serve one.
        radii_m = np.array([0 * job.radii_m[list(stop.heads)].sum(axis=0) for stop in stops])
        numbers = iter(range(len(stops)))
        warm = [[[next(numbers) for _ in r.stops] for r in chain] for chain in routing.chains]
        plain = self._problem(stops, radii_m, detours_m)
        problem = self._problem(stops, radii_m, detours_m, self._unseen_s(plain, routing, warm))
        try:
            solution = solve(problem, replace(search, warm_start=warm))
        except Unreachable:
            return routing
        chains: Chains = [[] for _ in job.uavs]
        for tour in solution.tours:
            draft = SortieDraft(
                job.uavs[tour.vehicle], tour.first, tuple(stops[i] for i in tour.heads)
            )
            draft = settled(draft, shorten=_free_hover(search), everywhere=True)
            chains[tour.vehicle].append(_best_way_round(draft))
        return Routing(chains)

    def _problem(
        self,
        stops: Sequence[DraftStop],
        radii_m: Points,
        detours_m: Points | None = None,
        more_s: Points | float = 0,
    ) -> Problem:
        job = self._job
        settings = self._scenario.planning
        return Problem(
            np.array([stop.xy for stop in stops]).reshape(-1, 2),
            radii_m,
            job.vehicles,
            hold_s=np.add([sum(job.holds_s[h] for h in stop.heads) for stop in stops], more_s),
            priority=[any(job.heads[head].priority for head in stop.heads) for stop in stops],
            extra_m=detours_m,
            objective=settings.objective,
            use_all=self._whole_fleet,
            fairness_m=settings.fairness_m if self._whole_fleet else None,
            head_ids=[job.heads[stop.heads[0]].id for stop in stops],
            uav_ids=[uav.spec.id for uav in job.uavs],
        )

    def _detours_m(self, stops: Sequence[DraftStop]) -> Points:
        """What obstacles and wind add between any two of the stops, the pads and the starts."""
        uavs = self._job.uavs
        airspace = self._job.area.airspace.around(uavs[0].finder.pad)
        ends = [uav.finder.pad for uav in uavs] + [uav.origin(first=True) for uav in uavs]
        points = np.array([airspace.nearest(xy) for xy in (*(v.xy for v in stops), *ends)])
        steps = points[:, None] - points
        ways_m = airspace.distances_m(points, points)
        if self._stretched:
            ways_m *= two_way_stretch(self._job.flight_times, steps)
        return ways_m - np.linalg.norm(steps, axis=2)

    def _unseen_s(self, problem: Problem, routing: Routing, orders: HeadOrders) -> Points:
        """For each stop, its share of the corners and climbs that the search does not count."""
        unseen_s = np.zeros(problem.size)
        for index, (chain, sorties) in enumerate(zip(routing.chains, orders, strict=True)):
            for draft, order in zip(chain, sorties, strict=True):
                stops = [TourStop(problem.heads_xy[i], (i,)) for i in order]
                detour_m = problem.detour_m(index, draft.first, order)
                seen_s = timed_tour(problem, index, draft.first, stops, detour_m).duration_s
                unseen_s[list(order)] = max(draft.duration_s - seen_s, 0) / max(len(order), 1)
        # No stop may look too far for a sortie of its own, and so be refused.
        spare_s = [v.endurance_s - problem.lone_s(i, False) for i, v in enumerate(problem.vehicles)]
        return np.maximum(np.minimum(unseen_s, np.fmax.reduce(spare_s) - 0.01), -problem.hold_s)


def _free_hover(search: Search) -> bool:
    """Whether stops may move to shorten a sortie. Those of the paper's rule may not."""
    return search.hover == "optimal" or (search.hover is None and search.method == "memetic")


def _heads_of(chains: Chains) -> set[int]:
    return {head for chain in chains for draft in chain for head in draft.heads}


def _best_way_round(draft: SortieDraft) -> SortieDraft:
    """The sortie or its reverse, which differ in a wind."""
    heads = draft.uav.coverage.heads
    if not draft.uav.flight_time.feels_wind or any(heads[h].priority for h in draft.heads):
        return draft
    reverse = replace(draft, stops=draft.stops[::-1])
    return reverse if reverse.duration_s < draft.duration_s - 0.1 else draft


def within_limits(chain: Sequence[SortieDraft]) -> list[SortieDraft]:
    """The chain as sorties that each fit a battery and the autopilot."""
    return _fitted([part for draft in _fitted(chain) for part in _parted(draft)])


def _fitted(chain: Sequence[SortieDraft]) -> list[SortieDraft]:
    """The chain with a further sortie for whatever a detour or the wind pushes beyond a battery.

    A head that then fits no sortie, since only the one in the air could reach it, is left out.
    """
    fitted = []
    waiting = list(reversed(chain))
    while waiting:
        draft, spilt = _trimmed(waiting.pop())
        if (draft.stops or draft.airborne) and not draft.overrun_s:
            fitted.append(draft)
        if spilt:
            waiting.append(SortieDraft(draft.uav, False, spilt))
    return fitted


def _fitted_in_order(chain: Sequence[SortieDraft]) -> list[SortieDraft]:
    """As `_fitted`, but what is pushed beyond a battery begins the next sortie."""
    drafts = []
    spilt = tuple[DraftStop, ...]()
    for draft in chain[:-1]:
        draft, spilt = _trimmed(replace(draft, stops=(*spilt, *draft.stops)))
        drafts.append(draft)
    drafts += [replace(last, stops=(*spilt, *last.stops)) for last in chain[-1:]]
    return _fitted(drafts)


def _parted(draft: SortieDraft) -> list[SortieDraft]:
    """The sortie as several whose missions each fit the autopilot, as far as single stops do."""
    stops = draft.stops
    if not (draft.excess_items and stops[1:]):
        return [draft]

    def is_too_long(stop_count: int) -> bool:
        return bool(replace(draft, stops=stops[:stop_count]).excess_items)

    count = bisect(range(2, len(stops)), False, key=is_too_long)
    rest = SortieDraft(draft.uav, False, stops[count + 1 :])
    return [replace(draft, stops=stops[: count + 1]), *_parted(rest)]


def _trimmed(draft: SortieDraft) -> tuple[SortieDraft, tuple[DraftStop, ...]]:
    """As much of the sortie as fits its battery, and the stops that are left over."""
    uav = draft.uav
    spilt = tuple[DraftStop, ...]()
    fresh = not draft.airborne and uav.limit_s(draft.first) == uav.limit_s(first=False)
    while draft.overrun_s:
        *kept, last = draft.stops
        if fresh and len(draft.heads) == 1:
            return lone_draft(uav, draft.first, last.heads[0]), spilt
        if not kept and len(last.heads) > 1:
            kept = [DraftStop(last.xy, last.heads[:-1])]
            last = DraftStop(last.xy, last.heads[-1:])
        draft = replace(draft, stops=tuple(kept))
        spilt = (last, *spilt)
    return draft, spilt

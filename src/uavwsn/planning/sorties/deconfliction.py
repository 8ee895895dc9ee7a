"""Keeps UAVs apart in time wherever their routes do not keep them apart in space."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from uavwsn.model.legs import STRAY_M, encounters, legs_of, project
from uavwsn.model.plan import Sortie
from uavwsn.model.scenario import FleetSettings
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.sorties.trajectory import Trajectory

# Each UAV may be early or late by this much, plus a share of the time it has flown.
SLACK_S = 5.0
SLACK_SHARE = 0.05


@dataclass(frozen=True)
class ScheduledSortie:
    """A sortie on the clock of the plan being made."""

    sortie: Sortie
    trajectory: Trajectory
    start_s: float = 0
    # Already under way, so it cannot be put off.
    fixed: bool = False

    @property
    def end_s(self) -> float:
        return self.start_s + self.trajectory.duration_s

    @property
    def timed_sortie(self) -> Sortie:
        return self.sortie.model_copy(update={"start_s": self.start_s})


class Pass(NamedTuple):
    distance_m: float
    time_s: float
    sorties: tuple[Sortie, Sortie]


def staggered(
    chains: Sequence[Sequence[ScheduledSortie]], fleet: FleetSettings
) -> list[ScheduledSortie]:
    """Start each sortie as early as is safe, and no earlier than its own `start_s`."""
    timed: list[list[ScheduledSortie]] = [[] for _ in chains]
    placed: list[ScheduledSortie] = []
    # Among those ready together the longest chain goes first, as it sets the mission time.
    queue = [
        (not chain[0].fixed, chain[0].start_s, -sum(f.trajectory.duration_s for f in chain), index)
        for index, chain in enumerate(chains)
        if chain
    ]
    heapq.heapify(queue)
    while queue:
        _, ready_s, rank, index = heapq.heappop(queue)
        scheduled = replace(chains[index][len(timed[index])], start_s=ready_s)
        if not scheduled.fixed:
            scheduled = replace(scheduled, start_s=_first_safe_start_s(scheduled, placed, fleet))
        placed.append(scheduled)
        timed[index].append(scheduled)
        if len(timed[index]) < len(chains[index]):
            following = chains[index][len(timed[index])]
            ready_s = max(scheduled.end_s + fleet.battery_swap_s, following.start_s)
            heapq.heappush(queue, (True, ready_s, rank, index))
    return [scheduled for chain in timed for scheduled in chain]


def closest_pass(schedule: Sequence[ScheduledSortie]) -> Pass | None:
    """The least distance between two UAVs in the air, if all keep to their times."""
    passes = [
        _pass(a, b)
        for a, b in combinations(schedule, 2)
        if a.sortie.uav != b.sortie.uav and max(a.start_s, b.start_s, 0) < min(a.end_s, b.end_s)
    ]
    return min(passes, key=lambda found: found.distance_m, default=None)


def _pass(a: ScheduledSortie, b: ScheduledSortie) -> Pass:
    times_s = np.union1d(a.start_s + a.trajectory.times_s, b.start_s + b.trajectory.times_s)
    times_s = np.unique(times_s.clip(max(a.start_s, b.start_s, 0), min(a.end_s, b.end_s)))
    # Between these times both fly straight, so the one moves straight as seen from the other.
    relative = a.trajectory.at(times_s - a.start_s) - b.trajectory.at(times_s - b.start_s)
    apart_m = project(np.zeros(3), legs_of(relative)).distances_m
    least = int(np.argmin(apart_m))
    return Pass(float(apart_m[least]), float(times_s[least]), (a.sortie, b.sortie))


def _first_safe_start_s(
    scheduled: ScheduledSortie, placed: Sequence[ScheduledSortie], fleet: FleetSettings
) -> float:
    barred = [
        span
        for other in placed
        if other.sortie.uav != scheduled.sortie.uav
        and other.end_s + _slack_s(other.trajectory.duration_s) + SLACK_S > scheduled.start_s
        for span in _barred_starts_s(
            scheduled.trajectory, other, fleet.separation_m + STRAY_M
        ).tolist()
    ]
    start_s = math.ceil(scheduled.start_s)
    for from_s, to_s in sorted(barred):
        if from_s < start_s < to_s:
            start_s = math.ceil(to_s)
    return float(start_s)


def _barred_starts_s(own: Trajectory, other: ScheduledSortie, within_m: float) -> Points:
    """The spans of start times that could put both on the same stretch at once."""
    met = encounters(legs_of(own.points), legs_of(other.trajectory.points), within_m)
    mine = _windows_s(own, met.legs[0], met.shares[0])
    theirs = _windows_s(other.trajectory, met.legs[1], met.shares[1]) + other.start_s
    return theirs - mine[:, ::-1]


def _windows_s(trajectory: Trajectory, legs: np.ndarray, shares: Points) -> Points:
    """From the earliest that the UAV may enter each stretch to the latest that it may leave."""
    times_s = trajectory.times_s[legs, None] + shares * np.diff(trajectory.times_s)[legs, None]
    return times_s + (SLACK_S + SLACK_SHARE * times_s) * (-1, 1)


def _slack_s(flown_s: float) -> float:
    return SLACK_S + SLACK_SHARE * flown_s

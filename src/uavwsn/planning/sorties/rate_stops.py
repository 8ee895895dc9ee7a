"""Moves each stop to where flight and transfer together take least, counting data on the way."""

import math
from dataclasses import replace

import numpy as np

from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.sorties.expected_time import Pickups, Rehearsal
from uavwsn.planning.sorties.sortie_draft import SortieDraft

# What a second of the planned time counts beside one of the expected. The first allows for fades,
# and the others are for a sortie that would otherwise outlast its battery.
_PLANNED_WEIGHTS = (0.1, 0.5, 3.0)
# How many further stops a move is judged over.
_LOOK_AHEAD = 3
# For one stop, and for a sortie, where less is within the error of the model.
_LEAST_GAIN_S, SURE_GAIN_S = 0.1, 3.0
_BEARINGS = np.linspace(0, 2 * math.pi, 16, endpoint=False)
_RING = np.column_stack((np.cos(_BEARINGS), np.sin(_BEARINGS)))
# For each sweep, how far from the stop others are tried, as shares of the head's range.
_STEPS = ((0.15,), (0.08, 0.2), (0.02, 0.06))


def quickest(draft: SortieDraft, *, thorough: bool, may_turn: bool = True) -> SortieDraft:
    """With the same heads at each stop. It still fits its battery and its autopilot."""
    if not draft.stops:
        return draft
    ways = [draft]
    # Data moves on the way to a stop and not from it, so the way round matters.
    is_urgent = any(draft.uav.coverage.heads[head].priority for head in draft.heads)
    if thorough and may_turn and not is_urgent:
        ways.append(replace(draft, stops=draft.stops[::-1]))
    moved = (_fitting(way, draft, len(_STEPS) if thorough else 1) for way in ways)
    best = min(moved, key=lambda way: way.expected_s)
    return best if best.expected_s < draft.expected_s - SURE_GAIN_S else draft


def _fitting(way: SortieDraft, draft: SortieDraft, sweeps: int) -> SortieDraft:
    for weight in _PLANNED_WEIGHTS:
        moved = way
        for sweep in range(sweeps):
            moved = _swept(moved, weight, sweep)
        if not moved.overrun_s and moved.excess_items.keys() <= draft.excess_items.keys():
            return moved
    return draft


def _swept(draft: SortieDraft, weight: float, sweep: int) -> SortieDraft:
    coverage, stops = draft.uav.coverage.whole, list(draft.stops)
    sortie = _without_bends(draft.pickups)
    flown, indices = Rehearsal(sortie, coverage.radio.position_error_m), list(sortie.stops)
    ends = [*indices[_LOOK_AHEAD:], *[len(sortie.path) - 1] * _LOOK_AHEAD]
    for number, (stop, index) in enumerate(zip(draft.stops, indices, strict=True)):
        flown.fly_to(index - 1)
        before, after = flown.points[index - 1], flown.points[index + 1]
        places = _places(draft, number, sweep)
        costs_s = flown.times_by_s(places, ends[number])
        for steps in (places - before, after - places):
            speeds_mps = draft.uav.flight_time.ground_speeds_mps(steps)
            costs_s += weight * np.linalg.norm(steps, axis=1) / speeds_mps
        for head in stop.heads:
            away_m = np.linalg.norm(places - coverage.xy[head], axis=1)
            costs_s += weight * coverage.level_holds_s(head, away_m)
        better = np.argsort(costs_s, kind="stable")[: (costs_s < costs_s[0] - _LEAST_GAIN_S).sum()]
        places = places[better]
        places = places[coverage.airspace.clear(before, places)]
        places = places[coverage.airspace.clear(places, after)]
        for head in stop.heads:
            places = places[coverage.serves(head, places)]
        if len(places):
            flown.points[index], stops[number] = places[0], stop._replace(xy=places[0])
    return replace(draft, stops=tuple(stops))


def _places(draft: SortieDraft, number: int, sweep: int) -> Points:
    """The stop itself, places near it, and at first places on the edge of each rate."""
    coverage, stop = draft.uav.coverage.whole, draft.stops[number]
    head = max(stop.heads, key=lambda head: coverage.heads[head].data_bytes)
    range_m = coverage.level_radii_m[head]
    places = [stop.xy + share * range_m * _RING for share in _STEPS[sweep]]
    if sweep == 0:
        radii_m = np.unique(np.round(coverage.rate_edges_m(head) / range_m * 20 - 0.5)) / 20
        places += [coverage.xy[head] + share * range_m * _RING for share in radii_m]
    around = np.vstack(places)
    for head in stop.heads:
        away = around - coverage.xy[head]
        away_m = np.linalg.norm(away, axis=1, keepdims=True) + 1e-9
        around = coverage.xy[head] + away * np.minimum(coverage.level_radii_m[head] / away_m, 1)
    return np.vstack((stop.xy, around))


def _without_bends(sortie: Pickups) -> Pickups:
    """Over terrain a straight leg has points where only its height changes."""
    steps = np.diff(sortie.path[:, :2], axis=0)
    bearings = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
    corners = np.flatnonzero(np.abs(np.diff(bearings)) > 1e-4) + 1
    kept = sorted({0, *corners.tolist(), *sortie.stops, len(steps)})
    stops = {kept.index(index): heads for index, heads in sortie.stops.items()}
    return replace(sortie, path=sortie.path[kept], stops=stops)

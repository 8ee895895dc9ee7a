"""How long a sortie takes when the radio behaves as modelled.

A plan keeps a fade margin, so the gate normally opens well before each stop. The UAV collects on
the way and leaves out the hold; under an open sky it turns to the next stop at once.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from uavwsn.model.flight_time import FlightTime
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.sorties.coverage import HeadCoverage
from uavwsn.planning.sorties.trajectory import Trajectory, trajectory
from uavwsn.radio.coverage import gate_radius_m, radius_at_m
from uavwsn.radio.link import transfer_s

_STEP_S = 0.5
# From the gate opening to the first data, and from the last data to the UAV moving on.
_REACTION_S = 1.0


class _Pickup:
    """The link time that each head still needs. Heads with an open gate share the link."""

    def __init__(
        self, coverage: HeadCoverage, path: Points, stops: Mapping[int, Sequence[int]]
    ) -> None:
        radio, pad_m = coverage.radio, coverage.finder.uav.ground_m
        served = [
            (head, path[index, 2] + pad_m) for index, heads in stops.items() for head in heads
        ]
        heads = [(coverage.heads[head], above_sea_m) for head, above_sea_m in served]
        self.xy = coverage.xy[[head for head, _ in served]].reshape(-1, 2)
        self.stops = np.array([index for index, own in stops.items() for _ in own])
        # At the best rate. Each lower one gives a share of that, out to a radius of its own.
        self.needs_s = np.array([transfer_s(head, radio, math.inf) for head, _ in heads])
        self._joins_s = np.full(len(heads), radio.join_s + radio.sleep_s / 2)
        powers_dbm = sorted({rate.from_dbm for rate in radio.rates})
        rates_bps = [radio.rate_at_bps(dbm) for dbm in (-math.inf, *powers_dbm)]
        self._speeds = np.array(rates_bps) / radio.best_rate_bps
        self._rings_m = np.array(
            [
                [
                    radius_at_m(radio, dbm - h.offset_db, round(up_m - h.ground_m))
                    for dbm in powers_dbm
                ]
                for h, up_m in heads
            ]
        ).reshape(len(heads), len(powers_dbm))
        self.radii_m = np.array(
            [
                gate_radius_m(radio, round(up_m - h.ground_m), max(h.offset_db, 0))
                for h, up_m in heads
            ]
        )

    def left_s(self, stop: int) -> float:
        return float(self.needs_s[self.stops == stop].sum())

    def collect(self, points: Points, step_s: float, until_stop: int | None = None) -> int:
        """Spend `step_s` at each point. Returns how many were flown before that stop was done."""
        pending = np.flatnonzero(self.needs_s > 0)
        open_ = np.linalg.norm(points[:, None] - self.xy[pending], axis=2) < self.radii_m[pending]
        step = -1
        while (later := np.flatnonzero(open_[step + 1 :].any(axis=1))).size:
            step += 1 + int(later[0])
            self._share(points[step], pending[open_[step]], step_s)
            open_[:, self.needs_s[pending] <= 0] = False
            if until_stop is not None and not self.left_s(until_stop):
                return step + 1
        return len(points)

    def hold_s(self, point: Points, stop: int) -> float:
        """Stay until the stop's heads are done, and return how long that took."""
        open_ = (np.linalg.norm(point - self.xy, axis=1) < self.radii_m) | (self.stops == stop)
        own, speeds = (self.stops == stop) & (self.needs_s > 0), self._speeds_at(point)
        needs_s = self.needs_s / speeds
        each_s, joining_s = needs_s[own].max(initial=0), self._joins_s[own].max(initial=0)
        spent_s = np.minimum(needs_s, each_s) * open_
        self.needs_s = (needs_s - spent_s) * speeds
        return float(joining_s + spent_s.sum()) + _REACTION_S * bool(each_s)

    def _speeds_at(self, point: Points) -> Points:
        away_m = np.linalg.norm(point - self.xy, axis=1)
        return self._speeds[(away_m[:, None] < self._rings_m).sum(axis=1)]

    def _share(self, point: Points, heads: np.ndarray, link_s: float) -> None:
        joining = self._joins_s[heads] > 0
        self._joins_s[heads[joining]] -= link_s
        heads, speeds = heads[~joining], self._speeds_at(point)
        for served, head in enumerate(heads[np.argsort(self.needs_s[heads] / speeds[heads])]):
            needs_s = self.needs_s[head] / speeds[head]
            spent_s = min(needs_s, link_s / (len(heads) - served))
            self.needs_s[head] = (needs_s - spent_s) * speeds[head]
            link_s -= spent_s


def expected_s(
    coverage: HeadCoverage,
    path: Points,
    stops: Mapping[int, Sequence[int]],
    airborne: bool,
    open_sky: bool,
) -> float:
    """The likely duration of a sortie. `stops` gives the heads served at indices of `path`."""
    flight_time, pickup = coverage.finder.flight_time, _Pickup(coverage, path, stops)
    climb_s = 0 if airborne else flight_time.takeoff_s(path[0, 2])
    pickup.collect(path[:1, :2], climb_s / 2)
    if open_sky:
        return climb_s + _cutting_s(flight_time, pickup, path) + flight_time.landing_s(path[-1, 2])
    plain = trajectory(path, dict.fromkeys(stops, 0), flight_time, airborne)
    return plain.duration_s + _holding_s(pickup, plain, path, stops)


def _holding_s(
    pickup: _Pickup, plain: Trajectory, path: Points, stops: Mapping[int, object]
) -> float:
    held_s, left_s = 0.0, plain.arrivals_s[0]
    for stop in stops:
        times_s = np.arange(left_s, plain.arrivals_s[stop], _STEP_S)
        pickup.collect(plain.at(times_s)[:, :2], _STEP_S)
        held_s += pickup.hold_s(path[stop, :2], stop)
        left_s = plain.arrivals_s[stop]
    return held_s


def _cutting_s(flight_time: FlightTime, pickup: _Pickup, path: Points) -> float:
    at, flown_s, heading = path[0, :2], 0.0, np.zeros(2)
    for index, goal in enumerate(path[1:, :2], 1):
        if index < len(path) - 1 and not pickup.left_s(index):
            continue
        length_m = math.dist(at, goal)
        toward = (goal - at) / (length_m or 1)
        steps = math.ceil(flight_time.cruise_s(length_m, toward) / _STEP_S)
        points = np.linspace(at, goal, steps + 1)
        done = pickup.collect(points, _STEP_S, index if index < len(path) - 1 else None)
        last = min(done + round(_REACTION_S / _STEP_S), len(points)) - 1
        # Turning on the move saves the halt if the UAV flies on, and costs a second one if back.
        flown_s -= flight_time.halt_s * float(heading @ toward)
        flown_s += flight_time.leg_s(math.dist(at, points[last]), toward)
        at, heading = points[last], toward * (last < len(points) - 1)
        flown_s += pickup.hold_s(at, index)
    return flown_s

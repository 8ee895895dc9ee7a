"""How long a sortie takes when the radio behaves as modelled.

A plan keeps a fade margin, so the gate normally opens well before each stop. The UAV collects on
the way and leaves out the hold; under an open sky it turns to the next stop at once.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.sorties.coverage import HeadCoverage
from uavwsn.radio.coverage import gate_radius_m, rate_rings_m
from uavwsn.radio.link import transfer_s

_BEARINGS = np.linspace(-math.pi, math.pi, 360, endpoint=False)
_COMPASS = np.column_stack((np.cos(_BEARINGS), np.sin(_BEARINGS)))


@dataclass(frozen=True)
class Pickups:
    """A sortie as the radio sees it. `stops` gives the heads served at indices of `path`."""

    coverage: HeadCoverage
    path: Points
    stops: Mapping[int, Sequence[int]]
    airborne: bool
    open_sky: bool

    def expected_s(self) -> float:
        flight_time = self.coverage.finder.flight_time
        rehearsal = Rehearsal(self)
        rehearsal.fly_to(len(self.path) - 1)
        uav = rehearsal.passage.uav[0]
        if self.open_sky:
            # It cuts corners, so the path that it flies is known only to the rehearsal.
            return self.climb_s + float(uav["time_s"]) + flight_time.landing_s(self.path[-1, 2])
        halts = dict.fromkeys(self.stops, 0.0)
        without_holds = flight_time.timetable(self.path, halts, takes_off=not self.airborne)
        return without_holds.end_s + float(uav["held_s"])

    def leaves_s(self) -> list[float]:
        """When it is done with each stop."""
        rehearsal = Rehearsal(self)
        times_s = []
        for index in self.stops:
            rehearsal.fly_to(index)
            times_s.append(self.climb_s + float(rehearsal.passage.uav[0]["time_s"]))
        return times_s

    @property
    def climb_s(self) -> float:
        return 0 if self.airborne else self.coverage.finder.flight_time.takeoff_s(self.path[0, 2])


class Rehearsal:
    """Flies a sortie leg by leg. Each rate ends `doubt_m` nearer its head than the model says."""

    def __init__(self, sortie: Pickups, doubt_m: float = 0) -> None:
        # Importing Numba takes a while, and input is refused without it.
        from uavwsn.planning.numerics.jit import compile_declared
        from uavwsn.planning.sorties.kernels import passage

        compile_declared()
        coverage = sortie.coverage
        path = sortie.path
        self._kernel = passage
        radio = coverage.radio
        finder = coverage.finder
        served = [(head, index) for index, heads in sortie.stops.items() for head in heads]
        heads = np.zeros(len(served), passage.HEAD)
        links = np.zeros(len(served), passage.LINK)
        rings_m = np.zeros((len(served), len(radio.rate_steps_dbm)))
        for row, (number, index) in enumerate(served):
            head = coverage.heads[number]
            xy = coverage.xy[number]
            height_m = round(path[index, 2] + finder.uav.ground_m - head.ground_m)
            gate_m = gate_radius_m(radio, height_m, max(head.offset_db, 0))
            # Further out, a head that has to be woken is still off.
            gate_m = min(gate_m, coverage.waking.radii_m[number])
            heads[row] = *xy, max(gate_m, math.dist(xy, path[index, :2]) + 0.1), index
            silent_s = radio.join_s + coverage.waking.silence_in_gate_s(
                number, heads[row]["gate_m"]
            )
            links[row] = transfer_s(head, radio), silent_s, 0
            rings_m[row] = rate_rings_m(radio, height_m, head.offset_db)
        rates_bps = [radio.rate_at_bps(dbm) for dbm in (-math.inf, *radio.rate_steps_dbm)]
        self.points = np.ascontiguousarray(path[:, :2]).copy()
        self._course = passage.Course(
            self.points,
            heads,
            rings_m - doubt_m,
            np.array(rates_bps) / radio.best_rate_bps,
            finder.flight_time.ground_speeds_mps(_COMPASS).astype(float),
            float(finder.area.scenario.fleet.dynamics.acceleration_mps2),
            bool(sortie.open_sky),
            np.zeros(len(served), np.int64),
        )
        uav = np.array([(*path[0, :2], 0, 0, 0, 0)], passage.UAV)
        self.passage = passage.Passage(uav, links)
        self._trial = passage.Passage(uav.copy(), links.copy())
        self._next = 1
        passage.wait(self._course, self.passage, float(sortie.climb_s / 2))

    def fly_to(self, index: int) -> None:
        """Fly on as far as this point of the path."""
        self._kernel.fly(self._course, self.passage, self._next, index)
        self._next = index + 1

    def times_by_s(self, places: Points, until: int) -> Points:
        """When it would be past a later point, if the next one were at each of these places."""
        times_s = np.zeros(len(places))
        places = np.ascontiguousarray(places)
        self._kernel.compare(
            self._course, self.passage, self._trial, self._next, until, places, times_s
        )
        return times_s

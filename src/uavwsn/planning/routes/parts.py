"""Some of a problem's heads and UAVs, as a problem of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.routes.problem import HeadOrders, Problem, Vehicle
from uavwsn.planning.routes.solution import Tour, TourStop


class Part:
    """`vehicles` and `starts` (places in the detour matrix) are numbered as in the whole."""

    def __init__(
        self,
        whole: Problem,
        heads: Sequence[int],
        vehicles: Mapping[int, Vehicle],
        starts: Mapping[int, int] | None = None,
        radii_m: Floats | None = None,
    ) -> None:
        self.heads, self.vehicles = list(heads), list(vehicles)
        extra_m = whole.extra_m
        if extra_m is not None:
            origins = [(starts or {}).get(v, whole.origin_place(v, True)) for v in vehicles]
            places = [*heads, *map(whole.pad_place, vehicles), *origins]
            extra_m = extra_m[np.ix_(places, places)]
        self.problem = Problem(
            whole.heads_xy[self.heads],
            (whole.radii_m if radii_m is None else radii_m)[self.heads][:, self.vehicles],
            list(vehicles.values()),
            hold_s=whole.hold_s[self.heads],
            extra_m=extra_m,
            objective=whole.objective,
            use_all=whole.use_all,
            fairness_m=whole.fairness_m,
        )

    def orders(self, whole: HeadOrders | None) -> HeadOrders:
        number = {head: index for index, head in enumerate(self.heads)}
        chains = dict(enumerate(whole or []))
        return [
            [[number[head] for head in sortie if head in number] for sortie in chains.get(v, [])]
            for v in self.vehicles
        ]

    def in_whole(self, tour: Tour) -> Tour:
        stops = [TourStop(stop.xy, tuple(self.heads[h] for h in stop.heads)) for stop in tour.stops]
        return replace(tour, vehicle=self.vehicles[tour.vehicle], stops=tuple(stops))

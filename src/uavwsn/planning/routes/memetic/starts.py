"""First solutions."""

import math

import numpy as np

from uavwsn.planning.numerics.arrays import Ints
from uavwsn.planning.routes.kernels.state import NONE
from uavwsn.planning.routes.memetic.worker import Individual, Worker
from uavwsn.planning.routes.memetic.workspace import Tables
from uavwsn.planning.routes.problem import HeadOrders, Problem
from uavwsn.planning.routes.solution import Tour
from uavwsn.planning.routes.tours import optimal_tours


class Starts:
    """Builds solutions, with room for more sorties than the first one needs."""

    def __init__(self, problem: Problem, warm_start: HeadOrders | None, seed: int) -> None:
        self.present = _present_tours(problem, warm_start or [])
        self.is_warm = any(self.present.values())
        slots = max([2, *(len(tours) + 1 for tours in self.present.values())])
        while True:
            self.tables = Tables(problem, slots)
            self.worker = Worker(self.tables)
            self.first = self._warm(seed) if self.is_warm else self.build(self.worker, seed)
            if slots > problem.size or self._has_room(self.first):
                break
            slots += 1 + slots // 2

    def _has_room(self, individual: Individual) -> bool:
        routes = individual.routes
        spare = set(routes["uav"][(routes["heads"] == 0) & (routes["special"] == 0)])
        fleet = enumerate(self.tables.problem.vehicles)
        return all(index in spare or math.isinf(uav.endurance_s) for index, uav in fleet)

    def build(self, worker: Worker, seed: int) -> Individual:
        return worker.build(seed, self._sectors(seed) if self.tables.balanced else NONE, {})

    def _warm(self, seed: int) -> Individual:
        laid: dict[int, Tour] = {}
        for vehicle, tours in self.present.items():
            own = [index for index, route in enumerate(self.tables.routes) if route[0] == vehicle]
            if tours and not tours[0].first and len(own) > len(tours):
                del own[0]
            laid.update(zip(own, tours, strict=False))
        return self.worker.build(seed, NONE, laid)

    def _sectors(self, seed: int) -> Ints:
        """A UAV for each head, by wedges round the dock that grow with the UAVs' speeds."""
        x, y = self.tables.heads_xy.T
        rng = np.random.default_rng(seed)
        bearings = np.arctan2(y, x)
        order = np.argsort(bearings)
        # From a dock at the field's edge, no wedge should span the side with no heads.
        gaps = np.diff(bearings[order], prepend=bearings.max() - 2 * np.pi) ** 2
        order = np.roll(order, -rng.choice(len(order), p=gaps / gaps.sum()))
        speeds = np.array([uav.speed_mps for uav in self.tables.problem.vehicles])
        uavs = rng.permutation(len(speeds))
        wishes = np.empty(len(order), np.int64)
        shares = (np.arange(len(order)) + 0.5) / len(order)
        wishes[order] = uavs[np.searchsorted(speeds[uavs].cumsum() / speeds.sum(), shares)]
        return wishes


def _present_tours(problem: Problem, warm_start: HeadOrders) -> dict[int, list[Tour]]:
    """The warm start's sorties, without the heads that their UAV can no longer serve."""
    if not any(len(order) for orders in warm_start for order in orders):
        return {}
    orders = [
        (vehicle, index == 0, [head for head in order if problem.within_reach[head, vehicle]])
        for vehicle, own in enumerate(warm_start)
        for index, order in enumerate(own)
    ]
    tours = optimal_tours(problem, [order for order in orders if order[2]])
    return {v: [tour for tour in tours if tour.vehicle == v] for v in range(len(problem.vehicles))}

"""One thread's hold on the kernels: building, annealing and crossing solutions."""

import math
from dataclasses import dataclass

import numpy as np

from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.routes.kernels.anneal import admit, adopt, anneal, restore
from uavwsn.planning.routes.kernels.crossover import cross
from uavwsn.planning.routes.kernels.state import NONE
from uavwsn.planning.routes.kernels.stops import place_stops
from uavwsn.planning.routes.memetic.workspace import Tables, new_workspace
from uavwsn.planning.routes.solution import Tour

BATCH = 16


@dataclass(frozen=True, eq=False)
class Individual:
    score_s: float
    nodes: np.ndarray
    routes: np.ndarray
    uavs: np.ndarray

    @property
    def turns(self) -> int:
        return int(self.routes["turns"].sum())


class Worker:
    def __init__(self, tables: Tables) -> None:
        self.tables, self._tuning = tables, tables.tuning
        self._w = w = new_workspace(tables)
        w["base_weight"], w["most_removed"] = self._tuning.base_weight, self._tuning.most_removed
        w["reconnect_share"] = self._tuning.reconnect_share
        w["cluster_share"], w["legs_nearby"] = self._tuning.cluster_share, self._tuning.legs_nearby
        sizes = {"nodes": tables.nodes, "routes": len(tables.routes), "uavs": w["uav_count"]}
        self._present, self._kept, self._best = (
            [copy[name][:size].view(np.uint8) for name, size in sizes.items()]
            for copy in (w, w["kept"], w["best"])
        )
        self._types = [w[name].dtype for name in sizes]
        self._focus = w["focus"]
        self._empty = self._snapshot(math.inf, self._present)
        self._leg_s = 1.0

    def _snapshot(self, score_s: float, parts: list[np.ndarray]) -> Individual:
        return Individual(
            score_s, *(p.copy().view(t) for p, t in zip(parts, self._types, strict=True))
        )

    def best(self) -> Individual:
        return self._snapshot(float(self._w["best_s"]), self._best)

    def load(self, individual: Individual, seed: int) -> None:
        """Take up a solution and a seed, which alone decide what this worker does next."""
        w, problem = self._w, self.tables.problem
        for copy in (self._present, self._kept, self._best):
            for target, source in zip(
                copy, (individual.nodes, individual.routes, individual.uavs), strict=True
            ):
                target[:] = source.view(np.uint8)
        w["random"], w["best_s"], w["wide"], self._focus["size"] = seed, individual.score_s, 1, 0
        w["unfair_weight"] = 2 * self.tables.pace * len(problem.vehicles)
        flying = individual.routes["flown_m"]
        legs = individual.turns + np.count_nonzero(flying)
        self._leg_s = flying.sum() * self.tables.pace / max(legs, 1) + problem.hold_s.mean()
        self._leg_s += 1e-6 * self.tables.size_m * self.tables.pace

    def _set_heat(self, heat: float, width: float) -> None:
        """`heat` is the temperature as a share of the time of a typical leg."""
        w = self._w
        w["temperature_s"] = temperature_s = heat * self._leg_s
        w["width_s"] = width * temperature_s
        w["least_gain_m"] = (
            self._tuning.least_gain * temperature_s / self.tables.pace + self.tables.tolerance_m
        )

    def build(self, seed: int, wishes: Ints, tours: dict[int, Tour]) -> Individual:
        """Fly the given routes, and insert each other head, with its wished UAV if possible."""
        w, heads = self._w, self.tables.problem.size
        self.load(self._empty, seed)
        self._leg_s = self.tables.size_m * self.tables.pace / math.sqrt(heads)
        self._set_heat(self._tuning.cold, self._tuning.width)
        w["building"], w["peak_s"], w["cost_s"], w["disks"]["wish"][:heads] = 1, 0, 0, wishes
        w["unfair_weight"] = 0
        laid = [head for tour in tours.values() for head in tour.heads]
        w["layout"]["size"], w["layout"]["items"][: len(laid)] = len(laid), laid
        for route, tour in tours.items():
            x, y = (tour.points - self.tables.origin_xy).T
            for name, value in (("x", x), ("y", y), ("route", route)):
                w["planned"][name][tour.heads] = value
        adopt(w)
        anneal(w, math.inf, 0)
        waiting = np.random.default_rng(seed).permutation(
            np.flatnonzero(w["nodes"]["route"][:heads] == NONE)
        )
        for begin in range(0, len(waiting), BATCH):
            batch = waiting[begin : begin + BATCH]
            self._focus["size"], self._focus["items"][: len(batch)] = len(batch), batch
            admit(w)
            anneal(w, math.inf, 0)
        w["building"] = 0
        anneal(w, math.inf, 0)
        return self.best()

    def anneal(self, steps: int, heat: float) -> None:
        self._set_heat(heat, self._tuning.width)
        anneal(self._w, math.inf, steps)
        if self._w["fairness_m"]:
            self._weigh_fairness()

    def _weigh_fairness(self) -> None:
        """Keep the search close to the threshold, on both sides of it."""
        w = self._w
        unfair = w["uavs"]["flown_m"][: w["uav_count"]].std() > w["fairness_m"]
        weight = w["unfair_weight"] * (1.5 if unfair else 0.8)
        w["unfair_weight"] = np.clip(weight, 0.1 * self.tables.pace, 1e4 * self.tables.pace)

    def breed(self, mate: Individual) -> int:
        """Try features of the mate one by one, and keep those that help. Returns the steps used."""
        w = self._w
        w["mate"][: self.tables.nodes].view(np.uint8)[:] = mate.nodes.view(np.uint8)
        w["planned"][w["heads"]] = 0
        w["tried"][: self.tables.nodes] = 0
        self._set_heat(self._tuning.child_heat, self._tuning.child_width)
        anneal(w, math.inf, 0)
        used = 1
        for _ in range(self._tuning.children):
            if not cross(w):
                break
            adopt(w)
            used += 2 + self.tables.nodes // 200
            steps = int(self._tuning.steps_per_seam * min(int(self._focus["size"]), 30))
            if anneal(w, self._tuning.child_allowance * self._leg_s, steps):
                restore(w)
                anneal(w, math.inf, 0)
                used += steps
        return used

    def stop_shares(self, individual: Individual) -> Floats:
        """How far along its leg each rider is served."""
        self.load(individual, 0)
        place_stops(self._w)
        return self._w["spans"]["stop"][: self.tables.problem.size].copy()

"""The memetic search: anneal a population, then let each member take features from the others."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from uavwsn.planning.numerics.time_limit import REPORT_EVERY_S
from uavwsn.planning.routes.memetic.budget import Budget
from uavwsn.planning.routes.memetic.starts import Starts
from uavwsn.planning.routes.memetic.worker import Individual, Worker

MOST_THREADS = 8
# Steps between looks at the clock.
CHUNK = 150
# The share of the budget after which breeding ends, and after which no new round starts.
BREEDING_ENDS, ROUNDS_END = 0.96, 0.85
# Generations without gain that end a round; rounds that must confirm the best to stop early.
PATIENCE, CONFIRMATIONS = 4, 2
SMALLEST = 4

Task = Callable[..., Individual]


def _score(individual: Individual) -> float:
    return individual.score_s


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


class Evolution:
    """Each task has its own seed, so the result does not depend on the number of threads."""

    def __init__(self, starts: Starts, budget: Budget, seed: int) -> None:
        self._starts, self._budget, self._tuning = starts, budget, starts.tables.tuning
        self._rng = np.random.default_rng(seed)
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        self._idle.put(starts.worker)
        self._pool = ThreadPoolExecutor(_threads(), "routes")
        self._best = starts.first

    def run(self) -> Individual:
        with self._pool, self._budget.clock.interruptible():
            size, confirmed = (
                min(SMALLEST + self._starts.tables.problem.size // 2, self._tuning.population),
                0,
            )
            while self._budget.used() < ROUNDS_END and confirmed < CONFIRMATIONS:
                champion = self._best
                found = self._evolve(self._populate(size))
                gain = 1 - found.score_s / (champion.score_s or 1)
                confirmed = 0 if gain > 2e-5 else confirmed + (gain > -2e-5)
                if champion is not self._starts.first:
                    self._evolve([champion, found])
                size = min(2 * size, 8 * self._tuning.population)
            steps = min(10 * (self._best.turns + 10), (self._budget.steps or math.inf) / 50)
            self._map(self._anneal, [(self._best, steps, self._tuning.cold, 1e-5, 1.0)] * 2)
        return self._best

    def _populate(self, most: int) -> list[Individual]:
        budget = self._budget
        began = budget.used()
        allowed = self._tuning.population_share * (1 - began)
        steps = min(
            self._tuning.steps_per_turn * (self._best.turns + 10), (budget.steps or math.inf) / 3
        )
        # On a very large field the first two take most of the time.
        ends = began + 0.7 * (1 - began)
        fresh = (None, steps, self._tuning.hot, self._tuning.cold, ends)
        warm = (self._starts.first, steps, self._tuning.hot / 4, self._tuning.cold, ends)
        population = self._map(self._anneal, [warm if self._starts.is_warm else fresh, fresh])
        while True:
            each = (budget.used() - began) / len(population)
            count = min(most, 2 * len(population), int(allowed / (each + 1e-12)))
            if count < len(population) + 2:
                return population
            population += self._map(self._anneal, [fresh] * (count - len(population)))

    def _evolve(self, population: list[Individual]) -> Individual:
        size, stalled, began = len(population), 0, self._budget.used()
        while (used := self._budget.used()) < BREEDING_ENDS and stalled < PATIENCE:
            # Toward the end the weakest go, so that the rest converge in time.
            left = (BREEDING_ENDS - used) / (BREEDING_ENDS - began)
            population = sorted(population, key=_score)[: max(SMALLEST, math.ceil(2 * left * size))]
            before_s = sum(map(_score, population))
            ring = [population[index] for index in self._rng.permutation(len(population))]
            population = self._map(self._breed, list(zip(ring, ring[1:] + ring[:1], strict=True)))
            stalled = stalled + 1 if sum(map(_score, population)) >= before_s * (1 - 5e-6) else 0
        return min(population, key=_score)

    def _map(self, task: Task, jobs: Sequence[tuple[Any, ...]]) -> list[Individual]:
        seeds = self._rng.integers(2**63, size=len(jobs)).tolist()
        futures = [
            self._pool.submit(self._work, task, seed, job)
            for seed, job in zip(seeds, jobs, strict=True)
        ]
        clock, running = self._budget.clock, True
        while running:
            # After Ctrl-C the tasks end at once, and what they have found is still wanted.
            with clock.interruptible():
                running = bool(wait(futures, REPORT_EVERY_S).not_done)
                clock.report(self._budget.used(), self._best.score_s)
        results = [future.result() for future in futures]
        self._best = min([self._best, *results], key=_score)
        return results

    def _work(self, task: Task, seed: int, job: tuple[Any, ...]) -> Individual:
        if self._budget.time_used() >= 1:
            return self._best
        try:
            worker = self._idle.get_nowait()
        except Empty:
            worker = Worker(self._starts.tables)
        try:
            return task(worker, seed, *job)
        finally:
            self._idle.put(worker)

    def _anneal(
        self,
        worker: Worker,
        seed: int,
        start: Individual | None,
        steps: float,
        hot: float,
        cold: float,
        ends: float,
    ) -> Individual:
        """Cool over `steps`, or faster if that would last beyond the share `ends` of the time."""
        budget = self._budget
        worker.load(start or self._starts.build(worker, seed), seed)
        chunks = max(int(steps / CHUNK), 6)
        chunk, began = math.ceil(steps / chunks), budget.time_used()
        for index in range(chunks):
            hurry = (budget.time_used() - began) / (ends - began) if began < ends else 1.0
            if hurry >= 1 or budget.clock.interrupted:
                break
            progress = max((index + 0.5) / chunks, hurry)
            worker.anneal(chunk, hot * (cold / hot) ** progress)
            budget.spend(chunk)
        return worker.best()

    def _breed(self, worker: Worker, seed: int, parent: Individual, mate: Individual) -> Individual:
        worker.load(parent, seed)
        self._budget.spend(worker.breed(mate))
        return worker.best()

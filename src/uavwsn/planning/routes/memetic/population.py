"""The memetic search: anneal a population, then let each member take features from the others."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from uavwsn.planning.numerics.budget import REPORT_EVERY_S, SearchProgress
from uavwsn.planning.routes.memetic.effort import Effort
from uavwsn.planning.routes.memetic.starts import Starts
from uavwsn.planning.routes.memetic.worker import Individual, Worker

MOST_THREADS = 8
# Steps between looks at the clock.
CHUNK = 150
# The share of the effort after which breeding ends.
BREEDING_ENDS = 0.96
# The share of the effort after which no new round starts.
ROUNDS_END = 0.85
# Generations without gain that end a round.
PATIENCE = 4
# Rounds that must confirm the best for the search to stop early.
CONFIRMATIONS = 2
# A round that comes within this share of the best score confirms it.
SAME_SCORE = 2e-5
SMALLEST = 4

Task = Callable[..., Individual]


def _score(individual: Individual) -> float:
    return individual.score_s


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


class Evolution:
    """Each task has its own seed, so the result does not depend on the number of threads."""

    def __init__(self, starts: Starts, effort: Effort, seed: int, report: SearchProgress) -> None:
        self._report = report
        self._starts = starts
        self._effort = effort
        self._tuning = starts.tables.tuning
        self._rng = np.random.default_rng(seed)
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        self._idle.put(starts.worker)
        self._pool = ThreadPoolExecutor(_threads(), "routes")
        self._best = starts.first

    def run(self) -> Individual:
        with self._pool, self._effort.budget.cancellable():
            size = min(SMALLEST + self._starts.tables.problem.size // 2, self._tuning.population)
            confirmed = 0
            while self._effort.used() < ROUNDS_END and confirmed < CONFIRMATIONS:
                champion = self._best
                found = self._evolve(self._populate(size))
                gain = 1 - found.score_s / (champion.score_s or 1)
                if gain > SAME_SCORE:
                    confirmed = 0
                elif gain > -SAME_SCORE:
                    confirmed += 1
                if champion is not self._starts.first:
                    self._evolve([champion, found])
                size = min(2 * size, 8 * self._tuning.population)
            steps = min(10 * (self._best.turns + 10), (self._effort.steps or math.inf) / 50)
            self._map(self._anneal, [(self._best, steps, self._tuning.cold, 1e-5, 1.0)] * 2)
        return self._best

    def _populate(self, most: int) -> list[Individual]:
        effort = self._effort
        began = effort.used()
        allowed = self._tuning.population_share * (1 - began)
        steps = min(
            self._tuning.steps_per_turn * (self._best.turns + 10), (effort.steps or math.inf) / 3
        )
        # On a very large field the first two take most of the time.
        ends = began + 0.7 * (1 - began)
        fresh = (None, steps, self._tuning.hot, self._tuning.cold, ends)
        warm = (self._starts.first, steps, self._tuning.hot / 4, self._tuning.cold, ends)
        population = self._map(self._anneal, [warm if self._starts.is_warm else fresh, fresh])
        while True:
            each = (effort.used() - began) / len(population)
            count = min(most, 2 * len(population), int(allowed / (each + 1e-12)))
            if count < len(population) + 2:
                return population
            population += self._map(self._anneal, [fresh] * (count - len(population)))

    def _evolve(self, population: list[Individual]) -> Individual:
        size = len(population)
        stalled = 0
        began = self._effort.used()
        while stalled < PATIENCE:
            used = self._effort.used()
            if used >= BREEDING_ENDS:
                break
            # Toward the end the weakest go, so that the rest converge in time.
            left = (BREEDING_ENDS - used) / (BREEDING_ENDS - began)
            population = sorted(population, key=_score)[: max(SMALLEST, math.ceil(2 * left * size))]
            before_s = sum(map(_score, population))
            ring = [population[index] for index in self._rng.permutation(len(population))]
            population = self._map(self._breed, list(zip(ring, ring[1:] + ring[:1], strict=True)))
            if sum(map(_score, population)) < before_s * (1 - 5e-6):
                stalled = 0
            else:
                stalled += 1
        return min(population, key=_score)

    def _map(self, task: Task, jobs: Sequence[tuple[Any, ...]]) -> list[Individual]:
        seeds = self._rng.integers(2**63, size=len(jobs)).tolist()
        futures = [
            self._pool.submit(self._work, task, seed, job)
            for seed, job in zip(seeds, jobs, strict=True)
        ]
        budget = self._effort.budget
        running = True
        while running:
            # After Ctrl-C the tasks end at once, and what they have found is still wanted.
            with budget.cancellable():
                running = bool(wait(futures, REPORT_EVERY_S).not_done)
                self._report(self._effort.used(), self._best.score_s)
        results = [future.result() for future in futures]
        self._best = min([self._best, *results], key=_score)
        return results

    def _work(self, task: Task, seed: int, job: tuple[Any, ...]) -> Individual:
        if self._effort.time_used() >= 1:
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
        effort = self._effort
        worker.load(start or self._starts.build(worker, seed), seed)
        chunks = max(int(steps / CHUNK), 6)
        chunk = math.ceil(steps / chunks)
        began = effort.time_used()
        for index in range(chunks):
            hurry = (effort.time_used() - began) / (ends - began) if began < ends else 1.0
            if hurry >= 1 or effort.budget.cancelled:
                break
            progress = max((index + 0.5) / chunks, hurry)
            worker.anneal(chunk, hot * (cold / hot) ** progress)
            effort.spend(chunk)
        return worker.best()

    def _breed(self, worker: Worker, seed: int, parent: Individual, mate: Individual) -> Individual:
        worker.load(parent, seed)
        self._effort.spend(worker.breed(mate))
        return worker.best()

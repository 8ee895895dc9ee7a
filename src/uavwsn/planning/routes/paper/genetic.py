"""The genetic algorithm of the paper's Algorithm 2, a whole generation at a time.

A chromosome is a permutation of the heads and of one dock visit between each two routes.
"""

import numpy as np

from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.routes.paper.centres import CentreProblem
from uavwsn.planning.routes.problem import Search

POPULATION = 500
GENERATIONS = 1000
# The paper leaves these three open.
ELITE = 10
TOURNAMENT = 3
MUTATION = 0.3


def genetic_routes(centres: CentreProblem, search: Search) -> list[list[int]]:
    settings = search.genetic
    size = settings.population or POPULATION
    generations = settings.generations or search.iterations or GENERATIONS
    mutation = MUTATION if settings.mutation is None else settings.mutation
    budget = search.budget
    rng = np.random.default_rng(search.seed)
    genes = centres.heads + centres.flying - 1
    population = rng.permuted(np.tile(np.arange(genes), (size, 1)), axis=1)
    population[0] = _every_uav_used(centres, population[0])
    with budget.cancellable():
        for generation in range(generations):
            cost = _cost(centres, population)
            budget.report(generation / generations, float(cost.min()))
            if budget.expired():
                break
            population = _next_generation(population, cost, mutation, rng)
    best = population[_cost(centres, population).argmin()]
    routes = np.split(best, np.flatnonzero(best >= centres.heads))
    return [route[route < centres.heads].tolist() for route in routes]


def _every_uav_used(centres: CentreProblem, chromosome: Ints) -> Ints:
    heads = chromosome[chromosome < centres.heads]
    cuts = np.arange(1, centres.flying) * centres.heads // centres.flying
    return np.insert(heads, cuts, np.arange(centres.heads, len(chromosome)))


def _cost(centres: CentreProblem, population: Ints) -> Floats:
    places = np.pad(
        np.minimum(population, centres.heads), ((0, 0), (1, 1)), constant_values=centres.heads
    )
    legs_m = np.abs(np.diff((centres.xy @ [1, 1j])[places], axis=1))
    at_dock = places == centres.heads
    route = at_dock[:, :-1].cumsum().reshape(legs_m.shape) - 1
    lengths_m = np.bincount(route.ravel(), legs_m.ravel()).reshape(len(population), -1)
    idle = (at_dock[:, 1:] & at_dock[:, :-1]).any(axis=1)
    return np.where(idle, np.inf, centres.cost(lengths_m.astype(float)))


def _next_generation(
    population: Ints, cost: Floats, mutation: float, rng: np.random.Generator
) -> Ints:
    size = len(population)
    _, distinct = np.unique(cost, return_index=True)
    elite = population[distinct[: min(ELITE, size // 2)]]
    # Copies enter the mating pool once, or the best would soon be the only parent.
    ranks = rng.integers(len(distinct), size=(TOURNAMENT, 2, size - len(elite))).min(axis=0)
    mothers, fathers = population[distinct[ranks]]
    children = _ordered_crossover(mothers, fathers, rng)
    rows = np.flatnonzero(rng.random(len(children)) < mutation)
    a, b = rng.integers(children.shape[1], size=(2, len(rows)))
    children[rows, a], children[rows, b] = children[rows, b], children[rows, a]
    return np.vstack([elite, children])


def _ordered_crossover(mothers: Ints, fathers: Ints, rng: np.random.Generator) -> Ints:
    """A stretch of the mother, then the other genes in the order they follow it in the father.

    The first dock visit, which chromosomes leave out, takes part like any other gene.
    """
    count, dock = mothers.shape
    rows = np.arange(count)[:, None]
    places = np.arange(dock + 1)

    def starting_at(tours: Ints, first: Ints, direction: Ints | int = 1) -> Ints:
        return tours[rows, (first[:, None] + direction * places) % (dock + 1)]

    mothers, fathers = (np.column_stack([p, np.full(count, dock)]) for p in (mothers, fathers))
    begin, length = rng.integers(dock + 1, size=(2, count))
    children = starting_at(mothers, begin)
    stretch = places <= length[:, None]
    inherited = np.empty_like(stretch)
    inherited[rows, children] = stretch
    # A tour is as long backward, so the father is read either way.
    joint = (fathers == children[rows, length[:, None]]).argmax(axis=1)
    fathers = starting_at(fathers, joint, rng.choice([-1, 1], (count, 1)))
    children[~stretch] = fathers[~inherited[rows, fathers]]
    return starting_at(children, children.argmax(axis=1))[:, 1:]

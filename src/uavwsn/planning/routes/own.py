"""What a user's own route solver is asked, and the check of its answer."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavwsn.errors import InputError
from uavwsn.planning.routes.problem import Problem
from uavwsn.wording import count, quoted, some


@dataclass(frozen=True, eq=False)
class RoutingProblem:
    """What your own route solver is given. Positions are metres east and north, on a plane.

    The solver returns one list of head indices for each UAV, in visiting order, with every head
    in exactly one list. uavwsn then adds hover points, detours, battery swaps and times.
    """

    dock_xy: NDArray[np.float64]
    """Where the routes begin and end, as (x, y). With several pads, their middle."""
    heads_xy: NDArray[np.float64]
    """A row (x, y) for each head."""
    radii_m: NDArray[np.float64]
    """How near a UAV must come to each head. Where UAVs differ, the least of their radii."""
    uavs: int
    """How many lists to return."""
    objective: str
    """`"makespan"` for the shortest mission, or `"total"` for the least sum with no empty list."""
    can_serve: NDArray[np.bool_]
    """`can_serve[head, uav]` is false where that UAV's height or battery rules the head out."""
    hold_s: NDArray[np.float64]
    """How long a UAV hovers for each head's data."""
    speeds_mps: NDArray[np.float64]
    """Each UAV's speed. From `plan_routes` it is 1, so that seconds are metres."""
    endurances_s: NDArray[np.float64]
    """Each UAV's longest sortie, reserve taken off. From `plan_routes` it is infinite."""
    head_ids: tuple[str, ...]
    """Each head's id in the plan. From `plan_routes`, its index."""
    uav_ids: tuple[str, ...]
    """Each UAV's id in the plan. From `plan_routes`, its index."""
    fairness_m: float | None
    """If set, the greatest standard deviation of the routes' lengths that is accepted."""
    seed: int
    """For your random numbers."""
    time_limit_s: float | None
    """How long the user asked you to search. Nothing stops a solver that takes longer."""
    iterations: int | None
    """How many steps the user asked for."""


@dataclass(frozen=True)
class SolverSettings:
    seed: int = 0
    time_limit_s: float | None = None
    iterations: int | None = None


class OwnSolver:
    """Asks once for each set of heads and UAVs, though the planner may try several heights."""

    def __init__(
        self, solve: Callable[[RoutingProblem], Any], name: str, settings: SolverSettings
    ) -> None:
        self.name = name
        self._solve = solve
        self._settings = settings
        self._answers: dict[tuple[bytes, int], list[list[int]]] = {}

    def __call__(self, problem: Problem) -> list[list[int]]:
        """Each UAV's heads in order."""
        if problem.size == 0:
            return [[] for _ in problem.vehicles]
        key = problem.heads_xy.tobytes(), len(problem.vehicles)
        try:
            if key not in self._answers:
                self._answers[key] = _orders_in(self._solve(_question(problem, self._settings)))
            _check(problem, self._answers[key])
        except _WrongAnswer as wrong:
            raise InputError(f"{self.name} {wrong}") from None
        return self._answers[key]


class _WrongAnswer(Exception):
    """Its text continues a sentence that begins with the solver's name."""


def _question(problem: Problem, settings: SolverSettings) -> RoutingProblem:
    """All arrays are copies, so a solver may change them."""
    return RoutingProblem(
        dock_xy=problem.dock_xy,
        heads_xy=problem.heads_xy.copy(),
        radii_m=np.where(problem.within_reach, problem.radii_m, np.inf).min(axis=1),
        uavs=len(problem.vehicles),
        objective=problem.objective,
        can_serve=problem.within_reach.copy(),
        hold_s=problem.hold_s.copy(),
        speeds_mps=np.array([uav.speed_mps for uav in problem.vehicles]),
        endurances_s=np.array([uav.endurance_s for uav in problem.vehicles]),
        head_ids=problem.head_ids or tuple(map(str, range(problem.size))),
        uav_ids=problem.uav_ids or tuple(map(str, range(len(problem.vehicles)))),
        fairness_m=problem.fairness_m,
        seed=settings.seed,
        time_limit_s=settings.time_limit_s,
        iterations=settings.iterations,
    )


def _is_ordered(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _orders_in(answer: Any) -> list[list[int]]:
    wanted = "return one list of head indices for each UAV, such as [[0, 2], [1]]"
    if not _is_ordered(answer):
        raise _WrongAnswer(f"returned {quoted(answer)}: {wanted}")
    orders = []
    for route in answer:
        if not _is_ordered(route):
            raise _WrongAnswer(f"returned {quoted(route)} in place of a list: {wanted}")
        for head in route:
            if isinstance(head, bool) or not isinstance(head, Integral):
                kind = type(head).__name__
                raise _WrongAnswer(f"returned the {kind} {quoted(head)} for a head: {wanted}")
        orders.append([int(head) for head in route])
    return orders


def _check(problem: Problem, orders: list[list[int]]) -> None:
    uavs = len(problem.vehicles)
    if len(orders) != uavs:
        raise _WrongAnswer(
            f"returned {count(len(orders), 'route')} for {count(uavs, 'UAV')}: return one for"
            " each, and an empty one for a UAV that stays down"
        )
    visits = Counter(head for order in orders for head in order)
    if unknown := [head for head in visits if not 0 <= head < problem.size]:
        raise _WrongAnswer(
            f"names {_heads(problem, unknown)}, but the indices run from 0 to {problem.size - 1}."
            " Leave the dock out"
        )
    if repeated := [head for head, times in visits.items() if times > 1]:
        raise _WrongAnswer(f"visits {_heads(problem, repeated)} more than once")
    if missed := [head for head in range(problem.size) if head not in visits]:
        raise _WrongAnswer(f"misses {_heads(problem, missed)}: every head needs a visit")
    for uav, order in enumerate(orders):
        name = problem.uav_ids[uav] if problem.uav_ids else f"UAV {uav}"
        if barred := [head for head in order if not problem.within_reach[head, uav]]:
            raise _WrongAnswer(
                f"gives {_heads(problem, barred)} to {name}, whose height or battery rules that"
                " out: choose another UAV"
            )
        if not order and problem.objective == "total" and problem.size >= uavs:
            raise _WrongAnswer(f"gives {name} no head, but the objective total uses every UAV")


def _heads(problem: Problem, heads: list[int]) -> str:
    """Such as `head 3 (h4)`."""
    ids = dict(enumerate(problem.head_ids))
    listed = some(f"{head} ({ids[head]})" if head in ids else head for head in heads)
    return f"heads {listed}" if heads[1:] else f"head {listed}"

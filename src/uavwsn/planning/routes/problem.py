"""What to route, and how hard to search."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from uavwsn.errors import InputError
from uavwsn.model.scenario import MAX_POPULATION
from uavwsn.planning.numerics import arrays
from uavwsn.planning.numerics.arrays import Floats, Ints, amounts
from uavwsn.planning.numerics.budget import Budget, SearchProgress

MAX_HEADS = 20_000
MAX_VEHICLES = 1000
METHODS = ("memetic", "ga", "nearest", "exact")
HOVERS = ("optimal", "lemma2", "overhead")
OBJECTIVES = ("makespan", "total")

# For each vehicle, its sorties; for each sortie, its heads in order.
HeadOrders = Sequence[Sequence[Sequence[int]]]
Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class Vehicle:
    pad_xy: Any
    speed_mps: float = 1.0
    # The longest sortie on a full battery, with the reserve already taken off.
    endurance_s: float = math.inf
    # Fixed times: braking and speeding up at a stop; take-off and landing together.
    stop_s: float = 0.0
    sortie_s: float = 0.0
    swap_s: float = 0.0
    ready_s: float = 0.0
    # Set for a UAV in the air. Its first sortie then costs `landing_s`, not `sortie_s`.
    start_xy: Any = None
    landing_s: float = 0.0
    # Usable endurance of the first sortie, in the air or on the pad. None for a full battery.
    first_endurance_s: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "pad_xy", arrays.point(self.pad_xy, "the dock or pad"))
        if self.airborne:
            object.__setattr__(self, "start_xy", arrays.point(self.start_xy, "start_xy"))
        if not (0 < self.speed_mps < math.inf and self.endurance_s > 0):
            raise InputError("a UAV's speed_mps and endurance_s must be above 0")
        for name in ("stop_s", "sortie_s", "swap_s", "ready_s", "landing_s"):
            amounts(getattr(self, name), 1, name)
        if math.isnan(self.limit_s(first=True)):
            raise InputError("first_endurance_s must be a number")

    @property
    def airborne(self) -> bool:
        return self.start_xy is not None

    @property
    def part_used(self) -> bool:
        """Whether the first sortie differs from the later ones."""
        return self.airborne or self.limit_s(first=True) != self.endurance_s

    def origin_xy(self, first: bool) -> Floats:
        return self.start_xy if first and self.airborne else self.pad_xy

    def fixed_s(self, first: bool) -> float:
        return self.landing_s if first and self.airborne else self.sortie_s

    def duration_s(self, first: bool, length_m: Amount, hold_s: Amount, stops: int) -> Amount:
        """The search's estimate of a sortie's time. Arrays give it for many sorties at once.

        It leaves out corners, climbs and wind, which `FlightTime.timetable` adds for the plan.
        """
        return length_m / self.speed_mps + hold_s + stops * self.stop_s + self.fixed_s(first)

    def limit_s(self, first: bool) -> float:
        if first and self.first_endurance_s is not None:
            return self.first_endurance_s
        return self.endurance_s


class Unreachable(InputError):
    def __init__(self, message: str, heads: Sequence[int]) -> None:
        super().__init__(message)
        self.heads = list(heads)


class Problem:
    """Heads to serve and the UAVs that serve them.

    `radii_m` is a number, one for each head, or (heads, vehicles) with NaN where a UAV cannot
    serve a head. `extra_m` holds the detour between any two of heads, pads and starts, in that
    order. `use_all` gives every UAV a head, as far as there are enough. `fairness_m` bounds the
    standard deviation of the distances that the UAVs fly. The ids are for a user's own solver.
    """

    def __init__(
        self,
        heads_xy: ArrayLike,
        radii_m: ArrayLike,
        vehicles: Sequence[Vehicle],
        *,
        hold_s: ArrayLike = 0.0,
        priority: ArrayLike = False,
        extra_m: ArrayLike | None = None,
        objective: str = "makespan",
        use_all: bool = False,
        fairness_m: float | None = None,
        head_ids: Sequence[str] = (),
        uav_ids: Sequence[str] = (),
    ) -> None:
        self.heads_xy = arrays.points(heads_xy, "heads_xy", MAX_HEADS)
        self.size = len(self.heads_xy)
        self.vehicles = tuple(vehicles)
        if not 1 <= len(self.vehicles) <= MAX_VEHICLES:
            raise InputError(f"there must be 1 to {MAX_VEHICLES} UAVs, not {len(self.vehicles)}")
        self.radii_m = self._radii(radii_m)
        self.hold_s = amounts(hold_s, self.size, "hold_s")
        self.priority = amounts(priority, self.size, "priority") > 0
        self.extra_m = None if extra_m is None else self._detours(extra_m)
        self.objective = arrays.choice(objective, OBJECTIVES, "objective")
        self.use_all = use_all
        if fairness_m is not None and not fairness_m > 0:
            raise InputError(f"fairness_m must be above 0, not {fairness_m}")
        self.fairness_m = fairness_m
        self.head_ids = tuple(head_ids)
        self.uav_ids = tuple(uav_ids)

    def _radii(self, radii_m: ArrayLike) -> Floats:
        shape = (self.size, len(self.vehicles))
        if np.ndim(radii_m) < 2:
            return np.broadcast_to(amounts(radii_m, self.size, "radii_m")[:, None], shape)
        radii = np.array(radii_m, dtype=float)
        if radii.shape != shape or (radii < 0).any() or np.isinf(radii).any():
            raise InputError(f"radii_m must have the shape {shape}, and be finite and 0 or more")
        return radii

    def _detours(self, extra_m: ArrayLike) -> Floats:
        extra = np.asarray(extra_m, dtype=float)
        places = self.size + 2 * len(self.vehicles)
        if extra.shape != (places, places) or not np.isfinite(extra).all():
            raise InputError(f"extra_m must be finite, with the shape {(places, places)}")
        extra = np.maximum(extra, extra.T)
        np.fill_diagonal(extra, 0)
        # Rounding noise must not pass for a detour.
        extra[extra < 1e-6] = 0
        return extra

    @property
    def dock_xy(self) -> Floats:
        """For methods that know only one dock."""
        return np.mean([uav.pad_xy for uav in self.vehicles], axis=0)

    def pad_place(self, vehicle: int) -> int:
        return self.size + vehicle

    def origin_place(self, vehicle: int, first: bool) -> int:
        if first and self.vehicles[vehicle].airborne:
            return self.pad_place(vehicle) + len(self.vehicles)
        return self.pad_place(vehicle)

    def detour_m(self, vehicle: int, first: bool, turns: Sequence[int]) -> float:
        if self.extra_m is None:
            return 0.0
        places = [self.origin_place(vehicle, first), *turns, self.pad_place(vehicle)]
        return float(self.extra_m[places[:-1], places[1:]].sum())

    def lone_s(self, vehicle: int, first: bool) -> Floats:
        """How long a sortie to each head alone takes; NaN where the UAV cannot serve it."""
        uav = self.vehicles[vehicle]
        origin = uav.origin_xy(first)
        radii = self.radii_m[:, vehicle]
        # Exact from a pad. From the air it is a feasible route, if not quite the shortest.
        away = (origin + uav.pad_xy) / 2 - self.heads_xy
        share = np.minimum(1, radii / np.maximum(np.hypot(*away.T), 1e-300 + radii))
        stops = self.heads_xy + away * share[:, None]
        length_m = np.hypot(*(stops - origin).T) + np.hypot(*(stops - uav.pad_xy).T)
        if self.extra_m is not None:
            ends = [self.origin_place(vehicle, first), self.pad_place(vehicle)]
            length_m += self.extra_m[ends, : self.size].sum(axis=0)
        return uav.duration_s(first, length_m, self.hold_s, stops=1)

    @cached_property
    def within_reach(self) -> np.ndarray:
        """(heads, vehicles): whether some sortie of that UAV can serve that head."""
        return np.column_stack(
            [
                (self.lone_s(index, False) <= uav.endurance_s)
                | (self.lone_s(index, True) <= uav.limit_s(True))
                for index, uav in enumerate(self.vehicles)
            ]
        )

    def unreachable(self) -> Ints:
        return np.flatnonzero(~self.within_reach.any(axis=1))


@dataclass(frozen=True)
class GeneticSettings:
    """Those of the paper's genetic algorithm. None is its usual figure."""

    population: int | None = None
    generations: int | None = None
    # The share of children in which two genes are swapped.
    mutation: float | None = None

    def __post_init__(self) -> None:
        if self.population is not None:
            arrays.whole(self.population, 2, "population")
            if self.population > MAX_POPULATION:
                raise InputError(f"population must be at most {MAX_POPULATION:,}")
        if self.generations is not None:
            arrays.whole(self.generations, 1, "generations")
        if self.mutation is not None and not 0 <= self.mutation <= 1:
            raise InputError(f"mutation must be from 0 to 1, not {self.mutation}")


@dataclass(frozen=True)
class Search:
    method: str = "memetic"
    # None: optimal points for the memetic search, Lemma 2 for the paper's methods.
    hover: str | None = None
    seed: int = 0
    # Steps of the memetic search, or generations of the paper's GA.
    iterations: int | None = None
    # Each call of `solve` has the whole of its limit, counted from that call.
    budget: Budget = field(default_factory=Budget)
    # Called a few times a second with the share done and the best objective so far, in seconds.
    progress: SearchProgress | None = None
    # The present plan. It may lack heads. An airborne UAV's first sortie is the one it is flying.
    warm_start: HeadOrders | None = None
    # Steps of the memetic search that are taken even past the time limit.
    least_steps: float = 0
    genetic: GeneticSettings = field(default_factory=GeneticSettings)
    # In place of `method`, it gives each UAV's heads in order. Nothing may change that order.
    solver: Callable[[Problem], list[list[int]]] | None = None

    def __post_init__(self) -> None:
        arrays.choice(self.method, METHODS, "method")
        if self.hover is not None:
            arrays.choice(self.hover, HOVERS, "hover")
        arrays.whole(self.seed, 0, "seed")
        if self.iterations is not None and not self.iterations >= 1:
            raise InputError(f"iterations must be 1 or more, not {self.iterations}")

    def shortened(self, share: float) -> "Search":
        """With this share of the time limit, and of the steps that outlast it."""
        budget = self.budget.part(self.budget.limit_s * share)
        return replace(self, budget=budget, least_steps=self.least_steps * share)

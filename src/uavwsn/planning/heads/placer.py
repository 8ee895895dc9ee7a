"""The entry points of head placement."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from uavwsn.errors import InputError
from uavwsn.model.own_function import OwnFunction, names_code, own_function
from uavwsn.planning.heads.field import MAX_SENSORS, CoverProblem, Placement
from uavwsn.planning.heads.kmeans import far_apart, kmeans_heads
from uavwsn.planning.heads.own import PlacementProblem, own_placement
from uavwsn.planning.numerics.arrays import Ints, amounts, check_effort, choice, points, whole
from uavwsn.planning.numerics.budget import Budget


def place_heads(
    sensors_xy: ArrayLike,
    range_m: ArrayLike,
    *,
    method: str | Callable[[PlacementProblem], ArrayLike] = "cover",
    time_limit_s: float | None = None,
    seed: int = 0,
    budget: int | None = None,
    sites_xy: ArrayLike | None = None,
    max_sensors: int | None = None,
    installed_xy: ArrayLike | None = None,
    add_heads: bool = True,
) -> Placement:
    """As few heads as can be found, with every sensor within `range_m` of its own.

    `method` is "cover", "kmeans" for the paper's Algorithm 1, or your own function, which is
    given a `PlacementProblem`. `budget` is the most heads allowed, installed ones included. New
    heads stand only at `sites_xy`, if given, and there are none without `add_heads`. No head
    serves more than `max_sensors`.
    """
    own: OwnFunction | None = None
    if names_code(method):
        own = own_function(method)
    else:
        choice(str(method), ("cover", "kmeans"), "method")
    check_effort(seed, time_limit_s)
    most_heads = None if budget is None else whole(budget, 1, "budget")
    if not add_heads:
        sites_xy = []
    field = _field(sensors_xy, range_m, sites_xy, max_sensors, installed_xy)
    if not len(field.xy):
        count = len(field.installed_xy)
        return Placement(field.installed_xy, np.empty(0, int), count, np.full(count, -1))
    if own:
        return own_placement(field, own, most_heads, seed, time_limit_s)
    if method == "kmeans":
        return _by_kmeans(field, most_heads, seed, Budget(time_limit_s))
    return _by_cover(field, most_heads, seed, time_limit_s)


def paper_head_count(
    sensors_xy: ArrayLike, range_m: ArrayLike, seed: int = 0, time_limit_s: float = 1.0
) -> int | None:
    """How many heads Algorithm 1 places, or None if it takes longer than the limit."""
    field = _field(sensors_xy, range_m, None, None, None)
    try:
        return len(kmeans_heads(field, None, seed, Budget(time_limit_s))[0])
    except InputError:
        return None


def fewest_rows(matrix: csr_matrix, seed: int) -> tuple[Ints, int]:
    """As few rows as can be found that cover every column, and a lower bound."""
    from uavwsn.planning.heads.setcover import smallest_cover
    from uavwsn.planning.numerics.jit import compile_declared

    compile_declared()
    return smallest_cover(matrix, seed, Budget(), bounded=True)


def _field(
    sensors_xy: ArrayLike,
    range_m: ArrayLike,
    sites_xy: ArrayLike | None,
    max_sensors: int | None,
    installed_xy: ArrayLike | None,
) -> CoverProblem:
    xy = points(sensors_xy, "sensors_xy", MAX_SENSORS)
    ranges_m = amounts(range_m, len(xy), "range_m")
    if not ranges_m.all():
        raise InputError("range_m must be above 0")
    return CoverProblem(
        xy,
        ranges_m,
        points([] if installed_xy is None else installed_xy, "installed_xy", MAX_SENSORS),
        None if sites_xy is None else points(sites_xy, "sites_xy", MAX_SENSORS),
        None if max_sensors is None else whole(max_sensors, 1, "max_sensors"),
    )


def _by_cover(
    field: CoverProblem, most_heads: int | None, seed: int, time_limit_s: float | None
) -> Placement:
    # Importing Numba takes a while, and only this method needs it.
    from uavwsn.planning.heads.cover import cover_placement
    from uavwsn.planning.numerics.jit import compile_declared

    compile_declared()
    found = cover_placement(field, seed, Budget(time_limit_s))
    left = field.out_of_range(found.xy, found.labels)
    if len(left):
        raise RuntimeError(f"the cover method left sensor {left[0]} out of range")
    refuse_budget(most_heads, len(found.xy), found.lower_bound)
    return found


def refuse_budget(
    most_heads: int | None, heads: int, lower_bound: int, more: Sequence[str] = ()
) -> None:
    """`more` are further sentences for the message."""
    if most_heads is not None and heads > most_heads:
        needed = f"{heads} are needed"
        if heads > lower_bound:
            needed = f"the fewest found is {heads}, and at least {lower_bound} are needed"
        too_small = f"a budget of {most_heads} heads is too small: {needed}."
        raise InputError(" ".join([too_small, *more, "Raise the budget or the range"]))


def _by_kmeans(field: CoverProblem, most_heads: int | None, seed: int, budget: Budget) -> Placement:
    if len(field.installed_xy) or field.sites_xy is not None or field.max_sensors:
        raise InputError(
            "kmeans knows no installed heads, permitted places or limit on sensors: "
            "use the cover method"
        )
    heads_xy, labels = kmeans_heads(field, most_heads, seed, budget)
    bound = far_apart(field.xy, field.range_m)
    return Placement(heads_xy, labels, bound, np.full(len(heads_xy), -1))

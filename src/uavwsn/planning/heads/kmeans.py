"""The paper's Algorithm 1: K-means for k = 1, 2, ... until every sensor is in range."""

import numpy as np
from scipy.spatial import KDTree

from uavwsn.errors import InputError
from uavwsn.planning.heads.field import RIM, CoverProblem, Uncovered
from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.numerics.budget import Budget


def far_apart(xy: Floats, range_m: Floats) -> int:
    """How many sensors were found of which no two can share a head: a lower bound."""
    tree = KDTree(xy)
    blocked = np.zeros(len(xy), bool)
    count = 0
    widest_m = range_m.max(initial=0)
    for sensor in np.lexsort((xy[:, 1], xy[:, 0], range_m)):
        if not blocked[sensor]:
            count += 1
            near = np.array(tree.query_ball_point(xy[sensor], (range_m[sensor] + widest_m) * RIM))
            apart_m = np.hypot(*(xy[near] - xy[sensor]).T)
            blocked[near[apart_m <= (range_m[near] + range_m[sensor]) * RIM]] = True
    return count


def clusters(xy: Floats, count: int, seed: int, rounds: int = 300) -> tuple[Floats, Ints]:
    # scikit-learn takes a second to import, and the default method does not need it.
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    # On fields this small, OpenMP threads only wait for each other.
    with threadpool_limits(1):
        model = KMeans(count, n_init=1, max_iter=rounds, random_state=seed % 2**32).fit(xy)
    return model.cluster_centers_, model.labels_.astype(np.int64)


def kmeans_heads(
    field: CoverProblem, most_heads: int | None, seed: int, budget: Budget
) -> tuple[Floats, Ints]:
    places, place_of = np.unique(field.xy, axis=0, return_inverse=True)
    most = min(most_heads or len(places), len(places))
    # Any smaller k is certain to fail.
    for count in range(min(far_apart(field.xy, field.range_m), most), most + 1):
        if count == len(places):
            return places, place_of.ravel()
        if budget.expired():
            raise InputError(
                f"K-means had not covered the field with {count - 1} heads when its time ran "
                "out: allow more, or use the cover method"
            )
        heads_xy, labels = clusters(field.xy, count, seed)
        left = field.out_of_range(heads_xy, labels)
        if not len(left):
            return heads_xy, labels
    raise Uncovered(left, f"K-means used up the budget of {most_heads}; raise it or use cover")

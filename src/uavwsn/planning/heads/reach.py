"""Which points are within range of which, as a sparse matrix."""

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.spatial import KDTree

from uavwsn.planning.heads.field import RIM
from uavwsn.planning.numerics.arrays import Floats, Ints

# Pairs held at once while the matrix is built.
_BATCH_PAIRS = 2_000_000


def _alike(range_m: Floats) -> list[Ints]:
    """Groups of similar range, so that one far-reaching sensor does not widen every query."""
    group = np.floor(2 * np.log2(np.maximum(range_m / range_m.max(), 1e-3)))
    return [np.flatnonzero(group == value) for value in np.unique(group)]


def mean_reach(points_xy: Floats, sensors_xy: Floats, range_m: Floats) -> float:
    """About how many sensors a point has in range, from a sample."""
    sample = KDTree(points_xy[:: 1 + len(points_xy) // 2000])
    pairs = sum(
        sample.count_neighbors(KDTree(sensors_xy[group]), range_m[group].max())
        for group in _alike(range_m)
    )
    return float(pairs / sample.n)


def reach_matrix(
    points_xy: Floats, sensors_xy: Floats, range_m: Floats, widen_m: Floats | None = None
) -> csr_matrix:
    """[point, sensor] is set where they are at most the sensor's range, plus `widen_m`, apart."""
    if not len(points_xy) or not len(sensors_xy):
        return csr_matrix((len(points_xy), len(sensors_xy)), dtype=bool)
    widen_m = np.zeros(len(points_xy)) if widen_m is None else widen_m
    trees = [(group, KDTree(sensors_xy[group])) for group in _alike(range_m)]
    batch = 1 + int(_BATCH_PAIRS / (1 + mean_reach(points_xy, sensors_xy, range_m + widen_m.max())))
    blocks = []
    for begin in range(0, len(points_xy), batch):
        tree, widened = KDTree(points_xy[begin : begin + batch]), widen_m[begin : begin + batch]
        rows, columns = [], []
        for group, sensors in trees:
            most_m = (range_m[group].max() + widened.max()) * RIM
            pairs = tree.sparse_distance_matrix(sensors, most_m, output_type="ndarray")
            sensor = group[pairs["j"]]
            near = pairs["v"] <= (range_m[sensor] + widened[pairs["i"]]) * RIM
            rows.append(pairs["i"][near])
            columns.append(sensor[near])
        row, column = np.concatenate(rows), np.concatenate(columns)
        shape = (tree.n, len(sensors_xy))
        blocks.append(csr_matrix((np.ones(len(row), bool), (row, column)), shape=shape))
    return vstack(blocks, format="csr")

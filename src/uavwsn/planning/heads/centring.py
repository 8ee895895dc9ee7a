"""Giving each sensor a head, and using each head's slack to keep its sensors off the rim."""

import numpy as np
from scipy.spatial import KDTree

from uavwsn.planning.heads.field import CoverProblem
from uavwsn.planning.numerics.arrays import Floats, Ints


def nearest_heads(field: CoverProblem, heads_xy: Floats) -> Ints:
    return KDTree(heads_xy).query(field.xy)[1].astype(np.int64)


def centred(field: CoverProblem, heads_xy: Floats, labels: Ints, rounds: int) -> Floats:
    """Move each new head to where its worst sensor uses the least share of its range.

    This is Lawson's iteration: a weighted mean, with the weight shifting to the worst sensors.
    """
    order = np.argsort(labels, kind="stable")
    used, starts, group = np.unique(labels[order], return_index=True, return_inverse=True)
    offsets, range_m = (field.xy - heads_xy[labels])[order] @ [1, 1j], field.range_m[order]
    best = np.zeros(len(used), complex)
    least = np.maximum.reduceat(np.abs(offsets) / range_m, starts)
    weights = range_m**-2
    for _ in range(rounds):
        weights = weights / np.add.reduceat(weights, starts)[group] + 1e-30
        centres = np.add.reduceat(weights * offsets, starts)
        shares = np.abs(offsets - centres[group]) / range_m
        worst = np.maximum.reduceat(shares, starts)
        best, least = np.where(worst < least, centres, best), np.minimum(worst, least)
        weights *= shares + 1e-30
    ends = np.append(starts[1:], len(order))
    for tight in np.flatnonzero(least > 1 + 1e-14):
        own = slice(starts[tight], ends[tight])
        best[tight] = _exactly_on_rim(offsets[own], range_m[own], best[tight])
    moved, new = heads_xy.copy(), used >= len(field.installed_xy)
    moved[used[new]] += np.column_stack([best.real, best.imag])[new]
    return moved


def _exactly_on_rim(sensors: np.ndarray, range_m: Floats, near: complex) -> complex:
    """With no slack at all, as on a grid, the head belongs where its sensors' circles meet."""
    away = sensors - near
    rim = np.abs(away) > (1 - 1e-3) * range_m
    power = np.abs(away[rim]) ** 2 - range_m[rim] ** 2
    normals = 2 * (away[rim] - away[rim].mean())
    shift = np.linalg.lstsq(np.c_[normals.real, normals.imag], power - power.mean(), rcond=1e-9)[0]
    return min(near, near + complex(*shift), key=lambda c: (np.abs(sensors - c) / range_m).max())

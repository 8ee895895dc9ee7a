"""A lower bound for a field too crowded to list the places for a head.

Give each sensor a price such that no disk covers more than 1 in all. Then no cover has fewer disks
than the sum of the prices. They are evened out on coarse lattices of disks, and then scaled to fit
a fine one, whose disks are widened so that none between its points is missed.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter

from uavwsn.planning.heads.kernels.loads import add_loads, sum_in_range
from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.numerics.budget import Budget

# Rounds, the lattice's steps in one range, and how sharply the fullest disks are told from others.
_PHASES = ((80, 12, 15), (80, 16, 50), (60, 30, 120), (60, 50, 250))
_MOMENTUM = 0.9
# The fine lattice's steps in one range.
_PROOF_STEPS = 400
# The side of the blocks of that lattice that count as one point.
_BLOCK = 32
_BLOCKS_AT_ONCE = 8


def crowded_bound(xy: Floats, range_m: Floats, budget: Budget) -> int:
    return math.ceil(feasible_prices(xy, range_m, budget).sum() - 1e-6)


def feasible_prices(xy: Floats, range_m: Floats, budget: Budget) -> Floats:
    # A head outside the sensors' box covers no more than one on its edge.
    xy = xy - xy.min(axis=0)
    usual_m = float(np.median(range_m))
    prices = _even_prices(xy / usual_m, range_m / usual_m, budget)
    step_m = usual_m / _PROOF_STEPS
    return prices / _fullest(xy / step_m, range_m / step_m + math.sqrt(0.5) + 1e-4, prices)


def _even_prices(xy: Floats, reach: Floats, budget: Budget) -> Floats:
    """Lowers the price of a sensor that lies in more of the fullest disks than others do."""
    rng = np.random.default_rng(0)
    logs = np.zeros(len(xy))
    speeds = np.zeros(len(xy))
    shares = np.zeros(len(xy))
    for rounds, steps, sharpness in _PHASES:
        loads = np.empty(np.ceil(xy.max(axis=0)[::-1] * steps).astype(int) + 3)
        for _ in range(rounds):
            if budget.expired():
                break
            # Moved each round, so that the prices do not suit one lattice alone.
            at = xy * steps + rng.random(2)
            prices = np.exp(logs + _MOMENTUM * speeds)
            loads[:] = 0
            add_loads(at, reach * steps, prices, loads)
            loads *= sharpness / loads.max()
            np.exp(np.maximum(loads - sharpness, -25, out=loads), out=loads)
            sum_in_range(at, reach * steps, loads, shares)
            excess = np.log(np.maximum(shares * prices.sum() / (shares * prices).sum(), 1e-9))
            speeds = _MOMENTUM * speeds - np.clip(excess, -2, 2) / sharpness
            logs += speeds
    return np.exp(logs)


def _fullest(at: Floats, reach: Floats, prices: Floats) -> Floats:
    """For each sensor, no less than the load of any point of the lattice in its range."""
    columns, rows = (at.max(axis=0) + 1).astype(int) // _BLOCK + 1
    bands = []
    for bottom in range(0, rows, _BLOCKS_AT_ONCE):
        loads = np.zeros((_BLOCKS_AT_ONCE * _BLOCK, (columns + 1) * _BLOCK))
        add_loads(at - (0, bottom * _BLOCK), reach, prices, loads)
        strips = loads.reshape(_BLOCKS_AT_ONCE, _BLOCK, -1).max(axis=1)
        bands.append(strips.reshape(_BLOCKS_AT_ONCE, -1, _BLOCK).max(axis=2))
    span = math.ceil(reach.max() / _BLOCK) + 1
    gaps = np.maximum(np.abs(np.arange(-span, span + 1)) - 1, 0) * _BLOCK
    near = np.hypot(gaps, gaps[:, None]) <= reach.max()
    fullest = maximum_filter(np.vstack(bands), footprint=near)
    return fullest[tuple((at[:, ::-1] // _BLOCK).astype(int).T)]

"""Lower bounds on a set cover, and proofs. Rows are disks, columns sensors."""

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix

from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.numerics.budget import Budget

# The status of scipy.optimize.milp when there is no solution.
_INFEASIBLE = 2


def linear_bound(matrix: csr_matrix, rounds: int, budget: Budget) -> int:
    """From the linear relaxation, by a primal-dual iteration that may stop anywhere.

    Give each sensor a price such that no disk covers more than 1 in all. Then no cover has fewer
    disks than the sum of the prices.
    """
    reach = matrix.astype(np.float32)
    options = reach.T.tocsr()
    disk_steps = (1 / np.maximum(np.diff(reach.indptr), 1)).astype(np.float32)
    sensor_steps = (1 / np.diff(options.indptr)).astype(np.float32)
    shares = np.zeros_like(disk_steps)
    prices = np.zeros_like(sensor_steps)
    mean = prices
    best = 1.0
    for done in range(1, rounds + 1):
        moved = np.maximum(shares - disk_steps * (1 - reach @ prices), 0)
        prices = np.maximum(prices + sensor_steps * (1 - options @ (2 * moved - shares)), 0)
        shares = moved
        mean = mean + (prices - mean) * min(1, 8 / done)
        if done % 100 == 0 or done == rounds or budget.expired():
            best = max(best, _made_feasible(reach, options, mean.astype(float)).sum())
            if budget.expired():
                break
    return math.ceil(best - 1e-6)


def _made_feasible(reach: csr_matrix, options: csr_matrix, prices: Floats) -> Floats:
    """Scale each price by the fullest disk that covers its sensor."""
    for _ in range(3):
        fullest = np.maximum.reduceat((reach @ prices)[options.indices], options.indptr[:-1])
        prices = prices / np.maximum(fullest, 1e-9)
    return prices


def branch_and_cut(
    matrix: csr_matrix, known: int, nodes: int, budget: Budget
) -> tuple[Ints | None, int]:
    """With HiGHS: a cover of fewer than `known` disks if it finds one, and a lower bound."""
    ones = np.ones(matrix.shape[0])
    result = milp(
        ones,
        constraints=[
            LinearConstraint(matrix.T.astype(float), lb=1),
            LinearConstraint(ones, ub=known - 1),
        ],
        integrality=ones,
        bounds=Bounds(0, 1),
        options={"time_limit": budget.left_s(), "node_limit": nodes, "mip_rel_gap": 0},
    )
    better = None if result.x is None else np.flatnonzero(result.x > 0.5)
    if result.status == _INFEASIBLE:
        return better, known
    bound = result.get("mip_dual_bound") or 0
    return better, math.ceil(min(max(bound, 0), known) - 1e-5)

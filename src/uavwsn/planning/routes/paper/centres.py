"""The paper's routing problem, over the heads' centres, and the cost of its routes."""

from dataclasses import dataclass

import numpy as np

from uavwsn.planning.numerics.arrays import Floats

# A metre of unfairness outweighs any metre saved.
UNFAIR_WEIGHT = 1e3


@dataclass(frozen=True)
class CentreProblem:
    # The heads, then the dock.
    xy: Floats
    uavs: int
    objective: str
    fairness_m: float | None = None

    @property
    def heads(self) -> int:
        return len(self.xy) - 1

    @property
    def flying(self) -> int:
        """How many UAVs fly: all of them, as far as there are heads."""
        return min(self.uavs, self.heads)

    def cost(self, lengths_m: Floats) -> Floats:
        """The cost of each row of route lengths."""
        total_m = lengths_m.sum(axis=1)
        cost = total_m if self.objective == "total" else lengths_m.max(axis=1) + 1e-9 * total_m
        if self.fairness_m is None:
            return cost
        spread_m = np.pad(lengths_m, ((0, 0), (0, self.uavs - self.flying))).std(axis=1)
        excess_m = np.maximum(spread_m - self.fairness_m, 0)
        return cost + UNFAIR_WEIGHT * (excess_m + (excess_m > 0) * np.ptp(self.xy))

"""The covering problem and its answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uavwsn.errors import InputError
from uavwsn.planning.numerics.arrays import Floats, Ints

MAX_SENSORS = 200_000
# A sensor exactly on the rim is in range, whatever rounding says.
RIM = 1 + 4e-9


class Uncovered(InputError):
    """Some sensors have no head. `sensors` holds their indices."""

    def __init__(self, sensors: Sequence[int] | Ints, cause: str) -> None:
        self.sensors = [int(sensor) for sensor in sensors]
        self.cause = cause
        shown = ", ".join(map(str, self.sensors[:8])) + (", ..." if len(self.sensors) > 8 else "")
        super().__init__(f"{len(self.sensors)} sensors ({shown}) have no head: {cause}")


@dataclass(frozen=True, eq=False)
class CoverProblem:
    xy: Floats
    range_m: Floats
    installed_xy: Floats
    # None: a head may stand anywhere.
    sites_xy: Floats | None = None
    max_sensors: int | None = None

    def out_of_range(self, heads_xy: Floats, labels: Ints) -> Ints:
        reach_m = self.range_m * RIM + 4 * np.spacing(np.abs(self.xy).max(initial=0))
        return np.flatnonzero(np.hypot(*(self.xy - heads_xy[labels]).T) > reach_m)


@dataclass(frozen=True, eq=False)
class Placement:
    """What `place_heads` returns."""

    xy: Floats
    """A row (x, y) for each head. Installed heads come first."""
    labels: Ints
    """The index of each sensor's head."""
    lower_bound: int
    """No placement has fewer heads, the installed ones included."""
    sites: Ints
    """For each head, its index in `sites_xy`, or -1."""

    @property
    def optimal(self) -> bool:
        """Whether it is proved that no placement has fewer heads."""
        return len(self.xy) == self.lower_bound

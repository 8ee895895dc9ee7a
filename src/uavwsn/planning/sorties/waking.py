"""How long one UAV has to wait for heads that sleep, and from where it can wake them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from uavwsn.model.site import Head
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.airspace.path_finder import PathFinder
from uavwsn.radio.coverage import RIM_M

HeadNumbers = NDArray[np.intp] | int


class HeadWaking:
    """Its arrays are by head. One that no UAV wakes has an endless range and no boot."""

    def __init__(self, finder: PathFinder, heads: Sequence[Head], xy: Points) -> None:
        scenario = finder.area.scenario
        uav = finder.uav
        self.kinds = [scenario.heads.kind_of(head) for head in heads]
        self.sleeps_s = np.array([scenario.sleep_s(head) for head in heads], float)
        self.boots_s = np.array([kind.boot_s if kind.wake_range_m else 0.0 for kind in self.kinds])
        ranges_m = np.array([kind.wake_range_m or np.inf for kind in self.kinds])
        # In a straight line, less the position error.
        self.ranges_m = np.maximum(ranges_m - scenario.radio.position_error_m - 2 * RIM_M, 0)
        # Over level ground. NaN where the call would not be heard even from overhead.
        squares = self.ranges_m**2 - uav.altitude_m**2
        self.radii_m = np.sqrt(np.where(squares < 0, np.nan, squares))
        self._speed_mps = uav.speed_mps
        self._from_pad_m = np.linalg.norm(xy.reshape(-1, 2) - finder.pad, axis=1)
        self._takeoff_s = finder.flight_time.takeoff_s(uav.altitude_m)

    def boot_left_s(self, heads: HeadNumbers, away_m: Points | float) -> Points:
        """How much of its boot a head has left, when the UAV has come this near.

        The UAV calls it as soon as it is in range, or as it takes off.
        """
        in_range_s = np.maximum(self.radii_m[heads] - away_m, 0) / self._speed_mps
        from_pad_s = np.maximum(self._from_pad_m[heads] - away_m, 0) / self._speed_mps
        lead_s = np.fmin(in_range_s, self._takeoff_s + from_pad_s)
        return np.maximum(self.boots_s[heads] - lead_s, 0)

    def silence_in_gate_s(self, head: int, gate_m: float) -> float:
        """How long a head is likely to stay silent once its gate has opened, joining aside."""
        return float(self.sleeps_s[head] / 2 + self.boot_left_s(head, gate_m))

"""A propagation model as numbers, which every computer can use without running a user's code."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from pydantic import Field, PositiveFloat, model_validator
from typing_extensions import Self

from uavwsn.model.document import Settings

_MOST_ON_AN_AXIS = 200


class LossTable(Settings):
    """The path loss between a head and a UAV. Beyond its edges, power falls as in free space."""

    frequency_hz: PositiveFloat
    # Of the UAV above the head.
    heights_m: tuple[PositiveFloat, ...] = Field(min_length=2, max_length=_MOST_ON_AN_AXIS)
    # Over the ground.
    distances_m: tuple[PositiveFloat, ...] = Field(min_length=2, max_length=_MOST_ON_AN_AXIS)
    # A row for each height, with a value for each distance.
    loss_db: tuple[tuple[PositiveFloat, ...], ...]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        for axis in (self.heights_m, self.distances_m):
            if any(lower >= higher for lower, higher in pairwise(axis)):
                raise ValueError("must have heights_m and distances_m that rise")
        if [len(row) for row in self.loss_db] != [len(self.distances_m)] * len(self.heights_m):
            raise ValueError("must have a row of loss_db for each height, a value to a distance")
        return self

    def at(self, horizontal_m: float, height_m: float) -> float:
        """Interpolates what the loss is beyond free space's, over logarithmic axes."""
        lowest_m = self.heights_m[0]
        if height_m < lowest_m:
            # A UAV that is level with the head, or below it, counts as low and further off.
            horizontal_m = math.hypot(horizontal_m, lowest_m - height_m)
            height_m = lowest_m
        loss_db = _spreading_db(horizontal_m, height_m)
        for row, row_share in _neighbours(self.heights_m, height_m):
            for column, column_share in _neighbours(self.distances_m, horizontal_m):
                spreading_db = _spreading_db(self.distances_m[column], self.heights_m[row])
                loss_db += row_share * column_share * (self.loss_db[row][column] - spreading_db)
        return loss_db


def _spreading_db(horizontal_m: float, height_m: float) -> float:
    return 20 * math.log10(math.hypot(horizontal_m, height_m))


def _neighbours(axis: Sequence[float], value: float) -> list[tuple[int, float]]:
    """The indices on either side of a value, each with its weight."""
    above = bisect_right(axis, value)
    if above == 0:
        return [(0, 1.0)]
    if above == len(axis):
        return [(above - 1, 1.0)]
    share = math.log(value / axis[above - 1]) / math.log(axis[above] / axis[above - 1])
    return [(above - 1, 1 - share), (above, share)]

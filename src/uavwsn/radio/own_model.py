"""Turns a user's own propagation model into a table, and says how well that holds it."""

import math
from itertools import pairwise, product
from numbers import Real

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.loss_table import LossTable
from uavwsn.model.own_function import OwnFunction
from uavwsn.wording import quoted

# From one point of the table to the next. It holds Al-Hourani's steepest environments to 0.7 dB.
_STEP = 1.15
_FURTHEST_M = 50_000.0
# What an infinite loss is stored as. No radio bridges this much.
_NO_LINK_DB = 300.0
# Lower than this a UAV only takes off and lands.
_FLYING_M = 10.0


def tabulated(model: OwnFunction, frequency_hz: float, highest_m: float) -> LossTable:
    """`highest_m` is the most that a UAV will be above a head."""
    heights_m = _axis_m(max(highest_m, _FLYING_M))
    distances_m = _axis_m(_FURTHEST_M)
    return LossTable(
        frequency_hz=frequency_hz,
        heights_m=heights_m,
        distances_m=distances_m,
        loss_db=tuple(
            tuple(_loss_db(model, away_m, height_m, frequency_hz) for away_m in distances_m)
            for height_m in heights_m
        ),
    )


def _axis_m(last_m: float) -> tuple[float, ...]:
    points = 1 + math.ceil(math.log(last_m, _STEP))
    return tuple(np.geomspace(1, last_m, points).round(2).tolist())


def greatest_error_db(model: OwnFunction, table: LossTable, budget_db: float) -> float:
    """Midway between the table's points, wherever either has a loss that the radio bridges."""
    heights_m = [height_m for height_m in _middles(table.heights_m) if height_m >= _FLYING_M]
    greatest_db = 0.0
    for away_m, height_m in product(_middles(table.distances_m), heights_m):
        own_db = _loss_db(model, away_m, height_m, table.frequency_hz)
        table_db = table.at(away_m, height_m)
        if min(own_db, table_db) <= budget_db:
            greatest_db = max(greatest_db, abs(own_db - table_db))
    return greatest_db


def _middles(axis: tuple[float, ...]) -> list[float]:
    return [math.sqrt(lower * higher) for lower, higher in pairwise(axis)]


def _loss_db(model: OwnFunction, away_m: float, height_m: float, frequency_hz: float) -> float:
    answer = model(away_m, height_m, frequency_hz)
    if isinstance(answer, np.ndarray) and answer.size == 1:
        answer = answer.item()
    is_number = isinstance(answer, Real) and not isinstance(answer, bool)
    loss_db = round(float(answer), 2) if is_number else math.nan
    if not loss_db > 0:
        raise InputError(
            f"{model} returned {quoted(answer)} for {away_m:g} m away and {height_m:g} m up:"
            " return the path loss in dB, above 0, or math.inf where there is no link"
        )
    return min(loss_db, _NO_LINK_DB)

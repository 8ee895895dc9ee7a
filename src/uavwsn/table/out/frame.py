"""The table for pandas."""

import warnings
from array import array
from collections.abc import Iterable
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uavwsn.table.measurement import Measurement, Value
from uavwsn.table.opening import open_table, require_store
from uavwsn.table.out.rows import COLUMNS, TYPES

_NO_TIME = np.iinfo(np.int64).min
# A float holds every whole number up to this.
_LARGEST_EXACT = 2**53


def readings(folder: Path | str, *, scenario: Path | str | None = None) -> pd.DataFrame:
    """The rows of `uavwsn export --format table`.

    `value` is a column of floats if all values are numbers, and otherwise holds each as it is.
    `scenario` is as --scenario. What the export says on standard error is in `attrs["notes"]`.
    """
    store = require_store(Path(folder).expanduser())
    with open_table(store, Path(scenario).expanduser() if scenario else None) as table:
        frame = _frame(table.read())
        frame.attrs["notes"] = table.remarks()
        if table.has_damage:
            warnings.warn("some readings fail their checksum, and are left out", stacklevel=2)
    return frame


def _frame(measurements: Iterable[Measurement]) -> pd.DataFrame:
    # What a reading's rows share is kept once, and repeated at the end.
    counts = array("q")
    times = {name: array("q") for name in ("time", "raw_time")}
    figures = {name: array("d") for name in ("lat", "lon", "time_error_s")}
    names: dict[str, list[str]] = {name: [] for name in ("sensor", "head", "time_source")}
    fields: list[str] = []
    units: list[str] = []
    values: list[Value] = []
    for each in measurements:
        counts.append(len(each.values))
        times["time"].append(_NO_TIME if each.time_ms is None else each.time_ms)
        times["raw_time"].append(_NO_TIME if each.raw_ms is None else each.raw_ms)
        lat, lon = each.position or (nan, nan)
        figures["lat"].append(lat)
        figures["lon"].append(lon)
        figures["time_error_s"].append(nan if each.error_ms is None else each.error_ms / 1000)
        names["sensor"].append(each.sensor)
        names["head"].append(each.head)
        names["time_source"].append(each.time_source.value)
        fields += each.values
        units += (each.units.get(field, "") for field in each.values)
        values += each.values.values()
    columns: dict[str, Any] = {
        "field": fields,
        "value": _values(values),
        "type": [TYPES[type(value)] for value in values],
        "unit": units,
    }
    for name, times_ms in times.items():
        repeated = np.repeat(np.asarray(times_ms), counts).astype("datetime64[ms]")
        columns[name] = pd.Series(repeated).dt.tz_localize("UTC")
    for name, column in figures.items():
        columns[name] = np.repeat(np.asarray(column), counts)
    for name, texts in names.items():
        columns[name] = np.repeat(np.array(texts, dtype=object), counts)
    return pd.DataFrame({name: columns[name] for name in COLUMNS}, copy=False)


def _values(values: list[Value]) -> "pd.Series[Any]":
    are_numbers = all(
        type(value) is float or (type(value) is int and abs(value) <= _LARGEST_EXACT)
        for value in values
    )
    return pd.Series(values, dtype=float if are_numbers else object)

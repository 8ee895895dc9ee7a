"""What each figure is made of: rows of measurements, the points drawn from them, and results."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from uavwsn.paper.setting import Trial

# A line of a CSV file, by the names of its columns. A column's name ends in its unit.
Row = dict[str, Any]


class Result(NamedTuple):
    """A line of the summary. Its methods always solve the same problem."""

    quantity: str
    unit: str
    reported: float | None = None
    paper_method: float | None = None
    # The order of heads that the paper's method found, flown through the best hover points.
    paper_order_optimal_hover: float | None = None
    uavwsn: float | None = None


@dataclass(frozen=True)
class Experiment:
    title: str
    # The rows of one field.
    measure: Callable[[Trial], list[Row]]
    # From the rows of all fields, each with its seed, to all that is drawn.
    points: Callable[[list[Row]], list[Row]]
    # It is given only the points, so that their file holds all that the picture shows.
    draw: Callable[[Figure, list[Row]], None]
    results: Callable[[list[Row]], list[Result]]
    uses_ga: bool = False
    # A map shows the first field, and a chart the mean of all.
    is_map: bool = False


def where(rows: list[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def column(rows: list[Row], name: str, **wanted: Any) -> list[Any]:
    return [row[name] for row in where(rows, **wanted)]


def distinct(rows: list[Row], name: str) -> list[Any]:
    """In the order in which they first appear."""
    return list(dict.fromkeys(column(rows, name)))


def over_fields(rows: list[Row], keys: Sequence[str], name: str) -> list[Row]:
    """The mean, least and most of a column, among rows that agree in `keys`."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row[name])
    return [
        {
            **dict(zip(keys, group, strict=True)),
            f"mean_{name}": fmean(values),
            f"least_{name}": min(values),
            f"most_{name}": max(values),
            "fields": len(values),
        }
        for group, values in groups.items()
    ]

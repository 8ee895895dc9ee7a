"""Figures 7 and 8: several UAVs. Each row of panels gives every method the same goal."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product
from statistics import fmean, pstdev
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavwsn.errors import InputError
from uavwsn.paper.drawing import OPTIMAL_HOVER, OURS, PAPER, legend_below
from uavwsn.paper.experiment import Experiment, Result, Row, column, distinct, over_fields, where
from uavwsn.paper.setting import ALTITUDE_M, Trial, with_optimal_hover
from uavwsn.planning.routes.solver import Route
from uavwsn.radio.coverage import coverage_radius

HEAD_COUNTS = [10, 20, 30]
FLEETS = [2, 4, 6]
# The paper gives its threshold no unit.
FAIRNESS_KM = 10
# By method and hover rule.
LINES = {
    ("ga", "lemma2"): {"label": "The paper's GA and Lemma 2", **PAPER},
    ("ga", "optimal"): {"label": "The GA's order, optimal hover points", **OPTIMAL_HOVER},
    ("memetic", "optimal"): {"label": "uavwsn", **OURS},
}


class Goal(NamedTuple):
    title: str
    objective: str
    fairness_km: float | None
    # Which route it makes short. Every UAV flies for the least total, so that is the mean's least.
    route: str

    def rows_in(self, rows: list[Row]) -> list[Row]:
        return where(rows, objective=self.objective, fairness_km=self.fairness_km)


TOTAL = Goal("least total", "total", None, "mean")
FAIR = Goal("least fair total", "total", FAIRNESS_KM, "mean")
# It is uavwsn's default. The paper does not ask for it.
MAKESPAN = Goal("least makespan", "makespan", None, "longest")
GOALS = [TOTAL, FAIR, MAKESPAN]


def _routes(trial: Trial, goal: Goal, uavs: int, count: int) -> dict[tuple[str, str], list[Route]]:
    heads_xy = trial.heads_xy(count)
    radius_m = coverage_radius(ALTITUDE_M, environment="paper_urban")
    fairness_m = None if goal.fairness_km is None else 1000 * goal.fairness_km
    by_method = partial(
        trial.routes, heads_xy, radius_m, uavs=uavs, objective=goal.objective, fairness_m=fairness_m
    )
    try:
        paper = by_method("ga").routes
    except InputError as error:
        raise InputError(
            f"the GA did not meet the fairness threshold with {uavs} UAVs and {count} heads on "
            f"the field of seed {trial.seed}: raise --population or --generations"
        ) from error
    routes = {("ga", "lemma2"): paper, ("memetic", "optimal"): by_method("memetic").routes}
    # Moving the hover points afterwards could break a threshold.
    if fairness_m is None:
        routes["ga", "optimal"] = [with_optimal_hover(each, heads_xy, radius_m) for each in paper]
    return routes


@cache
def _measure(trial: Trial) -> list[Row]:
    """Both figures show the same routes."""
    rows = []
    for goal, uavs, count in product(GOALS, FLEETS, HEAD_COUNTS):
        for (method, hover), routes in _routes(trial, goal, uavs, count).items():
            lengths_km = [route.length_m / 1000 for route in routes]
            rows.append(
                {
                    "objective": goal.objective,
                    "fairness_km": goal.fairness_km,
                    "uavs": uavs,
                    "method": method,
                    "hover": hover,
                    "heads": count,
                    "mean_route_km": fmean(lengths_km),
                    "longest_route_km": max(lengths_km),
                    "deviation_km": pstdev(lengths_km),
                }
            )
    return rows


_KEYS = ["objective", "fairness_km", "uavs", "method", "hover", "heads"]


def _length_points(rows: list[Row]) -> list[Row]:
    """Each goal is judged by the length that it asks to be least."""
    judged = [
        row | {"route": goal.route, "length_km": row[f"{goal.route}_route_km"]}
        for goal in GOALS
        for row in goal.rows_in(rows)
    ]
    return over_fields(judged, [*_KEYS, "route"], "length_km")


def _deviation_points(rows: list[Row]) -> list[Row]:
    return over_fields(rows, _KEYS, "deviation_km")


def _panels(figure: Figure, points: list[Row], name: str) -> list[list[Axes]]:
    """A row for each goal, and a column for each fleet."""
    figure.set_size_inches(11, 9)
    fleets = distinct(points, "uavs")
    grid = figure.subplots(len(GOALS), len(fleets), sharex=True, sharey="row", squeeze=False)
    for goal, panels in zip(GOALS, grid, strict=True):
        for uavs, axes in zip(fleets, panels, strict=True):
            for (method, hover), style in LINES.items():
                if line := where(goal.rows_in(points), uavs=uavs, method=method, hover=hover):
                    axes.plot(column(line, "heads"), column(line, name), **style)
            axes.set_title(f"{uavs} UAVs, all planned for {goal.title}", fontsize=10)
            axes.set_xticks(distinct(points, "heads"))
            axes.grid(alpha=0.3)
    for axes in grid[-1]:
        axes.set_xlabel("Heads")
    return grid.tolist()


def _draw_lengths(figure: Figure, points: list[Row]) -> None:
    for goal, panels in zip(GOALS, _panels(figure, points, "mean_length_km"), strict=True):
        panels[0].set_ylabel(f"{goal.route.capitalize()} route, km")
        panels[0].set_ylim(bottom=0)
    legend_below(figure)


def _draw_deviations(figure: Figure, points: list[Row]) -> None:
    # One scale for all rows, to show what the threshold and the makespan do.
    top_km = 1.1 * max(FAIRNESS_KM, *column(points, "mean_deviation_km"))
    for goal, panels in zip(GOALS, _panels(figure, points, "mean_deviation_km"), strict=True):
        if goal.fairness_km is not None:
            for axes in panels:
                axes.axhline(goal.fairness_km, color="black", label="Fairness threshold")
        panels[0].set(ylabel="Standard deviation, km", ylim=(0, top_km))
    legend_below(figure)


def _by_method(
    rows: list[Row], name: str, statistic: Callable[[list[float]], float]
) -> list[float | None]:
    columns = [column(rows, name, method=method, hover=hover) for method, hover in LINES]
    return [statistic(values) if values else None for values in columns]


def _length_results(rows: list[Row]) -> list[Result]:
    count = HEAD_COUNTS[-1]
    results = []
    for goal, uavs in product(GOALS, FLEETS):
        own = where(goal.rows_in(rows), uavs=uavs, heads=count)
        quantity = f"{goal.route.capitalize()} of {uavs} routes to {count} heads, {goal.title}"
        means = _by_method(own, f"{goal.route}_route_km", fmean)
        results.append(Result(quantity, "km", None, *means))
    return results


def _deviation_results(rows: list[Row]) -> list[Result]:
    results = []
    for goal in GOALS:
        largest = _by_method(goal.rows_in(rows), "deviation_km", max)
        results.append(Result(f"Largest deviation, {goal.title}", "km", None, *largest))
    return results


LENGTHS = Experiment(
    "the length of several UAVs' routes",
    _measure,
    _length_points,
    _draw_lengths,
    _length_results,
    uses_ga=True,
)
DEVIATIONS = Experiment(
    "how unequal the UAVs' routes are",
    _measure,
    _deviation_points,
    _draw_deviations,
    _deviation_results,
    uses_ga=True,
)

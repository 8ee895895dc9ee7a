"""Figure 6: what stopping short saves, against altitude, in each radio environment."""

from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from uavwsn.model.scenario import RadioSettings
from uavwsn.paper.drawing import OPTIMAL_HOVER, OURS, PAPER, legend_below
from uavwsn.paper.experiment import Experiment, Result, Row, column, distinct, over_fields, where
from uavwsn.paper.setting import ALTITUDE_M, DOCK_XY, Trial, from_dock_to_dock, with_optimal_hover
from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.routes.hover import lemma2_points
from uavwsn.planning.routes.solution import path_m
from uavwsn.radio.coverage import best_altitude_m, ceiling_m, coverage_radius
from uavwsn.radio.link import ENVIRONMENTS

HEADS = 20
# By method and hover rule.
LINES = {
    ("exact", "lemma2"): {"label": "Shortest order, the paper's Lemma 2", **PAPER, "markersize": 5},
    ("exact", "optimal"): {"label": "That order, optimal hover points", **OPTIMAL_HOVER},
    ("memetic", "optimal"): {"label": "uavwsn", **OURS},
}


def _altitudes_m(environment: str) -> Floats:
    """From the ground to the ceiling, and closest where the radius changes most sharply."""
    radio = RadioSettings(environment=environment)
    best_m = best_altitude_m(radio, radio.threshold_dbm)
    top_m = ceiling_m(radio, radio.threshold_dbm)
    shares = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
    return np.unique([ALTITUDE_M, *best_m * shares, *top_m - (top_m - best_m) * shares[:-1]])


def _measure(trial: Trial) -> list[Row]:
    heads_xy = trial.heads_xy(HEADS)
    (overhead,) = trial.routes(heads_xy, 0, "exact").routes
    rows = []
    for environment in ENVIRONMENTS:
        for altitude_m in _altitudes_m(environment):
            radius_m = coverage_radius(altitude_m, environment=environment)
            stops_xy = lemma2_points(DOCK_XY, overhead.points, np.full(HEADS, radius_m))
            lengths_m = (
                path_m(from_dock_to_dock(stops_xy)),
                with_optimal_hover(overhead, heads_xy, radius_m).length_m,
                trial.routes(heads_xy, radius_m, "memetic").total_m,
            )
            rows += [
                {
                    "environment": environment,
                    "method": method,
                    "hover": hover,
                    "altitude_km": altitude_m / 1000,
                    "radius_km": radius_m / 1000,
                    "gain_percent": 100 * (1 - length_m / overhead.length_m),
                }
                for (method, hover), length_m in zip(LINES, lengths_m, strict=True)
            ]
    return rows


def _points(rows: list[Row]) -> list[Row]:
    keys = ["environment", "method", "hover", "altitude_km", "radius_km"]
    return over_fields(rows, keys, "gain_percent")


def _draw(figure: Figure, points: list[Row]) -> None:
    environments = distinct(points, "environment")
    figure.set_size_inches(14, 4.6)
    (panels,) = figure.subplots(1, len(environments), sharex=True, sharey=True, squeeze=False)
    for axes, environment in zip(panels, environments, strict=True):
        for (method, hover), style in LINES.items():
            line = where(points, environment=environment, method=method, hover=hover)
            axes.plot(column(line, "altitude_km"), column(line, "mean_gain_percent"), **style)
        axes.set(title=environment, xlabel="Altitude, km")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Distance saved, %")
    legend_below(figure)


def _results(rows: list[Row]) -> list[Result]:
    results = []
    for environment in distinct(rows, "environment"):
        own = where(rows, environment=environment, altitude_km=ALTITUDE_M / 1000)
        gains = (fmean(column(own, "gain_percent", method=m, hover=h)) for m, h in LINES)
        results.append(Result(f"Saved at {ALTITUDE_M} m, {environment}", "%", None, *gains))
    return results


ALTITUDES = Experiment(
    "what one UAV saves by stopping short of 20 heads (at 100 % it hears all from above the dock)",
    _measure,
    _points,
    _draw,
    _results,
)

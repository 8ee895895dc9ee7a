"""Figure 5: what one UAV saves by stopping short of each head."""

from statistics import fmean

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from uavwsn.paper.drawing import OPTIMAL_HOVER, OURS, PAPER, legend_below, maps
from uavwsn.paper.experiment import Experiment, Result, Row, column, where
from uavwsn.paper.setting import Trial, from_dock_to_dock
from uavwsn.planning.routes.solution import path_m
from uavwsn.planning.routes.solver import Route

HEADS = 10
RADIUS_M = 1000
REPORTED_GAIN_PERCENT = 15.27
# By method and hover rule, the title and the colour.
PANELS = {
    ("exact", "overhead"): ("Shortest order, right over the heads", "black"),
    ("exact", "lemma2"): ("That order, with the paper's Lemma 2", PAPER["color"]),
    ("exact", "optimal"): ("That order, with optimal hover points", OPTIMAL_HOVER["color"]),
    ("memetic", "optimal"): ("uavwsn: order and points together", OURS["color"]),
}


def _routes(trial: Trial) -> dict[tuple[str, str], Route]:
    heads_xy = trial.heads_xy(HEADS)
    return {
        (method, hover): trial.routes(heads_xy, RADIUS_M, method, hover=hover).routes[0]
        for method, hover in PANELS
    }


def _measure(trial: Trial) -> list[Row]:
    routes = _routes(trial)
    overhead_m = routes["exact", "overhead"].length_m
    return [
        {
            "method": method,
            "hover": hover,
            "length_km": route.length_m / 1000,
            "gain_percent": 100 * (1 - route.length_m / overhead_m),
        }
        for (method, hover), route in routes.items()
    ]


def _points(rows: list[Row]) -> list[Row]:
    """The heads, and then the path in the order in which it is flown."""
    trial = Trial(rows[0]["seed"])
    points = []
    for (method, hover), route in _routes(trial).items():
        places = {"head": trial.heads_xy(HEADS), "path": from_dock_to_dock(route.points)}
        points += [
            {
                "method": method,
                "hover": hover,
                "kind": kind,
                "index": index,
                "east_m": x,
                "north_m": y,
                "radius_m": RADIUS_M if kind == "head" else None,
            }
            for kind, xy in places.items()
            for index, (x, y) in enumerate(xy)
        ]
    return points


def _draw(figure: Figure, points: list[Row]) -> None:
    for axes, (method, hover) in zip(maps(figure, len(PANELS)), PANELS, strict=True):
        title, colour = PANELS[method, hover]
        own = where(points, method=method, hover=hover)
        for head in where(own, kind="head"):
            at = head["east_m"], head["north_m"]
            reach = "Within the head's radio range"
            axes.add_patch(Circle(at, head["radius_m"], color="gray", alpha=0.15, label=reach))
            axes.plot(*at, "^", color="gray", markersize=8, label="Head")
        path_xy = np.array([(p["east_m"], p["north_m"]) for p in where(own, kind="path")])
        axes.plot(*path_xy.T, ".-", color=colour)
        axes.plot(*path_xy[0], "ks", label="Dock")
        axes.set_title(f"{title}\n{path_m(path_xy) / 1000:.1f} km", fontsize=10)
    legend_below(figure)


def _results(rows: list[Row]) -> list[Result]:
    _, *gains = (fmean(column(rows, "gain_percent", method=m, hover=h)) for m, h in PANELS)
    return [Result("Saved by a radius of 1 km", "%", REPORTED_GAIN_PERCENT, *gains)]


HOVER_POINTS = Experiment(
    "routes past 10 heads with a radius of 1 km", _measure, _points, _draw, _results, is_map=True
)

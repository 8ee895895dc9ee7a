"""Figure 2: K-means converging."""

from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from uavwsn.paper.drawing import legend_below, maps
from uavwsn.paper.experiment import Experiment, Result, Row, column, distinct, where
from uavwsn.paper.setting import Trial
from uavwsn.planning.heads import place_heads
from uavwsn.planning.heads.kmeans import clusters
from uavwsn.planning.numerics.arrays import Floats, Ints

HEADS = 5
CONVERGED = "K-means, converged"
ROUNDS = {"K-means, round 1": 1, "K-means, round 3": 3, CONVERGED: 300}

# The heads' positions, and each sensor's head.
Clusters = tuple[Floats, Ints]


def _farthest_m(sensors_xy: Floats, heads_xy: Floats, labels: Ints) -> float:
    return float(np.hypot(*(sensors_xy - heads_xy[labels]).T).max())


def _panels(trial: Trial) -> dict[str, Clusters]:
    xy = trial.sensors_xy()
    panels = {name: clusters(xy, HEADS, trial.seed, rounds) for name, rounds in ROUNDS.items()}
    cover = place_heads(xy, _farthest_m(xy, *panels[CONVERGED]), seed=trial.seed)
    return panels | {"uavwsn, for that range": (cover.xy, cover.labels)}


def _measure(trial: Trial) -> list[Row]:
    """The range that the five heads need. Algorithm 1 may itself do with fewer at that range."""
    xy = trial.sensors_xy()
    range_m = _farthest_m(xy, *clusters(xy, HEADS, trial.seed))
    rows = []
    for method in ("kmeans", "cover"):
        found = place_heads(xy, range_m, method=method, seed=trial.seed)
        rows.append({"method": method, "range_m": range_m, "heads": len(found.xy)})
    return rows


def _points(rows: list[Row]) -> list[Row]:
    trial = Trial(rows[0]["seed"])
    points = []
    for name, (heads_xy, labels) in _panels(trial).items():
        places = [("head", *each) for each in enumerate(heads_xy)]
        places += [("sensor", *each) for each in zip(labels, trial.sensors_xy(), strict=True)]
        points += [
            {"panel": name, "kind": kind, "head": int(head), "east_m": x, "north_m": y}
            for kind, head, (x, y) in places
        ]
    return points


def _xy(points: list[Row]) -> Floats:
    return np.array([(point["east_m"], point["north_m"]) for point in points])


def _draw(figure: Figure, points: list[Row]) -> None:
    names = distinct(points, "panel")
    for axes, name in zip(maps(figure, len(names)), names, strict=True):
        sensors = where(points, panel=name, kind="sensor")
        heads_xy = _xy(where(points, panel=name, kind="head"))
        labels = np.array(column(sensors, "head"))
        east_m, north_m = _xy(sensors).T
        label = "Sensor, coloured by its head"
        axes.scatter(east_m, north_m, s=8, c=labels, cmap="Set2", vmin=0, vmax=7, label=label)
        axes.plot(*heads_xy.T, "k^", markersize=9, label="Head")
        farthest_m = _farthest_m(_xy(sensors), heads_xy, labels)
        found = f"{len(heads_xy)} heads, farthest sensor {farthest_m:.0f} m"
        axes.set_title(f"{name}\n{found}", fontsize=10)
    legend_below(figure)


def _results(rows: list[Row]) -> list[Result]:
    paper = fmean(column(rows, "heads", method="kmeans"))
    ours = fmean(column(rows, "heads", method="cover"))
    return [Result("Heads at the converged range", "heads", paper_method=paper, uavwsn=ours)]


CONVERGENCE = Experiment("K-means converging", _measure, _points, _draw, _results, is_map=True)

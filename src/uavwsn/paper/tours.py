"""Figures 4 to 6: one UAV."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from uavwsn.model.scenario import RadioSettings
from uavwsn.paper.setting import (
    DOCK_XY,
    OURS,
    PAPER,
    Result,
    Trials,
    chart,
    draw_disks,
    heads_xy,
    maps,
)
from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.routes import plan_routes
from uavwsn.planning.routes.hover import lemma2_points
from uavwsn.planning.routes.solution import path_m
from uavwsn.radio.coverage import best_altitude_m, ceiling_m, coverage_radius
from uavwsn.radio.link import ENVIRONMENTS

HEAD_COUNTS = [5, 10, 15, 20, 25]


def _length_m(heads: Floats, radius_m: float, **settings: Any) -> float:
    return plan_routes(DOCK_XY, heads, radius_m, **settings).total_m


def orderings(figure: Figure, trials: Trials) -> list[Result]:
    title = f"Figure 4: one UAV over the heads, mean of {trials.runs} fields"
    axes, lengths_m = chart(figure, title, "Heads", "Distance, km"), {}
    fields = [[(heads_xy(count, seed), seed) for seed in trials.seeds] for count in HEAD_COUNTS]
    for method, label, style in (
        ("exact", "Exact", "k-"),
        ("nearest", "Nearest neighbour", "C2s-"),
        ("ga", "Algorithm 2", "C0o--"),
        ("memetic", "uavwsn", "C3x:"),
    ):
        runs = [[_length_m(xy, 0, method=method, seed=seed) for xy, seed in row] for row in fields]
        lengths_m[method] = np.mean(runs, axis=1)
        axes.plot(HEAD_COUNTS, lengths_m[method] / 1000, style, label=label, markersize=8)
    axes.set_xticks(HEAD_COUNTS)
    axes.legend()
    over = {m: f"{(v / lengths_m['exact'] - 1).max() + 1e-9:.1%}" for m, v in lengths_m.items()}
    return [
        Result("GA over exact, at most", "3.5%", over["ga"], over["memetic"]),
        Result("Nearest neighbour, the same", "12%", over["nearest"], ""),
    ]


def hover_points(figure: Figure, trials: Trials) -> list[Result]:
    heads, lengths_m = heads_xy(10, trials.seed), []
    for axes, (title, method, radius_m, colour) in zip(
        maps(figure, "Figure 5: routes over 10 heads", 3),
        [
            ("Overhead", "exact", 0, PAPER),
            ("Lemma 2, radius 1 km", "exact", 1000, PAPER),
            ("uavwsn, radius 1 km", "memetic", 1000, OURS),
        ],
        strict=True,
    ):
        (route,) = plan_routes(DOCK_XY, heads, radius_m, method=method, seed=trials.seed).routes
        draw_disks(axes, heads, radius_m, "gray")
        axes.plot(*np.vstack([DOCK_XY, route.points, DOCK_XY]).T, ".-", color=colour)
        axes.plot(*DOCK_XY, "ks")
        axes.set_title(f"{title}: {route.length_m / 1000:.1f} km", fontsize=10)
        lengths_m.append(route.length_m)
    gains = [f"{1 - length_m / lengths_m[0]:.2%}" for length_m in lengths_m[1:]]
    return [Result("Gain from a 1 km radius, one field", "15.27%", *gains)]


def _gains(tour: Floats, radius_m: float, seed: int) -> tuple[float, float]:
    """By Lemma 2 and by uavwsn, over the shortest tour of the centres."""
    stops = lemma2_points(DOCK_XY, tour, np.full(len(tour), radius_m))
    overhead_m, lemma2_m = (path_m(np.vstack([DOCK_XY, xy, DOCK_XY])) for xy in (tour, stops))
    ours_m = _length_m(tour, radius_m, seed=seed, iterations=1000)
    return 1 - lemma2_m / overhead_m, 1 - ours_m / overhead_m


def altitudes(figure: Figure, trials: Trials) -> list[Result]:
    title = "Figure 6: gain with 20 heads, by Lemma 2 (solid) and uavwsn (dashed)"
    axes, results = chart(figure, title, "Altitude, km", "Distance saved, %"), []
    heads, radio = heads_xy(20, trials.seed), RadioSettings()
    tour = plan_routes(DOCK_XY, heads, 0, method="exact").routes[0].points
    for index, name in enumerate(ENVIRONMENTS):
        there = radio.model_copy(update={"environment": name})
        best_m, top_m = (f(there, radio.threshold_dbm) for f in (best_altitude_m, ceiling_m))
        shares = np.sin(np.linspace(0, np.pi, 9) - np.pi / 2) / 2 + 0.5
        heights_m = np.union1d(best_m * shares, top_m - (top_m - best_m) * shares[:-1])
        radii_m = [coverage_radius(height_m, environment=name) for height_m in heights_m]
        gains = 100 * np.array([_gains(tour, radius_m, trials.seed) for radius_m in radii_m])
        axes.plot(heights_m / 1000, gains[:, 0], f"C{index}-", label=name)
        axes.plot(heights_m / 1000, gains[:, 1], f"C{index}--")
        peaks = (f"{peak:.0f}%" for peak in gains.max(axis=0))
        results.append(Result(f"Peak gain, {name}, at {best_m:.0f} m", "", *peaks))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return results

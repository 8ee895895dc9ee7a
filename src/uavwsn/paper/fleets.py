"""Figures 7 and 8: several UAVs, with and without the fairness threshold."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure

from uavwsn.paper.setting import ALTITUDE_M, DOCK_XY, Result, Trials, chart, heads_xy
from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.routes import plan_routes
from uavwsn.radio.coverage import coverage_radius

HEAD_COUNTS, FLEETS = [10, 20, 30], [2, 4, 6]
FAIRNESS_M = 10_000
# The label, the line's style, and the settings.
WAYS: list[tuple[str, str, dict]] = [
    ("GA", "o-", {"method": "ga", "objective": "total"}),
    ("GA, fair", "s:", {"method": "ga", "objective": "total", "fairness_m": FAIRNESS_M}),
    ("uavwsn", "x--", {}),
]


@cache
def _lengths_km(trials: Trials, uavs: int, way: int) -> Floats:
    """Route lengths, indexed by number of heads, run and UAV."""
    radius_m = coverage_radius(ALTITUDE_M, environment="paper_urban")

    def lengths_m(count: int, seed: int) -> list[float]:
        xy = heads_xy(count, seed)
        found = plan_routes(DOCK_XY, xy, radius_m, uavs=uavs, seed=seed, **WAYS[way][2])
        return [route.length_m for route in found.routes]

    return np.array([[lengths_m(n, seed) for seed in trials.seeds] for n in HEAD_COUNTS]) / 1000


def _plot(figure: Figure, trials: Trials, number: int, what: str, statistic: str) -> None:
    title = f"Figure {number}: {what.lower()} of the route lengths, over {trials.runs} fields"
    axes = chart(figure, title, "Heads", f"{what}, km")
    for index, uavs in enumerate(FLEETS):
        for way, (label, style, _) in enumerate(WAYS):
            values = getattr(_lengths_km(trials, uavs, way), statistic)(axis=2).mean(axis=1)
            axes.plot(HEAD_COUNTS, values, f"C{index}{style}", label=f"{uavs} UAVs, {label}")
    if statistic == "std":
        axes.axhline(FAIRNESS_M / 1000, color="k", linewidth=1, label="Threshold")
    axes.set_xticks(HEAD_COUNTS)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def means(figure: Figure, trials: Trials) -> list[Result]:
    _plot(figure, trials, 7, "Mean", "mean")

    def by_fleet(way: int, statistic: str) -> str:
        runs = [getattr(_lengths_km(trials, uavs, way)[-1], statistic)(axis=1) for uavs in FLEETS]
        return ", ".join(f"{each.mean():.1f}" for each in runs)

    what = f"route with {', '.join(map(str, FLEETS))} UAVs, {HEAD_COUNTS[-1]} heads, km"
    return [
        Result(f"Mean {what}", "diminishing gain", by_fleet(0, "mean"), by_fleet(2, "mean")),
        Result(f"Longest {what}", "", by_fleet(0, "max"), by_fleet(2, "max")),
    ]


def spreads(figure: Figure, trials: Trials) -> list[Result]:
    _plot(figure, trials, 8, "Standard deviation", "std")
    plain, fair, ours = (
        f"{max(_lengths_km(trials, uavs, way).std(axis=2).max() for uavs in FLEETS):.1f}"
        for way in range(len(WAYS))
    )
    return [
        Result("Largest deviation, km", "", plain, ours),
        Result("The same with the threshold", "under 10", fair, ""),
    ]

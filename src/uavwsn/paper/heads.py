"""Figures 2 and 3: cluster heads."""

import numpy as np
from matplotlib.figure import Figure

from uavwsn.paper.setting import OURS, PAPER, Result, Trials, chart, draw_disks, maps, sensors_xy
from uavwsn.planning.heads import place_heads
from uavwsn.planning.heads.kmeans import clusters
from uavwsn.planning.numerics.arrays import Floats, Ints

RANGES_M = list(range(100, 3000, 400))
QUOTED_RANGE_M = 1700


def converging(figure: Figure, trials: Trials) -> list[Result]:
    xy = sensors_xy(trials.seed)
    panels = maps(figure, "Figure 2: K-means converging, k = 5", 4)

    def draw(panel: int, heads: Floats, labels: Ints, title: str, colour: str) -> float:
        farthest_m = float(np.hypot(*(xy - heads[labels]).T).max())
        panels[panel].scatter(xy[:, 0], xy[:, 1], c=labels, cmap="Set2", vmin=0, vmax=7, s=8)
        panels[panel].set_title(f"{title}\nfarthest sensor {farthest_m:.0f} m", fontsize=10)
        draw_disks(panels[panel], heads, 0, colour)
        return farthest_m

    for panel, (rounds, title) in enumerate([(1, "Round 1"), (3, "Round 3"), (300, "Converged")]):
        range_m = draw(panel, *clusters(xy, 5, trials.seed, rounds), title, PAPER)
    cover = place_heads(xy, range_m, seed=trials.seed)
    draw(3, cover.xy, cover.labels, f"uavwsn at that range: {len(cover.xy)} heads", OURS)
    return [Result(f"Heads at a range of {range_m:.0f} m", "", "5", str(len(cover.xy)))]


def needed(figure: Figure, trials: Trials) -> list[Result]:
    title = f"Figure 3: heads needed, mean and extremes over {trials.runs} fields"
    axes, quoted = chart(figure, title, "Sensor range, m", "Heads"), []
    for method, label, colour in (("kmeans", "Algorithm 1", PAPER), ("cover", "uavwsn", OURS)):
        found = [
            [place_heads(sensors_xy(seed), r, method=method, seed=seed) for r in RANGES_M]
            for seed in trials.seeds
        ]
        counts = np.array([[len(placement.xy) for placement in run] for run in found])
        axes.plot(RANGES_M, counts.mean(axis=0), "o-", color=colour, label=label)
        axes.fill_between(RANGES_M, counts.min(axis=0), counts.max(axis=0), color=colour, alpha=0.2)
        at_range = counts[:, RANGES_M.index(QUOTED_RANGE_M)]
        quoted.append(" to ".join(map(str, sorted({at_range.min(), at_range.max()}))))
    bounds = np.mean([[placement.lower_bound for placement in run] for run in found], axis=0)
    axes.plot(RANGES_M, bounds, "k:", label="Lower bound")
    axes.errorbar(QUOTED_RANGE_M, 28, 6, color="k", capsize=6, ls="", label="Reported")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend()
    return [Result(f"Heads at {QUOTED_RANGE_M} m", "22 to 34", *quoted)]

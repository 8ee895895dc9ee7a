"""The paper's field, and what an experiment hands back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from uavwsn.planning.heads.kmeans import clusters
from uavwsn.planning.numerics.arrays import Floats

SIDE_M, SENSORS, ALTITUDE_M = 10_000, 500, 200
DOCK_XY = np.array([SIDE_M / 2, SIDE_M / 2])
PAPER, OURS = "tab:blue", "tab:red"


class Result(NamedTuple):
    what: str
    reported: str
    paper_method: str
    default_method: str


@dataclass(frozen=True)
class Trials:
    """One field for each run."""

    runs: int
    seed: int

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.runs)


def sensors_xy(seed: int) -> Floats:
    return np.random.default_rng(seed).uniform(0, SIDE_M, (SENSORS, 2)).round(1)


def heads_xy(count: int, seed: int) -> Floats:
    return clusters(sensors_xy(seed), count, seed)[0]


def chart(figure: Figure, title: str, x_label: str, y_label: str) -> Axes:
    figure.set_size_inches(8, 5)
    axes = figure.subplots()
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.3)
    return axes


def maps(figure: Figure, title: str, count: int) -> list[Axes]:
    figure.set_size_inches(4 * count, 4.6)
    figure.suptitle(title)
    panels = list(figure.subplots(1, count, sharey=True))
    for axes in panels:
        axes.set(xlim=(0, SIDE_M), ylim=(0, SIDE_M), aspect="equal", xlabel="East, m")
    panels[0].set_ylabel("North, m")
    return panels


def draw_disks(axes: Axes, centres: Floats, radius_m: float, colour: str) -> None:
    axes.scatter(
        centres[:, 0], centres[:, 1], marker="^", color=colour, edgecolors="white", s=70, zorder=3
    )
    for x, y in centres if radius_m else []:
        axes.add_patch(Circle((x, y), radius_m, color=colour, alpha=0.1))

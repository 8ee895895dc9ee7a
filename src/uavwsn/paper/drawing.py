"""The look that the figures share. A method has the same colour and marker in each."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavwsn.paper.setting import SIDE_M

# From Okabe and Ito's palette, which the colour-blind can tell apart. Hollow markers of several
# sizes stay visible where the lines coincide.
PAPER: dict[str, Any] = {"color": "#0072b2", "marker": "o", "markersize": 9, "fillstyle": "none"}
OPTIMAL_HOVER: dict[str, Any] = {"color": "#009e73", "marker": "+", "linestyle": ":"}
OURS: dict[str, Any] = {"color": "#d55e00", "marker": "x", "linestyle": "--"}


def chart(figure: Figure, x_label: str, y_label: str) -> Axes:
    figure.set_size_inches(8, 5)
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.3)
    return axes


def maps(figure: Figure, count: int) -> list[Axes]:
    figure.set_size_inches(3.5 * count, 4.9)
    panels = list(figure.subplots(1, count, sharey=True))
    for axes in panels:
        axes.set(xlim=(0, SIDE_M), ylim=(0, SIDE_M), aspect="equal", xlabel="East, m")
    panels[0].set_ylabel("North, m")
    return panels


def legend_below(figure: Figure) -> None:
    """One for all panels, with each label once."""
    handles = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles[label] = handle
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=4)

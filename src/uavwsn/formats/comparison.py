"""A comparison of methods as a CSV file and a picture."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from uavwsn.formats.exports import for_excel
from uavwsn.model.comparison import (
    MethodResults,
    MethodTrial,
    Ranked,
    Score,
    excesses_percent,
    results_by_method,
)
from uavwsn.spreadsheet import as_text
from uavwsn.wording import count, one_line

_COLUMNS = [
    *(field.name for field in fields(MethodTrial) if field.name not in ("score", "error")),
    *(field.name for field in fields(Score)),
    "excess_percent",
    "error",
]
# More fields than this get one colour, and no legend.
_COLOURS = 10
# The share of a method's row over which its dots are spread, so that equal ones all show.
_SPREAD = 0.5


def comparison_csv(trials: Sequence[MethodTrial]) -> str:
    excesses = excesses_percent(trials)
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for trial in trials:
        row = asdict(trial)
        row |= row.pop("score") or {}
        row["excess_percent"] = excesses.get(trial)
        writer.writerow({name: _cell(value) for name, value in row.items()})
    return for_excel(text.getvalue())


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_text(value)
    return round(value, 3) if isinstance(value, float) else value


def comparison_png(trials: Sequence[MethodTrial]) -> bytes:
    """A row for each method, with a dot for each field and seed."""
    rows = results_by_method(trials)
    names = list(dict.fromkeys(trial.field for trial in trials))
    colours = {name: f"C{i if len(names) <= _COLOURS else 0}" for i, name in enumerate(names)}
    panels: dict[str, Callable[[Ranked], float]] = {
        f"{objective_in_words(trials)} over the best, %": lambda each: each.excess_percent,
        "Routing time, s": lambda each: each.trial.routing_s or 0,
    }
    if len({trial.head_method for trial in trials}) > 1:
        panels["Heads"] = lambda each: each.score.heads
    picture = io.BytesIO()
    # Or a dollar sign in a file's name would begin a formula.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure((3 + 3.5 * len(panels), 2 + 0.55 * len(rows)), layout="constrained")
        all_axes = figure.subplots(1, len(panels), sharey=True)
        for axes, (label, value_of) in zip(all_axes, panels.items(), strict=True):
            _draw(axes, rows, value_of, colours)
            axes.set_xlabel(label)
        all_axes[0].set_yticks(range(len(rows)), [_label(row) for row in rows])
        all_axes[0].set_ylim(len(rows) - 0.5, -0.5)
        _add_legend(figure, colours)
        seeds = count(len({(t.field, t.seed) for t in trials}) // len(names), "seed")
        figure.suptitle(f"{count(len(names), 'field')}, {seeds} each. Further left is better.")
        figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


def objective_in_words(trials: Sequence[MethodTrial]) -> str:
    objectives = {trial.score.objective for trial in trials if trial.score}
    if objectives == {"total"}:
        return "Flying time"
    return "Objective" if "total" in objectives else "Mission time"


def _draw(
    axes: Axes,
    rows: Sequence[MethodResults],
    value_of: Callable[[Ranked], float],
    colours: dict[str, str],
) -> None:
    for place, row in enumerate(rows):
        values = [value_of(each) for each in row.ranked]
        if values:
            heights = place + _SPREAD * ((np.arange(len(values)) + 0.5) / len(values) - 0.5)
            own = [colours[each.trial.field] for each in row.ranked]
            axes.scatter(values, heights, s=22, c=own, alpha=0.8, linewidths=0)
            axes.vlines(np.mean(values), place - 0.38, place + 0.38, "black")
    axes.set_xlim(left=-0.03 * axes.get_xlim()[1])
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)


def _label(row: MethodResults) -> str:
    unranked = row.trials - len(row.ranked)
    return one_line(row.name) + (f"\n({unranked} of {row.trials} not ranked)" if unranked else "")


def _add_legend(figure: Figure, colours: dict[str, str]) -> None:
    marks = {"Mean": Line2D([], [], color="black", marker="|", markersize=12, linestyle="")}
    if len(colours) <= _COLOURS:
        for name, colour in colours.items():
            marks[one_line(name)] = Line2D([], [], color=colour, marker="o", linestyle="")
    figure.legend(marks.values(), marks.keys(), loc="outside lower center", ncols=4, frameon=False)

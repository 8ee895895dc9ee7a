"""Draws the plots of docs/benchmarks.md from benchmarks/results/: python benchmarks/plots.py"""

import csv
from pathlib import Path
from statistics import fmean

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from uavwsn.paper.drawing import legend_below
from uavwsn.paper.experiment import column, distinct, where

RESULTS = Path(__file__).parent / "results"
IMAGES = Path(__file__).parents[1] / "docs/images"
# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE = "#0072b2"
GREEN = "#009e73"
RED = "#d55e00"
PINK = "#cc79a7"
# Text stays text, and the same results give the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "uavwsn", "font.size": 9, "axes.titlesize": 10}


def read(name):
    def value(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    with (RESULTS / f"{name}.csv").open(newline="") as file:
        return [{key: value(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def list_down(axes, labels, x_label):
    """Rows 0, 1, ... from the top, for dots or bars that run across."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set(ylim=(len(labels) - 0.5, -0.6), xlabel=x_label)
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)


def dots_and_mean(axes, row, values, colour, text):
    axes.plot(values, [row] * len(values), "o", color=colour, alpha=0.5, markeredgewidth=0)
    axes.plot(fmean(values), row, "k|", markersize=12, label="Mean")
    above = {"xytext": (0, 8), "textcoords": "offset points", "ha": "center"}
    axes.annotate(text(fmean(values)), (fmean(values), row), **above)


def hills(figure):
    rows = read("ground")
    figure.set_size_inches(9, 4.8)
    lost, heads = figure.subplots(1, 2, sharey=True)
    places = range(len(rows))
    viewshed = {"label": "Greedy, by line of sight", "color": PINK, "marker": "D"}
    losers = {
        "level": {"label": "For level ground", "color": "gray", "marker": "v"},
        "level_as_many": {"label": "The same, as many heads", "color": "black", "marker": "^"},
        "viewshed": viewshed,
        "uavwsn": {"label": "uavwsn", "color": RED, "marker": "x"},
    }
    for name, style in losers.items():
        shares = [100 * row[f"{name}_lost"] / row["sensors"] for row in rows]
        lost.plot(shares, places, linestyle="none", **style)
    covers = {
        "viewshed": viewshed,
        "greedy": {"label": "Greedy, by the link model", "color": BLUE, "marker": "o"},
        "grid_at_least": {"label": "Best on the grid", "color": GREEN, "marker": "s"},
    }
    for name, style in covers.items():
        more = [100 * (row[f"{name}_heads"] / row["uavwsn_heads"] - 1) for row in rows]
        heads.plot(more, places, linestyle="none", **style)
    heads.axvline(0, color=RED)
    labels = [f"Field {number}" for number in range(1, len(rows) + 1)]
    list_down(lost, labels, "Sensors that no head hears, %")
    list_down(heads, labels, "More heads than uavwsn, %")
    legend_below(figure)


def solvers(figure):
    rows = read("side_by_side")
    figure.set_size_inches(9, 6.4)
    suites = {
        "cetsp": "One UAV that need only come near each head",
        "longest": "Several UAVs over the heads, least longest route",
        "total": "Several UAVs over the heads, least total length",
    }
    methods = {"uavwsn": "uavwsn", "lkh": "LKH", "pyvrp": "PyVRP", "paper": "The paper's GA"}
    panels = figure.subplots(len(suites), sharex=True)
    for axes, (suite, title) in zip(panels, suites.items(), strict=True):
        for row, method in enumerate(methods):
            excess = column(rows, "excess_percent", suite=suite, method=method)
            colour = RED if method == "uavwsn" else BLUE
            dots_and_mean(axes, row, excess, colour, percent)
        list_down(axes, methods.values(), "")
        axes.set_ylim(top=-0.9)
        axes.set_title(f"{title}: {len(excess)} cases", loc="left")
        axes.set_xscale("symlog", linthresh=1)
        axes.xaxis.set_major_formatter("{x:,g}")
    panels[-1].set_xlabel("Longer than the best known, % (logarithmic above 1). A dot is a case")
    legend_below(figure)


def percent(value):
    if abs(value) >= 10:
        return f"{value:,.0f} %"
    # Adding zero turns -0.0 into 0.0.
    return f"{round(value, 2) + 0.0:.2f} %"


def fleets(figure):
    rows = [row for row in read("paper_fleets") if row["heads"] == 30]
    figure.set_size_inches(9, 3.6)
    goals = {
        ("total", ""): "Least total length",
        ("total", 10): "Least total, with the fairness threshold",
        ("makespan", ""): "Least longest route",
    }
    methods = {
        ("ga", "lemma2"): ("The paper's GA and Lemma 2", BLUE),
        ("ga", "optimal"): ("The GA's order, optimal hover points", GREEN),
        ("memetic", "optimal"): ("uavwsn", RED),
    }
    for axes, (goal, title) in zip(figure.subplots(1, 3), goals.items(), strict=True):
        own = where(rows, objective=goal[0], fairness_km=goal[1])
        run = [key for key in methods if where(own, method=key[0], hover=key[1])]
        uavs = distinct(own, "uavs")
        for index, (method, hover) in enumerate(run):
            label, colour = methods[method, hover]
            lengths_km = column(own, "mean_length_km", method=method, hover=hover)
            places = np.arange(len(uavs)) + 0.28 * (index - (len(run) - 1) / 2)
            bars = axes.barh(places, lengths_km, 0.26, color=colour, label=label)
            axes.bar_label(bars, fmt="%.1f", padding=2)
        route = own[0]["route"].capitalize()
        list_down(axes, [f"{count:g} UAVs" for count in uavs], f"{route} route, km")
        axes.set(title=title, xlim=(0, 1.2 * max(column(rows, "mean_length_km"))))
    legend_below(figure)


def stops(figure):
    rows = read("rates")
    figure.set_size_inches(9, 3.4)
    rules = {
        "Saved on stopping at the edge": ["edge_s"],
        "Saved on stopping overhead": ["overhead_s"],
        "Saved on the better of the two": ["edge_s", "overhead_s"],
    }
    volumes = ["2 to 200 kB", "1 to 30 MB", "30 to 300 MB", "2 kB to 300 MB"]
    groups = [*(where(rows, volume=volume) for volume in volumes), rows]
    panels = figure.subplots(1, len(rules), sharex=True, sharey=True)
    for axes, (title, names) in zip(panels, rules.items(), strict=True):
        for index, group in enumerate(groups):
            saved = [100 * (1 - row["optimal_s"] / min(row[n] for n in names)) for row in group]
            dots_and_mean(axes, index, saved, RED, lambda mean: f"{mean:.1f} %")
        list_down(axes, [*volumes, "All fields"], "Flown time, %. A dot is a field")
        axes.set(title=title, xlim=(-8, None), ylim=(None, -0.8))
    panels[0].set_ylabel("A head holds")
    legend_below(figure)


def firmware(figure):
    rows = read("firmware")
    figure.set_size_inches(9, 2.6)
    axes = figure.subplots()
    firmwares = distinct(rows, "firmware")
    styles = (-0.2, BLUE, "o"), (0, GREEN, "s"), (0.2, RED, "^")
    for field, (offset, colour, marker) in zip(distinct(rows, "field"), styles, strict=True):
        sorties = where(rows, field=field)
        errors = [100 * (row["flown_s"] / row["expected_s"] - 1) for row in sorties]
        places = [firmwares.index(row["firmware"]) + offset for row in sorties]
        axes.plot(errors, places, marker, color=colour, label=field)
    axes.axvline(0, color="black", linewidth=1)
    list_down(axes, firmwares, "Flown longer than expected, %. A mark is a sortie")
    legend_below(figure)


def main():
    with matplotlib.rc_context(STYLE):
        for draw in (hills, solvers, fleets, stops, firmware):
            figure = Figure(layout="constrained")
            draw(figure)
            figure.savefig(IMAGES / f"benchmark-{draw.__name__}.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()

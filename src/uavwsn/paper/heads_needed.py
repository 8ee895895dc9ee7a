"""Figure 3: heads needed against the sensors' range."""

from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from uavwsn.paper.drawing import OURS, PAPER, chart
from uavwsn.paper.experiment import Experiment, Result, Row, column, over_fields, where
from uavwsn.paper.setting import Trial
from uavwsn.planning.heads import place_heads

RANGES_M = list(range(100, 3000, 400))
# The paper's text gives the spread over its fields at this range.
REPORTED_RANGE_M = 1700
REPORTED_LEAST = 22
REPORTED_MOST = 34
LINES = {
    "kmeans": {"label": "The paper's K-means (Algorithm 1)", **PAPER},
    "cover": {"label": "uavwsn", **OURS},
    "lower_bound": {"label": "Proven lower bound", "color": "black", "linestyle": ":"},
}


def _measure(trial: Trial) -> list[Row]:
    rows = []
    for range_m in RANGES_M:
        paper = place_heads(trial.sensors_xy(), range_m, method="kmeans", seed=trial.seed)
        ours = place_heads(trial.sensors_xy(), range_m, seed=trial.seed)
        counts = {"kmeans": len(paper.xy), "cover": len(ours.xy), "lower_bound": ours.lower_bound}
        rows += [{"method": m, "range_m": range_m, "heads": n} for m, n in counts.items()]
    return rows


def _points(rows: list[Row]) -> list[Row]:
    reported = {
        "method": "reported",
        "range_m": REPORTED_RANGE_M,
        "least_heads": REPORTED_LEAST,
        "most_heads": REPORTED_MOST,
    }
    return [*over_fields(rows, ["method", "range_m"], "heads"), reported]


def _draw(figure: Figure, points: list[Row]) -> None:
    axes = chart(figure, "Sensor range, m", "Heads (shaded from the least to the most)")
    for method, style in LINES.items():
        line = where(points, method=method)
        ranges_m = column(line, "range_m")
        axes.plot(ranges_m, column(line, "mean_heads"), **style)
        if method != "lower_bound":
            extremes = column(line, "least_heads"), column(line, "most_heads")
            axes.fill_between(ranges_m, *extremes, color=style["color"], alpha=0.2, linewidth=0)
    (reported,) = where(points, method="reported")
    span = reported["least_heads"], reported["most_heads"]
    middle = fmean(span)
    label = "What the paper reports"
    axes.errorbar(
        reported["range_m"],
        middle,
        span[1] - middle,
        fmt="none",
        color="black",
        capsize=6,
        label=label,
    )
    axes.set_xticks(column(points, "range_m", method="cover"))
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.legend()


def _results(rows: list[Row]) -> list[Result]:
    paper = column(rows, "heads", method="kmeans", range_m=REPORTED_RANGE_M)
    ours = column(rows, "heads", method="cover", range_m=REPORTED_RANGE_M)
    heads = f"Heads at {REPORTED_RANGE_M} m"
    return [
        Result(f"{heads}, least", "heads", REPORTED_LEAST, min(paper), uavwsn=min(ours)),
        Result(f"{heads}, mean", "heads", None, fmean(paper), uavwsn=fmean(ours)),
        Result(f"{heads}, most", "heads", REPORTED_MOST, max(paper), uavwsn=max(ours)),
    ]


HEADS_NEEDED = Experiment("heads needed for 500 sensors", _measure, _points, _draw, _results)

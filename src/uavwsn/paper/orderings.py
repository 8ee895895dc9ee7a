"""Figure 4: one UAV's distance over the heads' centres, by how they are put in order."""

from matplotlib.figure import Figure

from uavwsn.paper.drawing import OURS, PAPER, legend_below
from uavwsn.paper.experiment import Experiment, Result, Row, column, distinct, over_fields, where
from uavwsn.paper.setting import Trial

HEAD_COUNTS = [5, 10, 15, 20, 25]
REPORTED_GA_PERCENT = 3.5
REPORTED_NEAREST_PERCENT = 12
LINES = {
    "exact": {"label": "Exact", "color": "black"},
    "nearest": {"label": "Nearest neighbour", "color": "#cc79a7", "marker": "s"},
    "ga": {"label": "The paper's GA (Algorithm 2)", "linestyle": "none", **PAPER},
    "memetic": {"label": "uavwsn", **OURS},
}


def _measure(trial: Trial) -> list[Row]:
    rows = []
    for count in HEAD_COUNTS:
        heads_xy = trial.heads_xy(count)
        for method in LINES:
            length_m = trial.routes(heads_xy, 0, method).total_m
            rows.append({"method": method, "heads": count, "length_km": length_m / 1000})
    return rows


def _points(rows: list[Row]) -> list[Row]:
    points = over_fields(rows, ["method", "heads"], "length_km")
    for point in points:
        (exact_km,) = column(points, "mean_length_km", method="exact", heads=point["heads"])
        point["over_exact_percent"] = 100 * (point["mean_length_km"] / exact_km - 1)
    return points


def _draw(figure: Figure, points: list[Row]) -> None:
    figure.set_size_inches(10, 5)
    # Three of the lines all but coincide on the left, so the right shows their differences.
    panels = {"mean_length_km": "Distance, km", "over_exact_percent": "Longer than exact, %"}
    for axes, (name, label) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for method, style in LINES.items():
            line = where(points, method=method)
            axes.plot(column(line, "heads"), column(line, name), **style)
        axes.set(xlabel="Heads", ylabel=label, xticks=distinct(points, "heads"))
        axes.grid(alpha=0.3)
    legend_below(figure)


def _results(rows: list[Row]) -> list[Result]:
    points = _points(rows)
    most = {method: max(column(points, "over_exact_percent", method=method)) for method in LINES}
    return [
        Result(
            "GA over exact, at most", "%", REPORTED_GA_PERCENT, most["ga"], None, most["memetic"]
        ),
        Result("Nearest over exact, at most", "%", REPORTED_NEAREST_PERCENT, most["nearest"]),
    ]


ORDERINGS = Experiment(
    "one UAV that flies right over each head", _measure, _points, _draw, _results, uses_ga=True
)

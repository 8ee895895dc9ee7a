import csv

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from support.runs import uavwsn

from uavwsn import plan_routes
from uavwsn.errors import InputError
from uavwsn.paper import altitudes, fleets, heads_needed, orderings, setting
from uavwsn.paper.experiment import column, where
from uavwsn.paper.reproduction import EXPERIMENTS, reproduce
from uavwsn.paper.setting import Trial

pytestmark = pytest.mark.slow

QUICK = Trial(seed=0, population=60, generations=40)


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def few_points(monkeypatch):
    monkeypatch.setattr(heads_needed, "RANGES_M", [1700])
    monkeypatch.setattr(orderings, "HEAD_COUNTS", [8])
    monkeypatch.setattr(altitudes, "ENVIRONMENTS", ["high_rise"])
    monkeypatch.setattr(altitudes, "HEADS", 8)
    monkeypatch.setattr(fleets, "HEAD_COUNTS", [10])
    monkeypatch.setattr(fleets, "FLEETS", [2])
    fleets._measure.cache_clear()


def test_the_command_writes_the_chosen_figures_and_prints_their_summary(tmp_path):
    options = "--figure 4 --figure 5 --seed 3 --population 4 --generations 2 --mutation 0"
    done = uavwsn("reproduce", *options.split(), "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    names = {f"figure{n}{end}" for n in (4, 5) for end in (".png", ".csv", "_fields.csv")}
    assert {path.name for path in tmp_path.iterdir()} == names | {"summary.csv"}
    assert imread(tmp_path / "figure5.png").std() > 0

    ga, _, hover = read(tmp_path / "summary.csv")
    settings = [
        ga[name] for name in ("fields", "first_seed", "population", "generations", "mutation")
    ]
    assert settings == ["2", "3", "4", "2", "0.0"]
    assert float(ga["paper_method"]) > 50, "so small a GA is little better than chance"
    assert hover["population"] == ""
    gains = [float(hover[n]) for n in ("paper_method", "paper_order_optimal_hover", "uavwsn")]
    assert 5 < gains[0] < gains[1] <= gains[2]
    (printed,) = [line for line in done.stdout.splitlines() if "15.27" in line]
    assert list(map(float, printed.split()[-3:])) == pytest.approx(gains, abs=0.01)

    fields = where(read(tmp_path / "figure4_fields.csv"), method="exact", heads="20")
    (point,) = where(read(tmp_path / "figure4.csv"), method="exact", heads="20")
    assert column(fields, "seed") == ["3", "4"]
    mean_km = np.mean(list(map(float, column(fields, "length_km"))))
    assert float(point["mean_length_km"]) == pytest.approx(mean_km, abs=0.001)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--figure 3 --mutation 0", "--mutation is for the genetic algorithm"),
        ("--mutation nan", "mutation must be from 0 to 1"),
        ("--population 1", "population"),
    ],
)
def test_a_setting_that_cannot_be_used_is_refused_before_any_work(tmp_path, options, message):
    done = uavwsn("reproduce", *options.split(), "--out", tmp_path / "out")
    assert done.returncode == 2
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("number", EXPERIMENTS)
def test_every_point_on_a_line_is_in_the_figures_file(tmp_path, monkeypatch, number):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    reproduce(number, [QUICK], tmp_path)
    rows = [
        [float(cell) for cell in row.values() if cell.lstrip("-").replace(".", "").isdigit()]
        for row in read(tmp_path / f"figure{number}.csv")
    ]
    # The threshold's line spans its panel, and so has no points of its own.
    lines = [line for axes in drawn[0].axes for line in axes.lines]
    points = [p for line in lines if "threshold" not in line.get_label() for p in line.get_xydata()]
    assert points
    for point in points:
        assert any(np.isclose(point[:, None], row, atol=1e-3).any(axis=1).all() for row in rows)


def test_figure_3_halves_the_heads(tmp_path):
    least, _, _ = reproduce(3, [QUICK], tmp_path)
    assert least["uavwsn"] == 14 < 22 <= least["paper_method"] <= 34


def test_figure_4_finds_the_exact_tour(tmp_path):
    ga, _ = reproduce(4, [QUICK], tmp_path)
    assert ga["uavwsn"] == pytest.approx(0, abs=1e-6)


def test_figure_6_rises_and_falls_to_zero():
    rows = altitudes.ALTITUDES.measure(QUICK)
    lemma2 = column(rows, "gain_percent", hover="lemma2")
    assert max(lemma2) > lemma2[0] > lemma2[-1] == pytest.approx(0, abs=0.01)
    assert max(column(rows, "gain_percent", method="memetic")) > max(lemma2)


def test_figures_7_and_8_give_both_methods_the_same_problems(monkeypatch):
    asked = {"ga": [], "memetic": []}

    def noting(dock_xy, heads_xy, radius_m, *, method, **settings):
        shared = {name: settings[name] for name in settings.keys() - QUICK.ga_settings}
        asked[method].append((dock_xy.tolist(), heads_xy.tolist(), radius_m, shared))
        return plan_routes(dock_xy, heads_xy, radius_m, method=method, **settings)

    monkeypatch.setattr(setting, "plan_routes", noting)
    rows = fleets.LENGTHS.measure(QUICK)
    assert asked["ga"] == asked["memetic"]
    assert [problem[-1]["objective"] for problem in asked["ga"]] == ["total", "total", "makespan"]

    (makespan,) = [r for r in fleets.LENGTHS.results(rows) if r.quantity.startswith("Longest")]
    own = where(rows, objective="makespan", method="ga", hover="lemma2")
    assert [makespan.paper_method] == column(own, "longest_route_km")
    assert makespan.uavwsn <= makespan.paper_order_optimal_hover + 1e-6 < makespan.paper_method


def test_figure_8_keeps_the_threshold(tmp_path):
    plain, fair, _ = reproduce(8, [QUICK], tmp_path)
    for method in ("paper_method", "uavwsn"):
        assert fair[method] <= 10 < plain[method]


def test_a_ga_that_cannot_meet_the_threshold_is_told_what_to_raise(monkeypatch):
    monkeypatch.setattr(fleets, "GOALS", [fleets.FAIR._replace(fairness_km=1e-6)])
    with pytest.raises(InputError, match="seed 0: raise --population or --generations"):
        fleets.LENGTHS.measure(Trial(seed=0, population=2, generations=1))

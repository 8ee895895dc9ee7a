import subprocess
import sys

import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from uavwsn.paper import fleets, heads, tours
from uavwsn.paper.setting import Trials

pytestmark = pytest.mark.slow


def test_the_command_draws_the_chosen_figures_and_prints_both_results(tmp_path):
    command = [sys.executable, "-m", "uavwsn", "reproduce", "--figure", "2", "--figure", "5"]
    done = subprocess.run([*command, "--out", tmp_path], capture_output=True, text=True, check=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["figure2.png", "figure5.png"]
    assert imread(tmp_path / "figure5.png").std() > 0
    (row,) = [line for line in done.stdout.splitlines() if "15.27%" in line]
    lemma2, ours = (float(cell.rstrip("%")) for cell in row.split()[-2:])
    assert 5 < lemma2 < ours


@pytest.fixture
def one_field():
    return Figure(), Trials(runs=1, seed=0)


def test_figure_3_halves_the_heads(monkeypatch, one_field):
    monkeypatch.setattr(heads, "RANGES_M", [1700])
    (finding,) = heads.needed(*one_field)
    assert int(finding.default_method) == 14 < 22 <= int(finding.paper_method) <= 34


def test_figure_4_finds_the_exact_tour(monkeypatch, one_field):
    monkeypatch.setattr(tours, "HEAD_COUNTS", [8])
    assert tours.orderings(*one_field)[0].default_method == "0.0%"


def test_figure_6_rises_and_falls_to_zero(monkeypatch, one_field):
    monkeypatch.setattr(tours, "ENVIRONMENTS", ["high_rise"])
    tours.altitudes(*one_field)
    lemma2, ours = (line.get_ydata() for line in one_field[0].axes[0].lines)
    assert lemma2.max() > lemma2[0] > lemma2[-1] == pytest.approx(0, abs=0.01)
    assert ours.max() > lemma2.max()


def test_figure_8_keeps_the_threshold(monkeypatch, one_field):
    monkeypatch.setattr(fleets, "HEAD_COUNTS", [10])
    monkeypatch.setattr(fleets, "FLEETS", [2])
    plain, fair = fleets.spreads(*one_field)
    assert float(fair.paper_method) <= min(10, float(plain.paper_method))
    assert len(fleets.means(Figure(), one_field[1])) == 2

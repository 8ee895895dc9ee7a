import numpy as np
import pytest
from scipy.optimize import minimize

from uavwsn.planning.routes.hover import lemma2_points, optimal_points
from uavwsn.planning.routes.solution import path_m
from uavwsn.planning.routes.tours import shared_stops


def test_lemma2_stops_where_the_circle_is_met_and_stays_when_inside():
    centres = np.array([[0.0, 100], [10, 80], [100, 70]])
    stops = lemma2_points(np.zeros(2), centres, np.array([30.0, 20, 0]))
    assert stops == pytest.approx(np.array([[0, 70], [0, 70], [100, 70]]))


def test_the_best_point_reflects_the_path():
    points = optimal_points(np.array([[-50.0, 0], [0, 100], [50, 0]]), np.array([0.0, 40, 0]))
    assert points[1] == pytest.approx([0, 60], abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_optimal_points_agree_with_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    centres, radii = rng.uniform(0, 10, (8, 2)), np.pad(rng.uniform(0.2, 3, 6), 1)

    def length(inner):
        path = np.vstack([centres[0], inner.reshape(-1, 2), centres[-1]])
        return np.sqrt((np.diff(path, axis=0) ** 2).sum(axis=1) + 1e-10).sum()

    def room(inner):
        return radii[1:-1] ** 2 - ((inner.reshape(-1, 2) - centres[1:-1]) ** 2).sum(axis=1)

    inside = {"type": "ineq", "fun": room}
    general = minimize(length, centres[1:-1].ravel(), constraints=inside, options={"maxiter": 500})
    points = optimal_points(centres, radii)
    assert (np.hypot(*(points - centres).T) <= radii).all()
    assert path_m(points) == pytest.approx(general.fun, abs=2e-3)


def test_heads_in_range_of_one_point_share_a_stop():
    centres = np.array([[0.0, 0], [8, 0], [16, 0], [60, 0]])
    stops = shared_stops([4, 5, 6, 7], centres, centres, np.full(4, 10.0))
    assert [stop.heads for stop in stops] == [(4, 5, 6), (7,)]

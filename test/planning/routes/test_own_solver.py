"""`plan_routes` with a solver of the user's own, and with settings for the paper's GA."""

import numpy as np
import pytest

from uavwsn import InputError, RoutingProblem, plan_routes

HEADS = np.array([(1000, 0), (1000, 1000), (0, 1000), (-1000, 500)], float)


def routes_by(answer, **options):
    return plan_routes((0, 0), HEADS, 100, method=lambda _: answer, **options).routes


def test_the_solver_is_given_the_problem_and_may_change_its_arrays():
    asked = []

    def solver(problem):
        asked.append((problem, problem.heads_xy.copy()))
        problem.heads_xy[:] = 0
        return [np.array([0, 1]), range(2, 4)]

    found = plan_routes((5, 6), HEADS, [10, 20, 30, 40], uavs=2, method=solver, seed=7)
    ((problem, heads_xy),) = asked
    assert isinstance(problem, RoutingProblem) and (heads_xy == HEADS).all()
    assert (problem.dock_xy.tolist(), problem.radii_m.tolist()) == ([5, 6], [10, 20, 30, 40])
    assert (problem.uavs, problem.seed, problem.objective) == (2, 7, "makespan")
    assert np.hypot(*(found.routes[0].points - HEADS[:2]).T) == pytest.approx([10, 20], abs=0.01)


def test_even_a_bad_order_is_kept_and_gets_the_best_hover_points():
    order = [0, 2, 1, 3]
    (best,), (lemma2,), (overhead,) = (
        routes_by([order], hover=hover) for hover in (None, "lemma2", "overhead")
    )
    assert best.heads.tolist() == lemma2.heads.tolist() == order
    assert best.length_m < lemma2.length_m < overhead.length_m
    assert (overhead.points == HEADS[order]).all()


def test_a_uav_that_stays_down_keeps_its_place():
    routes = routes_by([[], [3, 2, 1, 0], []], uavs=3)
    assert [route.heads.tolist() for route in routes] == [[], [3, 2, 1, 0], []]


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (None, "returned 'None'"),
        ([0, 1, 2, 3], "returned '0' in place of a list"),
        ([{0, 1}, {2, 3}], "in place of a list"),
        ([[0, 1], [2, 3.0]], "the float '3.0'"),
        ([[0, True], [2, 3]], "the bool 'True'"),
        ([[0, 1, 2, 3]], "1 route for 2 UAVs"),
        ([[0, 1], [2]], "misses head 3"),
        ([[0, 1], [1, 2, 3]], "visits head 1 more than once"),
        ([[1, 2], [3, 4]], "names head 4, but the indices run from 0 to 3"),
        ([[0, 1], [2, -1]], "names head -1"),
    ],
)
def test_a_wrong_answer_is_named(answer, said):
    with pytest.raises(InputError, match=said):
        routes_by(answer, uavs=2)


def test_the_objective_and_the_fairness_threshold_bind_it_as_they_do_our_methods():
    with pytest.raises(InputError, match="gives UAV 1 no head"):
        routes_by([[0, 1, 2, 3], []], uavs=2, objective="total")
    with pytest.raises(InputError, match="fairness"):
        routes_by([[0, 1, 2], [3]], uavs=2, fairness_m=10)


def test_its_exception_is_reported_with_its_line_and_kept_as_the_cause():
    def broken(problem):
        return np.linalg.inv(problem.heads_xy)

    with pytest.raises(InputError, match=r"broken failed: LinAlgError.*own_solver.py, line") as got:
        plan_routes((0, 0), HEADS, 0, method=broken)
    assert isinstance(got.value.__cause__, np.linalg.LinAlgError)


def test_each_setting_of_the_ga_takes_effect():
    heads = np.random.default_rng(0).uniform(0, 1e4, (30, 2))

    def length_m(**changed):
        settings = {"population": 40, "generations": 40, "mutation": 0.3} | changed
        return plan_routes((0, 0), heads, 0, method="ga", **settings).total_m

    usual_m = length_m()
    assert length_m() == usual_m != length_m(mutation=0)
    assert length_m(population=2) > usual_m < length_m(generations=2)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "ga", "population": 1},
        {"method": "ga", "population": 10**6},
        {"method": "ga", "generations": 0},
        {"method": "ga", "mutation": 1.5},
        {"method": "nearest", "mutation": 0.5},
    ],
)
def test_an_unfit_setting_of_the_ga_is_refused(options):
    with pytest.raises(InputError, match=list(options)[1]):
        plan_routes((0, 0), HEADS, 0, **options)

import pytest
from support.plans import plan_for_heads, scattered

from uavwsn.model.objective import expected_objective_s, planned_objective_s
from uavwsn.planning.routes import Problem, Vehicle, warm_up
from uavwsn.planning.routes.memetic.decode import decode
from uavwsn.planning.routes.memetic.search import score_s
from uavwsn.planning.routes.memetic.starts import Starts
from uavwsn.planning.routes.solution import schedule


def test_total_adds_up_the_sorties_and_makespan_is_the_last_landing():
    (sortie,) = plan_for_heads([(500, 0)]).sorties
    sorties = [
        sortie.model_copy(
            update={"uav": uav, "start_s": start, "duration_s": 100, "expected_s": 70}
        )
        for uav, start in (("uav1", 0), ("uav2", 20), ("uav1", 150))
    ]
    assert planned_objective_s("total", sorties) == 300
    assert planned_objective_s("makespan", sorties) == 250
    assert expected_objective_s("total", sorties) == 210
    assert expected_objective_s("makespan", sorties) == 190


@pytest.mark.parametrize("objective", ["makespan", "total"])
def test_the_compiled_search_scores_by_the_same_objective(objective):
    warm_up()
    uav = Vehicle((0, 0), speed_mps=10, endurance_s=450, stop_s=4, sortie_s=60, swap_s=90)
    problem = Problem(scattered(20, 1000), 0, [uav] * 2, hold_s=5, objective=objective)
    starts = Starts(problem, None, seed=0)
    solution = schedule(problem, decode(starts.worker, starts.first))
    assert len(solution.tours) > 2
    # To break ties, the kernels also count a thousandth of the battery swaps.
    assert starts.first.score_s == pytest.approx(score_s(problem, solution), abs=0.2)

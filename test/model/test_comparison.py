from uavwsn.model.comparison import MethodTrial, Score, results_by_method


def trial(method, seed, objective_s, left_out=0):
    score = Score(5, 1, left_out, "makespan", objective_s, objective_s, objective_s, 1, 1)
    return MethodTrial("field", seed, "cover", method, "optimal", score=score)


def test_a_plan_that_is_quick_because_it_leaves_more_out_is_not_ranked():
    trials = [trial("a", 0, 100), trial("b", 0, 50, left_out=2), trial("a", 1, 300)]
    a, b = results_by_method([*trials, trial("b", 1, 200)])
    assert [each.excess_percent for each in a.ranked] == [0, 50]
    assert (b.trials, len(b.ranked), b.mean_excess_percent) == (2, 1, 0)

from dataclasses import replace

import numpy as np
import pytest
from support.routing import drone

from uavwsn.planning.routes import Problem, Solution, TourStop
from uavwsn.planning.routes.check import violations
from uavwsn.planning.routes.solution import schedule, timed_tour

PROBLEM = Problem([[1000, 0], [0, 1000]], 100, [drone(pad_xy=(0, 0), endurance_s=300)])


def tour(*stops):
    return timed_tour(PROBLEM, 0, True, [TourStop(np.array(xy), heads) for xy, heads in stops], 0)


EAST, NORTH = schedule(PROBLEM, [tour(([900, 0], (0,))), tour(([0, 900], (1,)))]).tours


def test_a_sound_solution_passes():
    assert violations(PROBLEM, Solution((EAST, NORTH))) == []


@pytest.mark.parametrize(
    ("tours", "complaint"),
    [
        ((EAST,), "head 1 is served 0 times"),
        ((EAST, NORTH, NORTH), "head 1 is served 2 times"),
        ((tour(([899.999999, 0], (0,))), NORTH), "out of range"),
        ((tour(([np.nan, 0], (0,))), NORTH), "out of range"),
        ((tour(([900, 0], (0,)), ([0, 900], (1,))),), "beyond its endurance"),
        ((replace(EAST, length_m=1700), NORTH), "not 1700 m"),
        ((replace(EAST, duration_s=100), NORTH), "not 100 s"),
        ((EAST, replace(NORTH, start_s=EAST.duration_s)), "before it is ready"),
        ((EAST, replace(NORTH, first=True)), "first battery twice"),
    ],
)
def test_each_fault_is_found(tours, complaint):
    assert any(complaint in found for found in violations(PROBLEM, Solution(tours)))

import numpy as np
import pytest
from support.fleet import Fleet
from support.plans import DOCK, plan_for_heads

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import moved
from uavwsn.model.plan import Uav
from uavwsn.model.scenario import FleetSettings

UAV = Uav(id="uav1", pad=DOCK, altitude_m=60, radius_m=100, speed_mps=10, endurance_s=1800)
TIMES = FlightTime(UAV, FleetSettings())


def at(east_m, north_m, height_m=60):
    return *moved(DOCK, east_m, north_m), height_m


@pytest.fixture
def slow_westward(monkeypatch):
    def halve():
        for name in ("ground_speed_mps", "ground_speeds_mps"):
            monkeypatch.setattr(FlightTime, name, lambda _, to: np.where(to[..., 0] < 0, 5, 10))

    return halve


@pytest.mark.parametrize(
    ("path", "halts", "time_s"),
    [
        ([at(0, 0)], (), 0),
        ([at(0, 0), at(1000, 0)], (), 104),
        ([at(0, 0), at(10, 0)], (), 4),
        ([at(0, 0), at(500, 0, 70), at(1000, 0)], (), 104),
        ([at(0, 0), at(500, 0), at(1000, 0)], (1,), 108),
        ([at(0, 0), at(500, 0), at(500, 0), at(1000, 0)], (), 108),
        ([at(0, 0), at(500, 0), at(0, 0)], (), 108),
        # Round a circle of 2 m at √5 m/s.
        ([at(0, 0), at(500, 0), at(500, 500)], (), 104 + (10 - 5**0.5) ** 2 / 25),
        # There is no room to go faster than that, so it is one acceleration and one braking.
        ([at(0, 0), at(1, 0), at(1, 1)], (), 2 * (2 / 2.5) ** 0.5),
        ([at(0, 0), at(100, 0, 160)], (), 40),
        ([at(0, 0), at(0, 0, 30)], (), 20),
    ],
    ids=[
        "none",
        "leg",
        "short",
        "bend",
        "halt",
        "twice",
        "back",
        "corner",
        "tight",
        "steep climb",
        "descent",
    ],
)
def test_the_time_of_a_path(path, halts, time_s):
    assert TIMES.path_s(path, halts) == pytest.approx(time_s, abs=0.01)


def test_a_leg_is_timed_in_its_own_direction(slow_westward):
    slow_westward()
    steps = np.array([(1000, 0, 0), (-1000, 0, 0)])
    assert TIMES.legs_s(steps) == pytest.approx([104, 202])


def test_a_plan_follows_the_ground_speed(slow_westward):
    (still,) = plan_for_heads([(1100, 0)]).sorties
    slow_westward()
    (slowed,) = plan_for_heads([(1100, 0)]).sorties
    more_s = still.length_m / 2 / 10 - 2
    assert slowed.duration_s - still.duration_s == pytest.approx(more_s, abs=0.5)
    assert slowed.expected_s - still.expected_s == pytest.approx(more_s, rel=0.2)


def test_the_manager_and_the_executor_follow_the_ground_speed(slow_westward, tmp_path):
    # There is battery for the way home at full speed, and not at half of it.
    plan = plan_for_heads([(3000, 0)], fleet={"endurance_s": 900})
    with Fleet(plan, tmp_path) as fleet:
        fleet.until_state("uav1", "flying")
        fleet.run_for(250)
        left_s = fleet.status.time_left_s
        slow_westward()
        assert fleet.status.time_left_s - left_s == pytest.approx(
            plan.sorties[0].length_m / 20, abs=5
        )
        fleet.kill_manager()
        fleet.until_state("uav1", "returning")
        assert "battery" in fleet["uav1"].report.reason

import pytest

from uavwsn.fleet.manager.simulated_time import SimulatedTime


@pytest.fixture
def clock():
    """Two vehicles that have run at three times real time for 20 s."""
    clock = SimulatedTime()
    for now_s in range(1, 21):
        clock.hear(now_s, "uav1", 3 * now_s)
        clock.hear(now_s, "uav2", 3 * now_s - 2)
    return clock


def test_there_is_no_time_before_a_vehicle_is_heard():
    assert SimulatedTime().at(5, 1) is None


def test_it_runs_on_between_reports_and_stops_without_them(clock):
    assert clock.speed == pytest.approx(3)
    assert [clock.at(now_s, 1) for now_s in (20, 20.5, 30)] == pytest.approx([60, 61.5, 63])


def test_it_does_not_go_back_when_it_has_run_ahead(clock):
    ahead_s = clock.at(21, 1)
    clock.hear(21, "uav1", 61)
    assert clock.at(21, 1) == ahead_s


def test_it_goes_on_through_a_reboot(clock):
    clock.hear(21, "uav1", 3)
    assert clock.at(21, 1) == 63

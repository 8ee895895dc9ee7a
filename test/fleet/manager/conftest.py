import pytest
from support.fields import plan_field
from support.fleet import Fleet


@pytest.fixture(scope="session")
def plan(tmp_path_factory):
    return plan_field(tmp_path_factory.mktemp("field"))


@pytest.fixture
def coarse_clock(monkeypatch):
    """For long stories in which no half second matters. They take half the time."""
    monkeypatch.setattr(Fleet, "step_s", 0.5)


@pytest.fixture
def fleet(plan, tmp_path):
    with Fleet(plan, tmp_path) as fleet:
        yield fleet


@pytest.fixture
def cruising(fleet):
    """Both UAVs have climbed, and each has heads left."""
    for uav_id in fleet.aircraft:
        fleet.until_state(uav_id, "flying", "collecting")
    fleet.run_for(1)
    assert all(uav.heads_left for uav in fleet.status.uavs)
    return fleet


@pytest.fixture
def manual(plan, tmp_path):
    """As with real aircraft: both UAVs are ready, and wait for the operator."""
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        fleet.run_until(lambda: all(uav.waiting_for == "start" for uav in fleet.status.uavs))
        yield fleet

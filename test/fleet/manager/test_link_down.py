"""Two UAVs whose routes cross on one layer, with a link down."""

import pytest
from support.fleet import Fleet
from support.plans import DOCK, plan_for_heads

from uavwsn.fleet import timing
from uavwsn.model.geo import distance_m, moved, offset_m
from uavwsn.model.plan import Stop

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def crossing():
    """Both go out and back through (0, 200), and would get there together."""
    fleet = {"uavs": [{"pad": moved(DOCK, east_m, 0)} for east_m in (-200, 200)], "ceiling_m": 60}
    plan = plan_for_heads([(260, 460), (-260, 460)], fleet=fleet)
    sorties = []
    for sortie, head in zip(plan.sorties, plan.heads, strict=True):
        pad, at = sortie.path[0], head.position
        stop = Stop(lat=at[0], lon=at[1], hold_s=3, heads=(head.id,), path_index=1)
        route = {"path": (pad, at, pad), "heights_m": (60, 60, 60), "stops": (stop,)}
        sorties.append(sortie.model_copy(update={**route, "start_s": 0, "duration_s": 260}))
    return plan.model_copy(update={"sorties": tuple(sorties)})


@pytest.fixture
def fleet(crossing, tmp_path):
    with Fleet(crossing, tmp_path) as fleet:
        yield fleet


def north_m(fleet, uav_id):
    return offset_m(fleet.plan.dock, fleet[uav_id].vehicle.position[:2])[1]


def held(fleet):
    fleet.run_until(lambda: any(c.report and c.report.state == "giving_way" for c in crafts(fleet)))
    return next(craft for craft in crafts(fleet) if craft.report.state == "giving_way")


def crafts(fleet):
    return fleet.aircraft.values()


def test_a_paused_uav_that_falls_silent_is_not_taken_to_fly_on(fleet):
    fleet.run_until(lambda: north_m(fleet, "uav2") > 20)
    fleet.command("pause", uav="uav2")
    fleet.run_until(lambda: north_m(fleet, "uav1") > 188)
    fleet.command("pause", uav="uav1")
    fleet.run_for(10)
    assert north_m(fleet, "uav1") == pytest.approx(200, abs=8)
    fleet["uav1"].online = False
    fleet.run_for(60)
    fleet.command("resume", uav="uav2")
    fleet.run_for(120)
    assert fleet["uav2"].report.state == "giving_way"
    fleet["uav1"].online = True
    fleet.command("resume", uav="uav1")
    fleet.assert_all_home()


def test_a_hold_does_not_lapse_in_an_outage_of_12_s(fleet):
    craft = held(fleet)
    craft.online = False
    fleet.run_for(12)
    assert craft.report.state == "giving_way"
    craft.online = True
    fleet.assert_all_home()


@pytest.mark.parametrize("lasts_s", [25, 400])
def test_without_the_ground_station_they_stop_short_and_go_one_by_one(fleet, lasts_s):
    fleet.run_until(lambda: min(north_m(fleet, "uav1"), north_m(fleet, "uav2")) > 10)
    fleet.kill_manager()
    assert north_m(fleet, held(fleet).uav.id) < 185
    fleet.run_for(lasts_s)
    fleet.start_manager()
    fleet.assert_all_home()


def test_a_uav_that_no_route_frees_raises_an_alarm(crossing, tmp_path):
    first, second = crossing.sorties
    over_the_pad = {
        "path": (first.path[0], second.path[0], *first.path[1:]),
        "heights_m": (60,) * 4,
        "stops": (first.stops[0].model_copy(update={"path_index": 2}),),
        "start_s": 40,
    }
    sorties = first.model_copy(update=over_the_pad), second
    with Fleet(crossing.model_copy(update={"sorties": sorties}), tmp_path) as fleet:
        fleet.run_until(lambda: distance_m(fleet["uav1"].vehicle.position[:2], second.path[0]) < 14)
        fleet.command("pause", uav="uav1")
        fleet.run_until(lambda: fleet.status.alarms, within_s=400)
        assert [(alarm.uav, alarm.kind) for alarm in fleet.status.alarms] == [("uav2", "blocked")]
        fleet.command("resume", uav="uav1")
        fleet.assert_all_home()
        assert not fleet.status.alarms


def test_a_uav_that_waits_its_turn_unheard_is_not_given_up(fleet, monkeypatch):
    # As long as the turn of the tenth UAV at one crossing.
    monkeypatch.setattr(timing, "LOST_LINK_WAIT_S", 210.0)
    craft = held(fleet)
    craft.online = False
    fleet.run_until(lambda: not craft.vehicle.armed, within_s=900)
    assert not fleet.events("is overdue")
    craft.online = True
    fleet.assert_all_home()

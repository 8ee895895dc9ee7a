"""Two ground stations, one after the other or at once."""

import shutil

import pytest

from uavwsn.fleet.timing import STATION_LAPSES_S
from uavwsn.model.flight import Orders
from uavwsn.model.geo import distance_m

pytestmark = pytest.mark.slow


@pytest.fixture
def paused(cruising):
    cruising.command("pause")
    for uav_id in cruising.aircraft:
        cruising.until_state(uav_id, "paused")
    return cruising


def stays_paused(fleet, seconds, meanwhile=lambda: None):
    modes = {uav_id: craft.vehicle.mode for uav_id, craft in fleet.aircraft.items()}
    end_s = fleet.now_s + seconds
    while fleet.now_s < end_s:
        meanwhile()
        fleet.step()
        assert modes == {uav_id: craft.vehicle.mode for uav_id, craft in fleet.aircraft.items()}


def told(station, words):
    return [event for event in station.manager.events if words in event.text]


@pytest.mark.parametrize("direct", [True, False], ids=["with multicast", "through the UAVs"])
@pytest.mark.parametrize("copied", [True, False], ids=["copied folder", "new flight"])
def test_a_second_station_commands_nothing_and_ends(paused, tmp_path_factory, direct, copied):
    root = tmp_path_factory.mktemp("second")
    if copied:
        shutil.copytree(paused.folder.root, root, dirs_exist_ok=True)
    second = paused.add_station("second", root, paused.flight if copied else "other")
    second.hears_stations = direct
    stays_paused(paused, 6)
    assert second.sent == 0 and second.manager.authority.must_end(second.now_s)
    assert "another ground station (first)" in second.manager.authority.refusal
    assert not second.command("resume").accepted
    assert len(told(paused.ground, "a second ground station (second)")) == 1
    assert paused.manager.authority.commands


def test_the_later_of_two_stations_ends_also_before_any_uav_is_switched_on(fleet, tmp_path_factory):
    for craft in fleet.aircraft.values():
        craft.online = False
    fleet.run_for(10)
    second = fleet.add_station("second", tmp_path_factory.mktemp("second"), "other")
    fleet.run_for(10)
    assert second.manager.authority.refusal and fleet.manager.authority.commands


def test_an_executor_ignores_another_sender_through_an_outage_and_its_own_restart(paused):
    craft = paused["uav1"]
    assignment = craft.assignment.model_copy(
        update={"station": "rogue", "flight": "other", "serial": 10**15, "sortie": None}
    )

    def rogue():
        craft.on_assignment(assignment)
        craft.on_orders(Orders(flight="other", serial=10**15, station="rogue"))

    stays_paused(paused, STATION_LAPSES_S + 5, rogue)
    paused.ground.online = False
    stays_paused(paused, 12, rogue)
    craft.kill("executor")
    craft.start("executor")
    stays_paused(paused, 12, rogue)
    assert (craft.report.station, craft.report.flight) == ("first", paused.flight)


def test_a_station_started_during_a_short_outage_gets_no_aircraft(paused, tmp_path_factory):
    paused.ground.online = False
    second = paused.add_station("second", tmp_path_factory.mktemp("second"), "other")
    stays_paused(paused, 20)
    paused.ground.online = True
    stays_paused(paused, 5)
    assert second.sent == 0 and second.manager.authority.refusal


def test_a_replacement_keeps_the_pause_and_can_recall(paused, tmp_path_factory):
    first = paused.ground
    first.online = False
    paused.run_for(1)
    spare = paused.add_station("spare", tmp_path_factory.mktemp("spare"), "other")
    paused.run_for(STATION_LAPSES_S + 10)
    reports = [craft.report for craft in paused.aircraft.values()]
    assert {(report.station, report.state) for report in reports} == {("spare", "paused")}
    # The first comes back into range, and is now the second.
    first.online = True
    assert spare.command("recall").accepted
    paused.run_until(lambda: not any(c.vehicle.armed for c in paused.aircraft.values()), 300)
    for craft in paused.aircraft.values():
        assert distance_m(craft.vehicle.position[:2], craft.uav.pad) < 3
    assert first.manager.authority.refusal and spare.manager.authority.commands


@pytest.mark.parametrize("flight", ["flight-1", "flight-2"])
def test_the_same_station_is_obeyed_at_once_after_a_restart(cruising, flight):
    cruising.kill_manager()
    cruising.ground.flight = flight
    cruising.start_manager()
    assert cruising.command("pause").accepted
    cruising.run_for(1.5)
    assert cruising["uav1"].report.flight == flight
    cruising.run_until(lambda: cruising["uav1"].report.state == "paused", 10)


@pytest.mark.parametrize("behind_s", [7200, -(10**9)], ids=["set back", "set decades on"])
def test_the_flights_time_goes_on_when_the_clock_was_set_before_a_restart(cruising, behind_s):
    cruising.ground.save_record()
    elapsed_s = cruising.status.elapsed_s
    cruising.kill_manager()
    cruising.start_manager(clock_behind_s=behind_s)
    cruising.run_for(2)
    assert cruising.status.elapsed_s == pytest.approx(elapsed_s + 2, abs=0.5)

"""Whole flights on the virtual clock to heads that are woken, or that keep a timetable."""

import time

import pytest
from support.fleet import Fleet
from support.plans import DOCK
from support.sleeping import SHORT_RADIO, PowerMeter, flown_s, plan_for

from uavwsn.model.geo import moved
from uavwsn.model.windows import hour_and_minute, time_of_day_s
from uavwsn.sim.field.field import SimulatedField

pytestmark = pytest.mark.slow

TOUR_M = [(500, 0), (900, 500), (300, 700)]
WOKEN = {"boot_s": 40, "wake_range_m": 1000}


@pytest.fixture(autouse=True)
def coarse_clock(monkeypatch):
    monkeypatch.setattr(Fleet, "step_s", 0.5)


def kept(fleet, head_id):
    return fleet.field._heads._db.value("SELECT count(*) FROM frames WHERE queue = ?", head_id)


def test_heads_that_are_called_ahead_cost_no_time_and_are_not_on_for_long(tmp_path):
    with Fleet(plan_for(TOUR_M), tmp_path / "on") as fleet:
        always_on_s = flown_s(fleet)
    with Fleet(plan_for(TOUR_M, heads=WOKEN), tmp_path / "woken") as fleet:
        meter = PowerMeter(fleet)
        assert flown_s(fleet) < 1.02 * always_on_s
        meter.until_all_are_off()
        # All three are within the wake radio's range for most of the flight.
        assert meter.boots == {"h1": 1, "h2": 1, "h3": 1}
        assert all(40 < on_s < 100 for on_s in meter.on_s.values())
        assert [kept(fleet, head_id) for head_id in meter.boots] == [0, 0, 0]


def test_a_head_is_called_until_it_answers_and_one_that_never_does_is_given_up(
    tmp_path, monkeypatch
):
    calls, hear = [], SimulatedField._call

    def deaf_at_first(field, uav_id, now_s, head_id):
        calls.append(head_id)
        if calls.count(head_id) > 6:
            hear(field, uav_id, now_s, head_id)

    monkeypatch.setattr(SimulatedField, "_call", deaf_at_first)
    with Fleet(plan_for(TOUR_M[:2], heads=WOKEN), tmp_path, tries_per_head=1) as fleet:
        fleet.field.dead.add("h2")
        assert fleet.finish().phase == "incomplete"
        assert (fleet.head("h1").state, fleet.head("h2").state) == ("collected", "failed")
        assert "does not answer" in fleet.head("h2").reason
        (flown,) = fleet["uav1"].report.flown
        # Two boots and its search, and not a boot at each step of that.
        assert flown.duration_s < fleet.plan.sorties[0].duration_s + 400


def test_a_head_that_slept_before_its_receipt_gets_it_at_the_next_visit(tmp_path):
    plan = plan_for(TOUR_M[:1], heads=WOKEN)
    with Fleet(plan, tmp_path) as fleet:
        meter = PowerMeter(fleet)
        fleet.until_state("uav1", "flying")
        fleet["uav1"].online = False
        fleet.run_until(lambda: meter.boots)
        meter.until_all_are_off()
        fleet["uav1"].online = True
        fleet.assert_all_home()
        assert (kept(fleet, "h1"), meter.boots["h1"]) == (1, 1)
    fleet.folder.progress.unlink()
    with Fleet(plan, tmp_path, flight="flight-2") as fleet:
        fleet.until_state("uav1", "flying")
        fleet["uav1"].online = False
        assert kept(fleet, "h1") == 2
        fleet.until_state("uav1", "returning")
        assert kept(fleet, "h1") == 1
        fleet["uav1"].online = True
        fleet.assert_all_home()


def test_a_head_that_is_added_in_flight_is_woken_too(tmp_path):
    with Fleet(
        plan_for(TOUR_M[:1], heads={"kinds": [{"name": "off", **WOKEN}]}), tmp_path
    ) as fleet:
        meter = PowerMeter(fleet)
        fleet.until_state("uav1", "flying")
        lat, lon = moved(DOCK, 150, 120)
        assert (
            "has off" in fleet.command("add_head", head="new", lat=lat, lon=lon, kind="of").reason
        )
        assert fleet.command("add_head", head="new", lat=lat, lon=lon, kind="off").accepted
        fleet.run_until(lambda: "new" in fleet.plan.sorties[0].head_ids)
        (stop,) = (stop for stop in fleet.plan.sorties[0].stops if "new" in stop.heads)
        assert stop.arrive_s + stop.hold_s > 40
        fleet.assert_all_home()
        assert meter.boots == {"new": 1}


def test_a_sortie_waits_on_its_pad_for_a_window(tmp_path):
    own = [{"windows": ("10:00-10:06",)}, {"windows": ("10:12-10:18",)}]
    plan = plan_for([(300, 0), (-300, 0)], own, heads={"boot_s": 20})
    assert [sortie.head_ids for sortie in plan.sorties] == [["h1"], ["h2"]]
    with Fleet(plan, tmp_path) as fleet:
        fleet.run_until(lambda: fleet["uav1"].report and fleet["uav1"].report.flown)
        fleet.until_state("uav1", "ready")
        fleet.run_for(30)
        opens = hour_and_minute(plan.sorties[1].takeoff_times_s[0][0])
        assert f"a takeoff at {opens} UTC" in fleet.uav("uav1").reason
        assert not fleet["uav1"].vehicle.armed
        fleet.assert_all_home()
        assert fleet.plan.revision == 1


def test_a_head_with_more_data_than_its_window_takes_is_emptied_all_the_same(tmp_path):
    radio = SHORT_RADIO | {"rate_bps": 4000}
    own = [{"windows": ("10:00-10:06",), "data_bytes": 200_000}]
    plan = plan_for([(300, 0)], own, radio=radio)
    with Fleet(plan, tmp_path) as fleet:
        assert flown_s(fleet) > 6 * 60 + 100


def test_a_flight_that_is_too_late_leaves_out_the_head_that_is_asleep(tmp_path):
    plan = plan_for([(300, 0), (-300, 0)], [{"windows": ("10:00-10:06",)}])
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        fleet.until_state("uav1", "ready")
        fleet.manager._clock.start_flight()
        fleet.run_for(400)
        assert "started now, it leaves out those asleep" in fleet.uav("uav1").reason
        assert fleet.command("start").accepted
        fleet.run_until(lambda: fleet.plan.revision == 2)
        fleet.run_until(lambda: fleet["uav1"].vehicle.armed or fleet.uav("uav1").waiting_for)
        fleet.command("start")
        assert fleet.finish().phase == "incomplete"
        assert fleet.head("h2").state == "collected"
        assert "on only at 10:00-10:06" in fleet.head("h1").reason
        assert [flown.sortie_ids for flown in fleet["uav1"].report.flown] == [("uav1-r2-1",)]


def test_no_aircraft_takes_off_long_after_its_crew_has_started_it(tmp_path):
    plan = plan_for([(300, 0)], heads={"windows": ["10:00-10:06"]}, fleet={"start_time": "09:54"})
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        fleet.run_until(lambda: fleet.uav("uav1").waiting_for == "start")
        fleet.manager._clock.start_flight()
        reply = fleet.command("start")
        assert not reply.accepted and "too early" in reply.reason and "UTC" in reply.reason
        fleet.run_for(270)
        assert not fleet["uav1"].vehicle.armed
        assert fleet.command("start").accepted
        fleet.assert_all_home()


def test_real_heads_windows_go_by_the_ground_stations_time_of_day(tmp_path, monkeypatch):
    def set_clock(text):
        monkeypatch.setattr(time, "time", lambda: 20_800 * 86400 + time_of_day_s(text))

    monkeypatch.setattr(Fleet, "simulated_heads", False)
    set_clock("09:15")
    plan = plan_for([(300, 0)], heads={"windows": ["10:00-10:06"]})
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        fleet.run_until(lambda: fleet.uav("uav1").waiting_for == "start")
        assert "too early" in fleet.command("start").reason
        # A replan before the start keeps to the plan's time, however far off that is.
        set_clock("05:00")
        fleet.command("replan")
        fleet.run_until(lambda: fleet.plan.revision == 2)
        assert not fleet.plan.unserved
        set_clock("10:01")
        fleet.run_until(lambda: fleet.uav("uav1").waiting_for == "start")
        assert fleet.command("start").accepted
        fleet.run_until(lambda: fleet["uav1"].vehicle.armed, within_s=20)

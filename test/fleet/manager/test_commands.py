import pytest
from support.fields import DOCK, place, plan_field, valley
from support.fleet import Fleet
from support.plans import circle, plan_for_heads

from uavwsn.model.geo import distance_m

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("coarse_clock")]


def last_head(fleet, uav_id):
    return fleet.plan.sorties_of(uav_id)[0].head_ids[-1]


def test_pause_holds_until_resume(cruising):
    assert cruising.command("pause").accepted
    cruising.run_for(15)
    before = [craft.vehicle.position for craft in cruising.aircraft.values()]
    cruising.run_for(30)
    for craft, position in zip(cruising.aircraft.values(), before, strict=True):
        assert distance_m(craft.vehicle.position[:2], position[:2]) < 1
        assert craft.vehicle.airborne
    assert cruising.command("resume").accepted
    cruising.assert_all_home()


def test_a_recalled_uav_comes_home_and_the_other_takes_its_heads(cruising):
    head_id = last_head(cruising, "uav2")
    assert cruising.command("recall", uav="uav2").accepted
    cruising.assert_all_home()
    assert cruising.head(head_id).uav == "uav1"
    assert cruising["uav2"].vehicle.body.takeoffs == 1
    assert cruising.status.revision > 1


def test_recalling_everyone_ends_the_flight_with_the_missing_heads_named(cruising):
    head_id = last_head(cruising, "uav1")
    cruising.command("recall")
    assert cruising.finish().phase == "incomplete"
    assert cruising.head(head_id).state == "failed" and cruising.head(head_id).reason
    for craft in cruising.aircraft.values():
        assert distance_m(craft.vehicle.position[:2], craft.uav.pad) < 3
    assert not cruising.audit().lost


def test_a_recalled_uav_flies_again_once_added(cruising):
    cruising.command("recall")
    cruising.finish()
    assert not cruising.command("start").accepted
    assert cruising.command("add_uav", uav="uav1").accepted
    cruising.assert_all_home()


def test_land_now_lands_where_it_is(cruising):
    vehicle, pad = cruising["uav1"].vehicle, cruising["uav1"].uav.pad
    cruising.run_until(lambda: distance_m(vehicle.position[:2], pad) > 100)
    there = vehicle.position[:2]
    cruising.command("land", uav="uav1")
    status = cruising.finish()
    assert {head.state for head in status.heads} == {"collected"} and status.phase == "incomplete"
    # The order takes a second, and stopping from 10 m/s several more.
    assert distance_m(vehicle.position[:2], there) < 75 < distance_m(vehicle.position[:2], pad)
    assert not vehicle.armed and vehicle.body.takeoffs == 1


def test_a_replan_that_changes_nothing_disturbs_nobody(cruising):
    before = [sortie.id for sortie in cruising.plan.sorties]
    assert cruising.command("replan").accepted
    cruising.assert_all_home()
    assert cruising.status.revision == 2
    assert [craft.report.flown[0].sortie_ids for craft in cruising.aircraft.values()] == [
        (sortie_id,) for sortie_id in before
    ]


def test_a_replan_covers_only_what_is_not_collected(cruising):
    cruising.run_until(lambda: any(head.state == "collected" for head in cruising.status.heads))
    done = {head.id for head in cruising.status.heads if head.state == "collected"}
    cruising.command("replan")
    cruising.step()
    assert cruising.requests[-1].head_ids
    assert not done & set(cruising.requests[-1].head_ids)


def test_an_added_head_is_visited(cruising):
    assert cruising.command("add_head", head="new", **place(DOCK, 500, 400)).accepted
    cruising.assert_all_home()
    assert cruising.head("new").state == "collected"


def test_a_moved_head_is_visited_where_it_now_is(cruising):
    head_id = last_head(cruising, "uav1")
    assert cruising.command("move_head", head=head_id, **place(DOCK, -600, 500)).accepted
    cruising.assert_all_home()
    assert distance_m(DOCK, next(h for h in cruising.plan.heads if h.id == head_id).position) > 700


def test_a_dropped_head_is_left_and_does_not_spoil_the_flight(cruising):
    head_id = last_head(cruising, "uav1")
    assert cruising.command("drop_head", head=head_id).accepted
    assert cruising.finish().phase == "complete"
    assert cruising.head(head_id).state == "dropped"
    assert {head for head, *_ in cruising.audit().missing} == {head_id}


def test_a_prioritised_head_is_served_first(manual):
    head_id = manual.plan.sorties[0].head_ids[1]
    assert manual.command("prioritise_head", head=head_id).accepted
    manual.run_until(lambda: manual.status.revision == 2)
    assert head_id in [head for sortie in manual.plan.sorties for head in sortie.stops[0].heads]


def test_a_new_sensor_list_keeps_the_heads_and_adds_what_it_needs(cruising):
    heads = {head.id: head.position for head in cruising.plan.heads}
    sensors = [sensor.model_dump(include={"id", "lat", "lon"}) for sensor in cruising.plan.sensors]
    listed = [*sensors, {"id": "far", **place(DOCK, 0, -600)}]
    assert cruising.command("set_sensors", sensors=listed).accepted
    cruising.assert_all_home()
    assert heads.items() < {head.id: head.position for head in cruising.plan.heads}.items()
    assert cruising.status.readings == len(listed)


def test_a_standby_uav_stays_down_until_it_is_added(tmp_path):
    plan = plan_field(tmp_path / "field", fleet={"uavs": [{}, {"id": "spare", "standby": True}]})
    with Fleet(plan, tmp_path / "run") as fleet:
        fleet.until_state("uav1", "flying")
        assert fleet["spare"].vehicle.body.takeoffs == 0
        assert fleet.command("add_uav", uav="spare").accepted
        fleet.assert_all_home()
        assert fleet.uav("spare").heads_done


def test_a_new_uav_gets_a_pad_and_can_take_over(cruising):
    assert cruising.command("add_uav", uav="extra").accepted
    cruising.command("recall", uav="uav1")
    cruising.command("recall", uav="uav2")
    cruising.assert_all_home()
    assert cruising.uav("extra").heads_done


@pytest.mark.parametrize(
    ("command", "fields", "why"),
    [
        ("recall", {"uav": "uav9"}, "no UAV 'uav9'"),
        ("recall", {"uav": ""}, "no UAV ''"),
        ("start", {}, "already flying"),
        ("resume", {}, "not paused"),
        ("battery_swapped", {}, "in the air"),
        ("add_uav", {"uav": "uav1"}, "already in the fleet"),
        ("add_uav", {"uav": "high", "altitude_m": 500}, "ceiling"),
        ("add_head", {"head": "h1", "lat": DOCK[0], "lon": DOCK[1]}, "move_head"),
        ("add_head", {"head": "x", "lat": 0, "lon": 0}, "km from the dock"),
        ("drop_head", {"head": "nope"}, "no head 'nope'"),
        ("set_sensors", {"sensors": [{"id": "a", "lat": 0, "lon": 0}]}, "km from the dock"),
        ("set_sensors", {"sensors": [{"id": "a", **place(DOCK, 0, 0)}] * 2}, "share an id"),
    ],
)
def test_a_refused_command_says_why_and_changes_nothing(cruising, command, fields, why):
    plan = cruising.plan
    reply = cruising.command(command, **fields)
    assert not reply.accepted and why in reply.reason
    cruising.run_for(3)
    assert cruising.plan is plan and not cruising.requests


def test_a_replan_may_fly_arducopter_further_than_its_first_sortie_among_zones(tmp_path):
    plan = plan_for_heads([(400, 0)], [circle(-300, 0, 30)], simulation={"flavour": "ardupilot"})
    far = place(plan.dock, 0, 1500)
    with Fleet(plan, tmp_path) as fleet:
        fleet.until_state("uav1", "flying")
        assert fleet.command("add_head", head="far", **far).accepted
        fleet.assert_all_home()


def test_the_status_gives_the_height_above_a_valley_s_floor(tmp_path):
    plan = plan_field(tmp_path / "field", heads=2, airspace=valley(tmp_path / "field"))
    with Fleet(plan, tmp_path / "run") as fleet:
        fleet.until_state("uav1", "flying")
        fleet.run_until(lambda: distance_m(fleet.uav("uav1").position[:2], DOCK) > 150)
        uav = fleet.uav("uav1")
        assert uav.position[2] < -10
        assert uav.height_m == pytest.approx(plan.uavs[0].altitude_m, abs=12)

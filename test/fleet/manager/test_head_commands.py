"""A command about a head does what it says, or says why not."""

import pytest
from support.fields import DOCK, place, plan_field, valley
from support.fleet import Fleet
from support.plans import circle, plan_for_heads

from uavwsn.model.geo import distance_m

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("coarse_clock")]


def until_replanned(fleet):
    revision = fleet.status.revision
    fleet.run_until(lambda: fleet.status.revision > revision)


def visited(fleet):
    return {head_id for sortie in fleet.plan.sorties for head_id in sortie.head_ids}


@pytest.mark.parametrize("index", [0, 2, 4])
def test_a_head_that_is_dropped_before_takeoff_leaves_no_stop(manual, index):
    head_id = manual.plan.heads[index].id
    assert manual.command("drop_head", head=head_id).accepted
    until_replanned(manual)
    assert visited(manual) == {head.id for head in manual.plan.heads} - {head_id}
    manual.run_until(lambda: all(uav.waiting_for == "start" for uav in manual.status.uavs))
    held = {craft.report.sortie_id for craft in manual.aircraft.values()}
    assert held == {sortie.id for sortie in manual.plan.sorties}


def test_a_head_on_the_straight_way_to_another_loses_its_stop_in_the_air_too(tmp_path):
    with Fleet(plan_for_heads([(2000, 0), (4000, 0)]), tmp_path) as fleet:
        fleet.until_state("uav1", "flying")
        nearer = min(fleet.plan.heads, key=lambda head: distance_m(fleet.plan.dock, head.position))
        assert fleet.command("drop_head", head=nearer.id).accepted
        until_replanned(fleet)
        assert len(visited(fleet)) == 1 and nearer.id not in visited(fleet)
        assert fleet.finish().phase == "complete"


def test_moving_a_head_from_its_sensors_warns_until_it_is_moved_back(manual):
    head = manual.plan.heads[0]
    own = {sensor.id for sensor in manual.plan.sensors if sensor.head == head.id}
    reply = manual.command("move_head", head=head.id, **place(head.position, 222, 0))
    assert reply.accepted and reply.warning == reply.reason
    for words in ("out of range of 3 sensors", "reaches 20 m", f"It stood at {head.lat:.7f}"):
        assert words in reply.warning
    assert [e.level for e in manual.manager.events if e.text == reply.warning] == ["warning"]
    until_replanned(manual)
    assert {sensor.id for sensor in manual.plan.sensors if sensor.is_doubtful} == own
    assert {link.sensor for link in manual.plan.doubtful_links} == own

    reply = manual.command("move_head", head=head.id, lat=head.lat, lon=head.lon)
    assert (reply.reason, reply.warning) == (head.id, "")
    until_replanned(manual)
    assert not manual.plan.doubtful_links
    assert all(sensor.margin_db >= 0 for sensor in manual.plan.sensors)


def test_over_terrain_a_moved_head_s_links_are_not_claimed_to_close(tmp_path):
    plan = plan_field(tmp_path / "field", heads=2, airspace=valley(tmp_path / "field"))
    head = plan.heads[0]
    with Fleet(plan, tmp_path / "run", autostart=False) as fleet:
        fleet.run_for(10)
        assert not fleet.command("move_head", head=head.id, **place(head.position, 1, 0)).warning
        assert all((s.margin_db is None) == (s.head == head.id) for s in fleet.manager.plan.sensors)


@pytest.fixture
def among_zones(tmp_path):
    radio = {"environment": "suburban", "tx_power_dbm": -12}
    zones = [circle(-600, 0, 300)]
    plan = plan_for_heads([(400, 0)], zones, radio=radio, airspace={"max_distance_m": 1500})
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        fleet.run_until(lambda: fleet.uav("uav1").waiting_for == "start")
        yield fleet


@pytest.mark.parametrize(
    ("east_m", "why"), [(-600, "inside the keep-out zone"), (2000, "beyond the limit of 1500 m")]
)
def test_a_head_that_no_uav_may_come_near_is_refused(among_zones, east_m, why):
    plan = among_zones.plan
    for command, head_id in (("add_head", "new"), ("move_head", plan.heads[0].id)):
        reply = among_zones.command(command, head=head_id, **place(plan.dock, east_m, 0))
        assert not reply.accepted and why in reply.reason and "radio reaches" in reply.reason
    assert among_zones.manager.plan is plan


def test_a_head_just_inside_a_zone_is_served_from_outside(among_zones):
    where = place(among_zones.plan.dock, -320, 0)
    assert among_zones.command("add_head", head="new", **where).accepted
    until_replanned(among_zones)
    assert among_zones.head("new").state == "assigned"


def test_a_head_that_only_the_planner_finds_too_far_fails_with_an_event_each_time(manual):
    def failures():
        return manual.events("head far has failed: it is")

    assert manual.command("add_head", head="far", **place(DOCK, 9000, 0)).accepted
    manual.run_until(failures, within_s=10)
    manual.ground.save_record()
    manual.kill_manager()
    manual.start_manager()
    manual.run_for(20)
    assert len(failures()) == 1
    assert manual.command("prioritise_head", head="far").accepted
    assert manual.head("far").state == "pending"
    manual.run_until(lambda: len(failures()) == 2, within_s=10)


def test_heads_that_fail_together_share_an_event(manual):
    manual.command("recall")
    manual.finish()
    assert manual.events("has failed") == [
        "head h1 has failed: no UAV is left to fly to it. Likewise h2, h3, h4, h5, h6"
    ]


def test_a_real_head_needs_an_address(plan, tmp_path, monkeypatch):
    heads = [head.model_copy(update={"address": "coap://127.0.0.1:7000"}) for head in plan.heads]
    plan = plan.model_copy(update={"heads": tuple(heads)})
    monkeypatch.setattr(Fleet, "simulated_heads", False)
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        fleet.run_for(10)
        new = {"head": "new", **place(DOCK, 100, 0)}
        assert "needs an address" in fleet.command("add_head", **new).reason
        assert fleet.command("add_head", address="coap://127.0.0.1:7000", **new).accepted

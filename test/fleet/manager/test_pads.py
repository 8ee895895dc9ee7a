"""Aircraft that do not stand on their planned coordinates."""

import random

import pytest
from support.fleet import Fleet
from support.plans import box, plan_for_heads

from uavwsn.model.geo import distance_m, offset_m

pytestmark = pytest.mark.slow


def off_m(craft):
    return distance_m(craft.vehicle.position[:2], craft.vehicle.body.pad)


@pytest.mark.parametrize("aside_m", [1.5, 2.5, 9])
def test_it_lands_where_it_took_off(fleet, aside_m):
    for craft in fleet.aircraft.values():
        craft.set_down(0, aside_m)
    fleet.assert_all_home()
    assert max(map(off_m, fleet.aircraft.values())) < 0.5
    assert len(fleet.events("9 m from its planned pad")) == 2 * (aside_m == 9)
    assert all(craft.vehicle.body.takeoffs == 1 for craft in fleet.aircraft.values())


@pytest.mark.parametrize("aside_m", [15, 200])
def test_set_pad_adopts_where_the_aircraft_stand(manual, aside_m):
    for craft in manual.aircraft.values():
        craft.set_down(0, aside_m)
    manual.run_until(lambda: all(uav.waiting_for == "set_pad" for uav in manual.status.uavs))
    assert not manual.command("start").accepted
    assert manual.command("set_pad").accepted
    manual.run_until(lambda: all(uav.waiting_for == "start" for uav in manual.status.uavs))
    manual.command("start")
    manual.assert_all_home()


def test_set_pad_brings_back_a_uav_that_was_set_aside_for_standing_elsewhere(fleet):
    wander = random.Random(0)
    fleet["uav2"].set_down(0, 15)
    body = fleet["uav2"].vehicle.body
    fleet.each_step.append(
        lambda: setattr(body, "position", (wander.gauss(0, 1), wander.gauss(0, 1), 0))
    )
    fleet.command("pause", uav="uav1")
    fleet.run_for(300)
    assert len(fleet.events("uav2")) < 6 and fleet.uav("uav2").waiting_for == "set_pad"
    fleet.each_step.clear()
    body.position = (0, 0, 0)
    fleet.command("recall", uav="uav1")
    fleet.run_for(2)
    assert fleet.command("set_pad", uav="uav2").accepted
    fleet.assert_all_home()


def test_a_pad_is_refused_beside_another_and_in_a_zone(tmp_path):
    plan = plan_for_heads([(0, 300), (0, -300)], (box(80, -20, 140, 20),), fleet={"uavs": 2})
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        east_m, north_m = offset_m(plan.uavs[0].pad, plan.uavs[1].pad)
        for step, why in (((east_m, north_m + 6), "6.0 m apart"), ((110, -6), "keep-out zone")):
            fleet["uav1"].set_down(*step)
            fleet.run_for(10)
            reply = fleet.command("set_pad")
            assert not reply.accepted and why in reply.reason
            assert fleet.manager.plan.uavs == plan.uavs


def test_two_that_stand_too_near_each_other_do_not_both_get_ready(manual):
    east_m, north_m = offset_m(manual["uav1"].uav.pad, manual["uav2"].uav.pad)
    for uav_id, share in (("uav1", 0.34), ("uav2", -0.34)):
        manual[uav_id].set_down(share * east_m, share * north_m)
    manual.run_for(60)
    (held,) = [uav for uav in manual.status.uavs if uav.waiting_for != "start"]
    assert held.state == "not_ready" and "under the separation" in held.reason


def test_a_flying_uav_keeps_its_pad(cruising):
    reply = cruising.command("set_pad")
    assert not reply.accepted and "uav1 is in the air" in reply.reason

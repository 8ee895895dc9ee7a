"""Replies, states, alarms and the phase say how things are."""

import pytest

from uavwsn.fleet.executor import states
from uavwsn.model.geo import distance_m
from uavwsn.model.wind import Wind


def alarms(fleet):
    return {(alarm.uav, alarm.kind): alarm for alarm in fleet.status.alarms}


def far_out(fleet):
    craft = fleet["uav1"]
    fleet.run_until(lambda: distance_m(craft.vehicle.position[:2], craft.uav.pad) > 100)
    return craft


@pytest.mark.slow
def test_one_that_is_down_in_the_field_stays_stranded_when_it_falls_silent(cruising):
    craft = far_out(cruising)
    craft.vehicle.pilot_takes_over("LAND")
    cruising.run_until(lambda: ("uav1", "taken_over") in alarms(cruising))
    for command in ("recall", "land", "pause"):
        reply = cruising.command(command, uav="uav1")
        assert not reply.accepted and "cannot obey" in reply.reason
    cruising.run_until(lambda: cruising.uav("uav1").state == "stranded")
    craft.vanish()
    cruising.ground.save_record()
    cruising.kill_manager()
    cruising.start_manager()
    assert cruising.finish().phase == "incomplete"
    assert cruising.uav("uav1").state == "stranded"
    ((key, alarm),) = alarms(cruising).items()
    assert key == ("uav1", "stranded")
    assert distance_m(alarm.position[:2], craft.vehicle.position[:2]) < 1
    assert "down in the field" in cruising.command("recall", uav="uav1").reason


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["silent", "autopilot_link"])
def test_a_recall_that_cannot_be_heard_says_so_and_stands(cruising, kind):
    craft = far_out(cruising)
    craft.online, craft.cable.cut = kind != "silent", kind != "silent"
    cruising.run_until(lambda: ("uav1", kind) in alarms(cruising), 15)
    assert distance_m(alarms(cruising)["uav1", kind].position[:2], craft.uav.pad) > 90
    reply = cruising.command("recall", uav="uav1")
    assert not reply.accepted and "the order stands" in reply.reason
    craft.online, craft.cable.cut = True, False
    cruising.assert_all_home()
    assert craft.report.flown[0].reason == "recalled" and not alarms(cruising)


@pytest.mark.slow
def test_replans_use_the_wind_that_was_measured(cruising):
    for craft in cruising.aircraft.values():
        craft.vehicle.body.wind = Wind(5, 200)
    cruising.run_for(60)
    cruising.command("replan")
    cruising.run_for(1)
    winds = [start.conditions.wind for start in cruising.requests[-1].starts]
    assert winds and all(abs(w.speed_mps - 5) < 1 and abs(w.from_deg - 200) < 15 for w in winds)
    cruising.assert_all_home()


def test_every_state_of_the_executor_can_be_reached_and_left_and_every_event_is_used():
    table = states.TRANSITIONS
    first = states.ExecutorState.IDLE

    def reached(state):
        found = [state]
        for each in found:
            found += [after for after in set(table[each].values()) if after not in found]
        return set(found)

    assert reached(first) == set(type(first))
    assert all(first in reached(state) for state in table)
    events = {event for row in table.values() for event in row}
    assert events == set(type(next(iter(events))))

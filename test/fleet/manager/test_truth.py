"""Replies, states, alarms and the phase say how things are."""

import pytest

from uavwsn.fleet.executor import states
from uavwsn.model.geo import distance_m
from uavwsn.model.wind import Wind


def alarms(fleet):
    return {(alarm.uav, alarm.kind): alarm for alarm in fleet.status.alarms}


@pytest.mark.slow
def test_one_that_is_down_in_the_field_stays_stranded_when_it_falls_silent(cruising):
    craft = cruising.until_far_out("uav1")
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
    craft = cruising.until_far_out("uav1")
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


def stranded(fleet):
    craft = fleet.until_far_out("uav1")
    fleet.command("pause", uav="uav2")
    fleet.command("land", uav="uav1")
    fleet.run_until(lambda: fleet.uav("uav1").state == "stranded")
    return craft


@pytest.mark.slow
def test_a_recalled_uav_is_offered_its_way_back_in_and_is_then_no_longer_recalled(cruising):
    cruising.command("recall", uav="uav1")
    cruising.command("pause", uav="uav2")
    cruising.until_state("uav1", "landed")
    cruising.run_for(1)
    uav = cruising.uav("uav1")
    assert (uav.reason, uav.offers, uav.sorties) == ("recalled", ("add_uav",), ())
    assert cruising.uav("uav2").offers == ("resume", "recall", "land")
    assert cruising.command("add_uav", uav="uav1").accepted
    uav = cruising.uav("uav1")
    assert (uav.state, uav.reason, uav.offers) == ("landed", "", ())


@pytest.mark.slow
@pytest.mark.parametrize("is_switched_off", [False, True])
def test_a_stranded_uav_keeps_its_alarm_until_it_is_seen_on_its_pad(cruising, is_switched_off):
    craft = stranded(cruising)
    craft.online = not is_switched_off
    cruising.run_for(10)
    reply = cruising.command("add_uav", uav="uav1")
    assert not reply.accepted and "still down in the field" in reply.reason
    assert ("uav1", "stranded") in alarms(cruising)
    assert cruising.uav("uav1").offers == (() if is_switched_off else ("set_pad",))

    craft.online = True
    craft.vehicle.body.position = (0, 40, 0)
    cruising.run_until(lambda: "it is 40 m from its pad" in cruising.uav("uav1").reason, 10)
    assert distance_m(alarms(cruising)["uav1", "stranded"].position[:2], craft.uav.pad) < 41
    craft.vehicle.body.position = (0, 0, 0)
    cruising.run_until(lambda: cruising.uav("uav1").offers == ("add_uav",), 10)
    assert not alarms(cruising) and cruising.command("add_uav", uav="uav1").accepted


@pytest.mark.slow
def test_after_set_pad_nothing_says_that_it_is_away_from_its_pad(cruising):
    stranded(cruising)
    assert "m from its pad" in cruising.uav("uav1").reason
    assert cruising.command("set_pad", uav="uav1").accepted
    cruising.run_for(2)
    uav = cruising.uav("uav1")
    assert (uav.state, uav.reason, uav.offers) == ("landed", "came down in the field", ("add_uav",))
    assert not alarms(cruising)


@pytest.mark.slow
def test_the_time_flown_stands_still_once_the_flight_is_over(cruising):
    flown_s = cruising.finish().elapsed_s
    cruising.run_for(30)
    assert cruising.status.elapsed_s == flown_s > 30

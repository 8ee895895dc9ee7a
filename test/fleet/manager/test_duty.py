"""Where a UAV is, who controls it and its order, under every sequence of events."""

import pytest

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.duty import Controller, Duty, Location, StandingOrder
from uavwsn.fleet.manager.progress import UavProgress
from uavwsn.fleet.manager.uav_record import UavRecord


def always(_duty):
    return True


def obeys(duty):
    return not (duty.is_piloted or duty.is_stranded)


def is_heard(duty):
    return not duty.is_overdue


def can_be_brought_in(duty):
    return duty.is_set_aside and not (duty.is_piloted or duty.must_land or duty.is_stranded)


# Each event of a `UavRecord`, with its arguments and when the fleet manager can raise it.
EVENTS = {
    "left_ground": ((), always),
    "turned_back": ((), always),
    "became_overdue": ((), lambda duty: duty.is_flying),
    "back_in_contact": ((), always),
    "seen_on_ground": ((), always),
    "seen_on_pad": ((), always),
    "came_down_away": (("down",), lambda duty: not duty.is_aloft),
    "taken_over": ((), is_heard),
    "handed_back": ((), lambda duty: duty.is_piloted),
    "paused": ((), lambda duty: obeys(duty) and not duty.must_land),
    "resumed": ((), always),
    "recalled": ((), lambda duty: not duty.must_land),
    "told_to_land": ((), obeys),
    "set_aside": (("its radio",), always),
    "found_unfit": (("it strayed",), lambda duty: not duty.is_aloft),
    "did_not_get_ready": (("no fix",), lambda duty: not duty.is_aloft),
    "given_pad": ((), lambda duty: not duty.is_aloft),
    "brought_in": ((), can_be_brought_in),
}


def steps_from(duty):
    steps = {}
    for event, (arguments, can_happen) in EVENTS.items():
        if can_happen(duty):
            record = UavRecord("uav1", UavProgress(duty=duty), FlightClock(0, 1, None), 5)
            getattr(record, event)(*arguments)
            steps[event] = record.duty
    return steps


@pytest.fixture(scope="module")
def steps():
    """For every duty that can be reached, what each event makes of it."""
    found = {}
    waiting = [Duty()]
    while waiting:
        duty = waiting.pop()
        if duty not in found:
            found[duty] = steps_from(duty)
            waiting += found[duty].values()
    return found


def changes(steps):
    return [
        (before, event, after)
        for before, own in steps.items()
        for event, after in own.items()
        if after != before
    ]


def test_every_value_can_be_reached_and_left_and_every_event_is_used(steps):
    assert {duty.location for duty in steps} == set(Location)
    assert {duty.controller for duty in steps} == set(Controller)
    assert {duty.order for duty in steps} == set(StandingOrder)
    assert {event for _, event, _ in changes(steps)} == set(EVENTS)
    can_work_again = {Duty()}
    for _ in steps:
        can_work_again |= {before for before, _, after in changes(steps) if after in can_work_again}
    assert can_work_again == set(steps)


def test_only_a_landing_or_a_pilot_ends_an_order_to_land(steps):
    ending = {
        event for before, event, after in changes(steps) if before.must_land and not after.must_land
    }
    assert ending == {"seen_on_ground", "taken_over"}


def test_only_the_operator_puts_a_uav_back_to_work(steps):
    ending = {
        event
        for before, event, after in changes(steps)
        if before.order != StandingOrder.WORK and after.order == StandingOrder.WORK
    }
    assert ending == {"brought_in", "given_pad"}


def test_one_that_is_set_aside_has_a_reason_and_never_flies_on(steps):
    for duty in steps:
        assert bool(duty.reason) == duty.is_set_aside
        if duty.is_stranded:
            assert duty.is_set_aside
        if duty.is_aloft and duty.order != StandingOrder.WORK:
            assert duty.action != "fly"

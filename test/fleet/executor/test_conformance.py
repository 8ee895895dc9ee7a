"""An aircraft that does not do what was planned is stopped, and its pilot is told."""

import math

import pytest
from support.fields import ONE_CRAWLS, plan_field
from support.fleet import Fleet
from support.flying import LAYER_M, on_every_autopilot, sortie_of

from uavwsn.autopilot import slopes
from uavwsn.model.flight import UavState

pytestmark = pytest.mark.slow

ON_LEGS = sortie_of("s1", (400, 0, "a"), open_sky=False)


def alarm_of(rig, kind):
    rig.until(lambda: any(alarm.kind == kind for alarm in rig.report.alarms))
    return next(alarm for alarm in rig.report.alarms if alarm.kind == kind)


def cruise(rig):
    rig.launch(ON_LEGS)
    rig.until(lambda: rig.place[0] > 80)


@pytest.mark.parametrize(
    ("drift_mps", "words"), [((0, 5, 0), "left its route"), ((0, 0, 4), "above its route")]
)
def test_one_that_is_pushed_off_its_route_comes_home(rig, drift_mps, words):
    cruise(rig)
    rig.vehicle.body.drift_mps = drift_mps
    alarm = alarm_of(rig, "strayed")
    rig.vehicle.body.drift_mps = (0, 0, 0)
    assert words in alarm.text and "Watch it" in alarm.action
    assert math.hypot(rig.true_place[1], rig.true_place[2] - LAYER_M) < 25
    flown = rig.land()
    assert flown.outcome == "returned" and words in flown.reason and not rig.report.alarms


def stray(rig):
    cruise(rig)
    rig.vehicle.body.drift_mps = (0, 5, 0)
    alarm = alarm_of(rig, "strayed")
    rig.vehicle.body.drift_mps = (0, 0, 0)
    return alarm


@pytest.mark.parametrize("then", ["the upload fails", "it is told to land", "a pilot takes it"])
def test_one_that_strayed_is_unfit_whatever_happens_next(rig, then):
    stray(rig)
    if then == "the upload fails":
        rig.cut_uploads()
    elif then == "it is told to land":
        rig.order("land")
    else:
        rig.vehicle.pilot_takes_over("RTL")
    flown = rig.land()
    assert flown.unfit
    first, second = flown.reason.split("; ")[:2]
    assert "left its route" in first and second


def test_the_alarm_of_a_stray_stands_through_a_restart(rig):
    alarm = stray(rig)
    rig.restart()

    def is_landing():
        assert [each.text for each in rig.report.alarms] == [alarm.text]
        return rig.state == UavState.LANDING

    assert not is_landing()
    rig.until(is_landing)
    assert rig.land().unfit


def test_strays_are_counted_through_restarts(rig):
    cruise(rig)
    body, caught_at = rig.vehicle.body, rig.vehicle.body.position
    rig.each_step.append(lambda: vars(body).update(position=caught_at, velocity=(0, 0, 0)))
    alarm_of(rig, "strayed")
    rig.wait(40)
    rig.restart()
    rig.until(UavState.PAUSED, limit_s=40)


def test_one_that_gets_nowhere_waits_for_its_pilot_and_then_tries_again(rig):
    cruise(rig)
    body, caught_at = rig.vehicle.body, rig.vehicle.body.position
    rig.each_step.append(lambda: vars(body).update(position=caught_at, velocity=(0, 0, 0)))
    rig.until(UavState.PAUSED)
    alarm = alarm_of(rig, "strayed")
    assert "no progress" in alarm.text and "Take over" in alarm.action
    rig.each_step.clear()
    assert rig.land().outcome == "returned"


def test_a_uav_that_is_meant_to_crawl_is_not_stalled(tmp_path):
    with Fleet(plan_field(tmp_path, fleet=ONE_CRAWLS), tmp_path / "run") as fleet:
        fleet.run_for(150)
        assert fleet.status.uavs[1].state == UavState.FLYING


@on_every_autopilot(only="px4")
def test_without_its_steps_px4_leaves_a_slope_and_is_caught(rig):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slopes, "stepped", lambda track, *_: [[]] * (len(track) - 1))
        rig.launch(sortie_of("s1", (600, 0, "a"), open_sky=False, ground=lambda east, _: east / 9))
    rig.until(lambda: rig.report.alarms or rig.place[0] > 150)
    if not (rig.vehicle or rig.report.alarms) and rig.true_place[2] < LAYER_M + 150 / 9 + 4:
        pytest.skip("this PX4 follows slopes, as those before 1.18 do")
    assert "above its route" in rig.report.alarms[0].text
    assert rig.land().outcome == "returned"
    assert max(up - LAYER_M - east / 9 for east, _, up in rig.true_track) < 16


@on_every_autopilot
def test_without_gps_the_pilot_was_warned_and_is_told_where_it_is(rig):
    rig.prepare(ON_LEGS)
    assert any("without GPS" in notice for notice in rig.report.notices)
    cruise(rig)
    if rig.vehicle:
        rig.vehicle.body.has_gps = False
    elif rig.far_end.flavour == "px4":
        rig.set_parameter("SIM_GPS_USED", 0)
    else:
        rig.set_parameter("SIM_GPS_DISABLE", 1)
        rig.set_parameter("SIM_GPS1_ENABLE", 0)
    alarm = alarm_of(rig, "no_gps")
    assert "Take over" in alarm.action and alarm.position[2] > LAYER_M / 2
    assert rig.land().outcome == "landed_away"

"""A slow card delays a takeoff and the report of a landing, and nothing that protects a flight."""

import math
import os
import random
import threading

import pytest
from support.firmware import PAD
from support.flying import on_every_autopilot, sortie_of
from support.plans import box

from uavwsn.autopilot.tlog import Tlog
from uavwsn.fleet.executor.stored_state import load_state
from uavwsn.model.flight import UavState

pytestmark = pytest.mark.slow

FAR = sortie_of("s1", (300, 0, "a"))
NEAR = sortie_of("s1", (20, 0, "a"))


def cruise(rig):
    rig.launch(FAR)
    rig.until(lambda: rig.place[0] > 60)


def hang_disk(rig, monkeypatch):
    """A write hangs until the event is set. One in the flight loop costs 3 s of flight."""
    back, loop = threading.Event(), threading.current_thread()

    def hang(*_):
        if threading.current_thread() is not loop:
            return back.wait(60)
        until_s = rig.true_time_s + 3
        while rig.true_time_s < until_s:
            rig.far_end.advance()

    monkeypatch.setattr(os, "fsync", hang)
    monkeypatch.setattr(Tlog, "_append", hang, raising=False)
    rig.card.write_s = math.inf
    rig.card.writer.start()
    return back


def stopping_distance_m(rig):
    ordered_at = rig.true_place
    rig.order("pause")
    rig.until(lambda: rig.state == UavState.PAUSED and rig.speed_mps < 0.2)
    return math.dist(ordered_at, rig.true_place)


def test_with_the_card_hanging_it_stops_as_soon_and_comes_home(rig, monkeypatch):
    cruise(rig)
    usual_m = stopping_distance_m(rig)
    rig.order("fly")
    rig.until(lambda: rig.place[0] > 160)
    back = hang_disk(rig, monkeypatch)
    assert stopping_distance_m(rig) < usual_m + 3
    rig.order("return")
    rig.until(lambda: not rig.far_end.armed)
    assert math.hypot(*rig.true_place) < 3
    back.set()
    rig.card.writer.close()
    rig.card.write_s = 0
    assert rig.land().reason == "recalled"


def test_a_takeoff_waits_for_the_card_while_the_loop_goes_on(rig):
    rig.prepare(NEAR)
    rig.card.write_s = math.inf
    rig.order(launch=rig.report.ready_token)
    rig.wait(20)
    assert rig.state == UavState.READY and not (rig.report.armed or rig.vehicle.armed)
    rig.card.write_s = 0
    rig.until(lambda: rig.vehicle.armed)
    assert load_state(rig.folder / "state").active.sortie_ids == ("s1",)
    assert rig.land().outcome == "completed"


def test_a_clearance_that_is_withdrawn_during_that_wait_starts_nothing(rig):
    rig.prepare(NEAR)
    rig.card.write_s = math.inf
    rig.order(launch=rig.report.ready_token)
    rig.wait(20)
    rig.order("pause")
    rig.card.write_s = 0
    rig.wait(20)
    assert rig.state == UavState.READY and not rig.vehicle.body.takeoffs
    assert load_state(rig.folder / "state").active is None
    rig.launch()
    assert rig.land().outcome == "completed"


def test_a_landing_is_reported_only_as_a_restart_would_report_it(rig):
    rig.launch(NEAR)
    rig.card.write_s = math.inf
    rig.until(lambda: not rig.vehicle.armed)
    rig.wait(5)
    assert not rig.report.flown
    rig.card.write_s = 0
    flown = rig.land()
    rig.restart()
    rig.until(UavState.LANDED)
    assert rig.report.flown == (flown,)


def test_a_landing_is_reported_though_the_card_has_failed(rig):
    rig.launch(NEAR)
    state = rig.folder / "state" / "executor.json"
    state.unlink()
    state.mkdir()
    assert rig.land().outcome == "completed"
    rig.assign(sortie_of("s2", (20, 0, "b")))
    rig.until(UavState.NOT_READY)
    assert "cannot write" in rig.report.reason


@pytest.mark.parametrize("seed", [0, 6, 23])
def test_killed_again_and_again_with_its_card_behind_it_comes_home_round_the_zone(rig, seed):
    chance = random.Random(seed)
    way = [(20, 60), (100, 60), (130, 0, "a"), (100, 60), (20, 60)]
    rig.card.write_s = chance.uniform(3, 12)
    rig.heads.needs_s["a"] = 40
    rig.launch(sortie_of("s1", *way, open_sky=False), [box(40, -40, 80, 40, origin=PAD)])
    for action in chance.choices(["fly", "fly", "pause", "give_way", "return"], k=6):
        rig.wait(chance.uniform(0, 10))
        rig.order(action)
        rig.wait(chance.uniform(0, 6))
        rig.restart(chance.uniform(0, 3))
    rig.order("fly")
    rig.until(lambda: not rig.report.armed)
    rig.wait(30)
    assert rig.vehicle.body.takeoffs == 1 and not rig.vehicle.armed
    assert math.hypot(*rig.true_place) < 3
    assert not [at for at in rig.true_track if 35 < at[0] < 85 and abs(at[1]) < 45]


@on_every_autopilot
def test_a_hold_that_never_reached_the_card_is_neither_taken_nor_kept_after_a_restart(rig):
    cruise(rig)
    state = rig.folder / "state" / "executor.json"
    before_the_hold = state.read_bytes()
    rig.order("pause")
    rig.until(UavState.PAUSED)
    rig.kill()
    state.write_bytes(before_the_hold)
    rig.start()
    rig.until(UavState.TAKEN_OVER)
    rig.wire.sent.clear()
    held_s = rig.true_time_s
    rig.until(lambda: rig.place[0] < 50)
    assert rig.true_time_s - held_s < 40
    assert rig.land().outcome == "taken_over" and math.hypot(*rig.true_place[:2]) < 4
    assert not rig.commands

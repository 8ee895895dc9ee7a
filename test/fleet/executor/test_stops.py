"""Leaving early, staying longer, flying closer and giving up."""

import pytest
from support.flying import UAV, BuiltIn, Rig, at, sortie_of

from uavwsn.model.flight import UavState

WEAK = sortie_of("s1", (60, 0, "a"), (60, 60, "b"), approach={"a": [(90, 0), (120, 0)]})


def test_a_long_hold_is_left_as_soon_as_the_pickup_is_done(rig):
    rig.launch(sortie_of("s1", (60, 0, "a"), hold_s=100))
    rig.until(lambda: rig.heads.is_done("a"))
    rig.until(UavState.RETURNING, limit_s=1.5)


def test_a_hold_is_extended_for_as_long_as_bytes_arrive(rig):
    rig.heads.needs_s["a"] = 200
    rig.launch(WEAK)
    rig.until(UavState.COLLECTING)
    rig.track.clear()
    rig.until(lambda: rig.heads.is_done("a"))
    assert max(abs(east - 60) + abs(north) for east, north, _ in rig.track) < 5
    assert rig.land().outcome == "completed" and rig.heads.is_done("b")


def test_among_obstacles_a_finished_stop_is_passed_but_not_cut(rig):
    rig.heads.range_m["a"] = 1000
    rig.launch(sortie_of("s1", (80, 0, "a"), (80, 80, "b"), open_sky=False, hold_s=100))
    flown = rig.land()
    assert rig.nearest_m(80, 0) < 4 and flown.duration_s < 110


def test_a_head_taken_out_of_the_assignment_is_skipped(rig):
    sortie = sortie_of("s1", (200, 0, "a"), (0, 60, "b"))
    rig.launch(sortie)
    rig.assign(sortie, without=["a"])
    assert rig.land().sortie_ids == ("s1",)
    assert rig.nearest_m(200, 0) > 150 and rig.heads.is_done("b") and not rig.report.given_up


def test_a_head_that_is_never_heard_is_given_up_from_overhead(rig):
    rig.heads.range_m["a"] = 0
    assert rig.fly(WEAK).outcome == "completed"
    assert rig.nearest_m(120, 0) < 4 and rig.heads.is_done("b")
    assert rig.report.given_up == {
        "a": "its signal is too weak (-104 dBm), from as close as the UAV may fly"
    }
    rig.assign(sortie_of("s2", (120, 0, "a")))
    assert rig.report.given_up == {}


def test_a_head_that_does_not_answer_through_an_open_gate_is_approached_too(rig):
    rig.heads.range_m["a"], rig.heads.mute = 100, {"a"}
    rig.fly(WEAK)
    assert rig.nearest_m(120, 0) < 4 and "does not answer" in rig.report.given_up["a"]


def test_two_weak_heads_of_one_stop_are_approached_by_their_own_legs(rig):
    rig.heads.places = {"a": at(160, 0), "b": at(60, 100)}
    approach = {"a": [(160, 0)], "b": [(60, 100)]}
    rig.fly(sortie_of("s1", (60, 0, "a", "b"), approach=approach, open_sky=False))
    assert rig.heads.is_done("a") and rig.heads.is_done("b")
    assert all(abs(north) < 8 or abs(east - 60) < 8 for east, north, _ in rig.track)


def test_a_failed_pickup_is_not_approached(rig):
    rig.heads.failed = {"a"}
    rig.fly(WEAK)
    assert rig.report.given_up == {"a": "wrong key"} and rig.nearest_m(120, 0) > 50


def test_a_dead_collector_is_waited_for_but_not_approached(rig):
    rig.launch(WEAK)
    rig.heads.silent = True
    rig.until(lambda: rig.report.given_up)
    assert rig.report.given_up == {"a": "the data collector is silent"}
    rig.until(UavState.COLLECTING)
    rig.wait(10)
    rig.heads.silent = False
    rig.land()
    assert rig.nearest_m(120, 0) > 50 and "b" not in rig.report.given_up


def test_the_approach_ends_where_the_battery_does(flavour, tmp_path):
    uav = UAV.model_copy(update={"endurance_s": 200})
    with Rig(BuiltIn(flavour, endurance_s=200), tmp_path, uav) as rig:
        rig.heads.range_m["a"] = 0
        rig.fly(sortie_of("s1", (60, 0, "a"), approach={"a": [(100, 0), (700, 0)]}))
        assert "as close as the battery allows" in rig.report.given_up["a"]
        assert rig.nearest_m(100, 0) < 4 and rig.nearest_m(700, 0) > 590


def test_a_stop_above_the_pad_and_two_in_one_place_are_all_served(rig):
    rig.heads.needs_s = {"a": 5, "b": 3, "c": 8}
    assert rig.fly(sortie_of("s1", (0, 0, "a"), (40, 0, "b"), (40, 0, "c"))).outcome == "completed"
    assert all(map(rig.heads.is_done, "abc"))


@pytest.mark.parametrize("stall_s", [3, 9])
def test_at_20x_a_stalled_companion_turns_back_for_a_stop_it_missed(flavour, tmp_path, stall_s):
    with Rig(BuiltIn(flavour), tmp_path) as rig:
        rig.far_end.speedup = 20
        rig.heads.needs_s["a"] = 80
        rig.launch(sortie_of("s1", (60, 0, "a"), (300, 0, "b"), hold_s=1))
        rig.until(UavState.COLLECTING)
        rig.wait(58)
        for _ in range(10 * stall_s):
            rig.far_end.advance()
        assert rig.land().outcome == "completed"
        assert rig.heads.is_done("a") and rig.heads.is_done("b")

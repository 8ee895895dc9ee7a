"""Plans for heads that are woken, that look for the UAV, or that keep a timetable."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.plans import box, scattered
from support.sleeping import plan_for

from uavwsn.errors import InputError
from uavwsn.formats.batteries import life_lines, takeoff_lines
from uavwsn.model.geo import distance_m
from uavwsn.model.head_life import expected_lives
from uavwsn.model.plan import PlanRequest, UavStart
from uavwsn.model.windows import DAY_S, time_of_day_s, window_of
from uavwsn.planning.checking.checker import faults
from uavwsn.planning.replanning.replanner import replan

FAR_M = [(1500, 0), (0, 1500)]


def holds_s(plan):
    return {stop.heads[0]: stop.hold_s for sortie in plan.sorties for stop in sortie.stops}


def assert_windows_are_met(plan, start_s):
    """By the stops' planned times, from the definition of a window alone."""
    heads = {head.id: head for head in plan.heads}
    for sortie in plan.sorties:
        for stop in sortie.stops:
            arrives_s = start_s + sortie.start_s + stop.arrive_s
            for kind in (plan.scenario.heads.kind_of(heads[id_]) for id_ in stop.heads):
                since_s = [((arrives_s - w.opens_s) % w.period_s, w) for w in kind.open_windows]
                fits = (kind.boot_s <= s <= w.length_s - stop.hold_s for s, w in since_s)
                assert not kind.windows or any(fits), (sortie.id, stop.heads)


def test_a_wake_radio_that_reaches_far_adds_nothing_to_a_plan():
    woken = plan_for(FAR_M, heads={"boot_s": 40, "wake_range_m": 1000})
    assert not any("boot costs time" in note for note in woken.notes)
    assert woken.mission_s == plan_for(FAR_M).mission_s


def test_a_short_wake_radio_brings_the_stops_nearer_and_the_boot_into_the_holds():
    plan = plan_for(FAR_M, heads={"boot_s": 40, "wake_range_m": 60})
    assert all(42 <= hold_s <= 44 for hold_s in holds_s(plan).values())
    for stop in plan.sorties[0].stops:
        head = next(head for head in plan.heads if head.id in stop.heads)
        assert math.hypot(distance_m(stop.position, head.position), 25) < 56
    assert any("boot costs time" in note for note in plan.notes)
    always_on = plan_for(FAR_M).model_copy(update={"scenario": plan.scenario})
    assert any("to wake it" in fault for fault in faults(always_on))


def test_a_wake_radio_that_does_not_reach_the_layer_is_refused():
    with pytest.raises(InputError, match="wake_range_m does not reach the layer at 25 m"):
        plan_for(FAR_M, heads={"boot_s": 40, "wake_range_m": 20})


def test_a_head_that_cannot_be_woken_leaves_the_others_their_plan():
    kinds = [{"name": "deaf", "boot_s": 40, "wake_range_m": 20}]
    plan = plan_for(FAR_M, [{"kind": "deaf"}], heads={"kinds": kinds}, radio={"preset": "wifi"})
    assert list(plan.unserved) == ["h1"]


def test_only_the_heads_that_sleep_are_waited_for():
    kinds = [{"name": "mote", "board": "micropython", "sleep_s": 45}]
    plan = plan_for(FAR_M, [{"kind": "mote"}], heads={"kinds": kinds})
    assert holds_s(plan) == {"h1": 48, "h2": 3}
    assert (
        plan_for(FAR_M, radio={"tx_power_dbm": -5, "sleep_s": 45}).sorties[0].stops[0].hold_s == 48
    )


def test_the_plan_gives_a_start_in_daylight_and_every_time_that_would_do():
    plan = plan_for(FAR_M, heads={"windows": ["00:00-00:20 every 6 h"], "boot_s": 40})
    assert_windows_are_met(plan, plan.start_time_s)
    assert abs(plan.start_time_s - time_of_day_s("12:00")) < 300
    (sortie,) = plan.sorties
    assert len(sortie.takeoff_times_s) == 4
    for from_s, to_s in sortie.takeoff_times_s:
        assert_windows_are_met(plan, from_s)
        assert_windows_are_met(plan, to_s)
    start, takeoff = takeoff_lines(plan)
    assert start.startswith("Start at 11:5") and takeoff.startswith(
        "uav1-1 must take off from 11:5"
    )


def test_a_sortie_goes_the_way_round_that_meets_its_windows():
    for first, second in (("h1", "h2"), ("h2", "h1")):
        windows = {first: ("10:00-10:04",), second: ("10:03-10:08",)}
        plan = plan_for(FAR_M, [{"windows": windows["h1"]}, {"windows": windows["h2"]}])
        assert [sortie.head_ids for sortie in plan.sorties] == [[first, second]]


def test_a_head_that_cannot_be_met_is_named_with_a_start_that_meets_it():
    own = [
        {"windows": ("06:00-06:20",)},
        {"windows": ("18:00-18:20",)},
        {"windows": ("06:05-06:30",)},
    ]
    plan = plan_for([*FAR_M, (800, 800)], own)
    assert list(plan.unserved) == ["h2"]
    start = plan.unserved["h2"].partition("starts at ")[2][:5]
    later = plan_for([*FAR_M, (800, 800)], own, fleet={"start_time": start})
    assert list(later.unserved) == ["h1", "h3"]
    assert_windows_are_met(later, time_of_day_s(start))


def test_a_window_too_short_for_any_visit_is_refused():
    with pytest.raises(InputError, match="too short"):
        plan_for(FAR_M, heads={"windows": ["10:00-10:01"]})


def test_a_replan_in_the_air_leaves_a_head_for_its_next_window():
    plan = plan_for(FAR_M, [{"windows": ("00:00-00:10 every 1 h",)}])
    start = UavStart(id="uav1", position=(*plan.dock, 25), endurance_left_s=1700)
    now_s = time_of_day_s("10:30")
    request = PlanRequest(
        revision=2, plan=plan, head_ids=("h1", "h2"), starts=(start,), time_of_day_s=now_s
    )
    replanned = replan(request)
    assert [sortie.head_ids for sortie in replanned.sorties] == [["h2"], ["h1"]]
    assert_windows_are_met(replanned, now_s)


WINDOWS = ["10:00-10:15", "10:20-10:30", "00:00-00:08 every 30 min", "23:50-00:20", "11:00-13:00"]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([None, *WINDOWS]), min_size=3, max_size=10),
    st.integers(1, 3),
    st.booleans(),
)
def test_every_head_is_met_in_its_window_or_is_named(windows, uavs, has_zone):
    own = [{"windows": (text,) if text else ()} for text in windows]
    plan = plan_for(
        scattered(len(own), 1200, uavs),
        own,
        zones=[box(150, -200, 250, 200)] if has_zone else [],
        fleet={"uavs": uavs, "endurance_s": 900},
    )
    served = [head for sortie in plan.sorties for head in sortie.head_ids]
    assert sorted([*served, *plan.unserved]) == sorted(head.id for head in plan.heads)
    assert all(head.windows for head in plan.heads if head.id in plan.unserved)
    if not any("too late for the windows" in warning for warning in plan.warnings):
        assert_windows_are_met(plan, plan.start_time_s or 0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10:00-10:20", (36000, 1200, DAY_S)),
        ("12:00 \u2013 12:20 +02:00", (36000, 1200, DAY_S)),
        ("5:00 to 5:20 UTC-5", (36000, 1200, DAY_S)),
        ("23:50-00:10", (85800, 1200, DAY_S)),
        ("03:00-03:10 every 2 h", (3600, 600, 7200)),
        ("00:00-00:05 Every Hour", (0, 300, 3600)),
    ],
)
def test_windows_as_people_write_them(text, expected):
    assert window_of(text) == expected


@pytest.mark.parametrize(
    "text",
    ["10:00", "10-11", "10:00-10:00", "25:00-26:00", "00:00-00:10 every 7 h", "0:00-1:00 every h"],
)
def test_windows_that_are_refused(text):
    with pytest.raises(ValueError, match="must"):
        window_of(text)


def test_the_life_of_each_kind_of_head():
    battery = {"battery_mah": 3000, "awake_ma": 100, "asleep_ma": 0.1}
    kinds = [
        {"name": "on", "battery_mah": 3000, "awake_ma": 100},
        {"name": "looks", "sleep_s": 57, "look_s": 3, **battery},
        {"name": "woken", "boot_s": 40, "wake_range_m": 1000, **battery},
        {"name": "timed", "windows": ["00:00-00:30 every 12 h"], **battery},
    ]
    own = [{"kind": kind["name"]} for kind in kinds]
    plan = plan_for([*FAR_M, (900, 900), (-900, 0), (0, -900)], own, heads={"kinds": kinds})
    days = {head_id: life.days for head_id, life in expected_lives(plan).items()}
    # 2,400 mAh, over an hour's current for each hour of the day, 1.2, 0.003 and 1.
    assert days == pytest.approx({"h1": 1, "h2": 19.5, "h3": 879, "h4": 23.46}, rel=0.01)
    assert len(list(life_lines(plan))) == 4
    assert "Full batteries do not last h1 the 7 days to the next visit." in plan.warnings

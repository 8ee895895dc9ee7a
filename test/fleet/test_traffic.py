"""Traffic control over point masses that fly their sorties, with late reports and orders."""

import math
import subprocess
import sys
from collections import deque
from itertools import combinations

import numpy as np
import pytest

from uavwsn.fleet.traffic import Observation, TrafficControl
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.geo import moved
from uavwsn.model.plan import Sortie, Uav
from uavwsn.model.scenario import FleetSettings

DOCK = (47.4, 8.5)
STEP_S = 0.5
ACCELERATION_MPS2 = 2.5


class Flier:
    """Flies from its pad through `corners`, or from the first of them, and lands on its pad."""

    def __init__(self, name, pad, corners, altitude_m=60, airborne=False, launch_s=0):
        self.uav = Uav(
            id=name,
            pad=moved(DOCK, *pad),
            altitude_m=altitude_m,
            radius_m=100,
            speed_mps=10,
            endurance_s=1800,
        )
        path = [*([] if airborne else [pad]), *corners, pad]
        self.sortie = Sortie(
            id=f"{name}-1",
            uav=name,
            altitude_m=altitude_m,
            length_m=0,
            duration_s=0,
            starts_airborne=airborne,
            open_sky=False,
            path=[moved(DOCK, *xy) for xy in path],
            heights_m=[altitude_m] * len(path),
            stops=(),
        )
        self.goals = np.array([*((*xy, altitude_m) for xy in path), (*pad, 0)], float)
        self.at = self.goals[0 if airborne else -1].copy()
        self.index, self.airborne, self.launch_s = int(airborne), airborne, launch_s
        self.speed_mps, self.velocity = 0.0, np.zeros(3)
        self.held, self.held_s, self.landed = False, 0.0, False
        self.spare_s = 200
        self.forced_state, self.silent_from_s = None, math.inf

    @property
    def state(self):
        if not self.airborne:
            return UavState.LANDED if self.landed else UavState.READY
        if self.held and self.forced_state == UavState.COLLECTING:
            return UavState.GIVING_WAY
        if self.forced_state or self.held:
            return self.forced_state or UavState.GIVING_WAY
        ends = {0: UavState.TAKING_OFF, len(self.goals) - 1: UavState.LANDING}
        return ends.get(self.index, UavState.FLYING)

    def step(self, launch, hold):
        self.airborne |= launch and not self.landed
        self.held = hold and self.airborne
        self.held_s += STEP_S * self.held
        if not self.airborne:
            return
        to_goal = self.goals[self.index] - self.at
        left_m = np.linalg.norm(to_goal)
        top_mps = 10 if abs(to_goal[2]) < 1e-6 else 2.5 if to_goal[2] > 0 else 1.5
        wanted_mps = min(top_mps, math.sqrt(2 * ACCELERATION_MPS2 * left_m))
        if self.held or self.forced_state in (UavState.PAUSED, UavState.COLLECTING):
            wanted_mps = 0
        change_mps = ACCELERATION_MPS2 * STEP_S
        self.speed_mps += np.clip(wanted_mps - self.speed_mps, -1.2 * change_mps, change_mps)
        self.velocity = to_goal / (left_m or 1) * self.speed_mps
        if left_m > self.speed_mps * STEP_S:
            self.at = self.at + self.velocity * STEP_S
            return
        self.at, self.speed_mps = self.goals[self.index].copy(), 0.0
        self.index += 1
        self.landed = self.index == len(self.goals)
        self.airborne = not self.landed

    def report(self):
        return UavReport(
            uav=self.uav.id,
            state=self.state,
            airborne=self.airborne,
            armed=self.airborne,
            position=(*moved(DOCK, *self.at[:2]), self.at[2]),
            velocity_mps=tuple(self.velocity),
            spare_s=self.spare_s - self.held_s,
            sortie_id=self.sortie.id,
            next_path_index=min(self.index, len(self.sortie.path) - 1),
        )


class Run:
    def __init__(self, fliers, late_s=2.0, obeyed=True, until_s=1500):
        self.traffic, self.least_m, self.stuck = (
            TrafficControl(FleetSettings(), DOCK),
            math.inf,
            set(),
        )
        lag = round(late_s / STEP_S) + 1
        reports, orders, heard = deque(maxlen=lag), deque(maxlen=lag), {}
        for now_s in np.arange(0, until_s, STEP_S).tolist():
            reports.append([flier.report() for flier in fliers])
            for flier, report in zip(fliers, reports[0], strict=True):
                if now_s < flier.silent_from_s:
                    heard[flier] = report, now_s
            tracks = [
                Observation(
                    flier.uav,
                    report,
                    now_s - heard_s,
                    None if report.state == UavState.LANDED else flier.sortie,
                    report.state == UavState.READY and now_s >= flier.launch_s,
                )
                for flier, (report, heard_s) in heard.items()
            ]
            orders.append(self.traffic.update(now_s, tracks))
            self.stuck |= orders[-1].stuck
            for flier in fliers:
                name, listens = flier.uav.id, obeyed and now_s < flier.silent_from_s
                flier.step(name in orders[0].launch, listens and name in orders[0].give_way)
            for a, b in combinations([flier for flier in fliers if flier.airborne], 2):
                self.least_m = min(self.least_m, math.dist(a.at, b.at))
            self.all_landed = all(flier.landed for flier in fliers)
            if self.all_landed:
                break


def crossing():
    return [
        Flier("a", (300, 0), [(-300, 0)], airborne=True),
        Flier("b", (0, 300), [(0, -300)], airborne=True),
    ]


def test_the_crossing_pair_would_collide_if_nobody_held():
    run = Run(crossing(), obeyed=False)
    assert run.least_m < 5
    assert run.traffic.least_separation_m < 5


@pytest.mark.parametrize("late_s", [0, 2])
def test_only_one_of_a_closing_pair_holds(late_s):
    fliers = crossing()
    run = Run(fliers, late_s)
    assert run.all_landed
    assert run.least_m >= 13
    assert sorted(flier.held_s > 0 for flier in fliers) == [False, True]
    assert run.traffic.least_separation_m == pytest.approx(run.least_m, abs=0.5)


def test_nobody_holds_for_a_uav_on_another_layer():
    fliers = [
        Flier("a", (300, 0), [(-300, 0)], airborne=True),
        Flier("b", (0, 300), [(0, -300)], altitude_m=75, airborne=True),
    ]
    run = Run(fliers)
    assert run.least_m == pytest.approx(15, abs=0.5)
    assert not any(flier.held_s for flier in fliers)


def test_a_shared_lane_is_flown_by_one_at_a_time():
    fliers = [
        Flier("a", (400, 200), [(-400, 200), (-200, 0), (200, 0)], airborne=True),
        Flier("b", (-400, -200), [(400, -200), (200, 0), (-200, 0)], airborne=True),
    ]
    run = Run(fliers)
    assert run.all_landed
    assert run.least_m >= 13


@pytest.mark.parametrize("order", [1, -1])
def test_the_uav_that_is_in_the_way_is_not_the_one_held(order):
    ahead = Flier("ahead", (500, 100), [(40, 0), (500, 0)], airborne=True)
    behind = Flier("behind", (400, -100), [(0, 0), (400, 0)], airborne=True)
    run = Run([ahead, behind][::order])
    assert run.all_landed
    assert run.least_m >= 10
    assert behind.held_s > 0
    assert not run.stuck


def test_a_takeoff_waits_until_a_lower_uav_has_passed_over_the_pad():
    low = Flier("low", (300, 0), [(-250, 0)], airborne=True)
    high = Flier("high", (0, 0), [(0, 200)], altitude_m=90)
    run = Run([low, high])
    assert run.all_landed
    assert run.least_m >= 13
    assert low.held_s == 0


def test_a_uav_holds_for_one_that_descends_through_its_layer():
    low = Flier("low", (400, 0), [(-250, 0)], airborne=True)
    high = Flier("high", (0, 0), [(0, 40)], altitude_m=90, airborne=True)
    run = Run([low, high])
    assert run.all_landed
    assert run.least_m >= 13
    assert low.held_s > 0
    assert high.held_s == 0


@pytest.mark.parametrize("silent", [0, 1])
def test_a_silent_uav_has_the_right_of_way(silent):
    fliers = crossing()
    fliers[silent].silent_from_s = 5
    run = Run(fliers)
    assert run.all_landed
    assert run.least_m >= 13


def test_a_uav_that_has_vanished_is_waited_for_as_long_as_the_battery_allows():
    gone = Flier("gone", (300, 0), [(-1200, 0)], airborne=True)
    gone.silent_from_s = 1
    other = Flier("other", (0, 300), [(0, -1250)], airborne=True)
    assert Run([gone, other]).all_landed
    assert 180 < other.held_s < other.spare_s


def test_uavs_face_to_face_both_hold_and_ask_for_a_new_route():
    fliers = [
        Flier("a", (400, 0), [(-150, 0)], airborne=True),
        Flier("b", (-400, 0), [(150, 0)], airborne=True),
    ]
    run = Run(fliers, until_s=60)
    assert run.least_m >= 13
    assert run.stuck == {"a", "b"}


def test_a_paused_uav_on_the_route_asks_for_a_new_route():
    paused = Flier("paused", (0, 300), [(0, 0)], airborne=True)
    paused.forced_state = UavState.PAUSED
    run = Run([paused, Flier("other", (300, 0), [(-200, 0)], airborne=True)], until_s=60)
    assert run.least_m >= 13
    assert run.stuck == {"other"}


@pytest.mark.parametrize(("until_s", "stuck"), [(30, set()), (90, {"other"})])
def test_a_long_pickup_on_the_route_asks_for_a_new_route(until_s, stuck):
    busy = Flier("busy", (0, 300), [(0, 0)], airborne=True)
    busy.forced_state = UavState.COLLECTING
    run = Run([busy, Flier("other", (300, 0), [(-200, 0)], airborne=True)], until_s=until_s)
    assert run.least_m >= 13
    assert run.stuck == stuck


def test_a_long_pickup_beside_the_route_is_passed():
    busy = Flier("busy", (0, -300), [(0, 25)], airborne=True)
    busy.forced_state = UavState.COLLECTING
    other = Flier("other", (300, 0), [(-200, 0)], airborne=True)
    run = Run([busy, other], until_s=200)
    assert run.least_m >= 13
    assert other.landed and not run.stuck
    assert 0 < other.held_s < 40


def test_a_uav_that_leaves_its_route_is_seen_by_its_motion():
    stray, other = crossing()
    stray.sortie = Flier("a", (300, 0), [(-300, 0), (-300, 500), (300, 500)], airborne=True).sortie
    run = Run([other, stray])
    assert run.all_landed
    assert run.least_m >= 10


@pytest.mark.parametrize("seed", range(3))
def test_a_tangle_on_one_layer_unwinds(seed):
    rng = np.random.default_rng(seed)
    pads = [(25 * math.cos(turn), 25 * math.sin(turn)) for turn in np.arange(5) * 0.4 * math.pi]
    fliers = [
        Flier(f"u{i}", pad, rng.uniform(-350, 350, (3, 2)).tolist(), launch_s=rng.uniform(0, 30))
        for i, pad in enumerate(pads)
    ]
    run = Run(fliers, late_s=seed % 3)
    assert run.all_landed
    assert run.least_m >= 10
    assert not run.stuck


def test_a_uav_that_goes_back_to_its_sorties_start_is_expected_on_the_legs():
    # Straight to (0, 0) it would pass 18 m from the other, and it heads almost that way.
    back = Flier("uav1", (-200, 200), [(0, 0), (25, 60), (0, 200)], airborne=True)
    back.at, back.velocity, back.index = np.array((12.5, 130, 60)), np.array((1.76, -9.84, 0)), 0
    still = Flier("uav2", (400, 75), [(25, 75)], airborne=True)
    still.forced_state = UavState.PAUSED
    observations = [Observation(f.uav, f.report(), 0, f.sortie) for f in (back, still)]
    assert TrafficControl(FleetSettings(), DOCK).update(0, observations).give_way["uav1"] == "uav2"


def test_a_silent_uav_may_be_anywhere_on_a_sortie_that_was_sent_and_replaced():
    def sortie(name, *corners):
        other = Flier("uav1", (0, -100), [(0, 0), *corners], airborne=True).sortie
        return other.model_copy(update={"id": name})

    silent = Flier("uav1", (0, -100), [(0, 0), (0, 500)], airborne=True)
    other = Flier("uav2", (400, 300), [(400, -50), (400, 200)], airborne=True)
    traffic, last = TrafficControl(FleetSettings(), DOCK), silent.report()
    sent = silent.sortie, sortie("east", (600, 0)), *[sortie("west", (-600, 0))] * 8
    for now_s, newest in enumerate(sent):
        observations = [
            Observation(silent.uav, last, now_s, newest),
            Observation(other.uav, other.report(), 0, other.sortie),
        ]
        clearances = traffic.update(now_s, observations)
    assert clearances.give_way == {"uav2": "uav1"}


@pytest.mark.parametrize(("beside_m", "holds"), [(12.3, True), (8, False)])
def test_beside_a_silent_uavs_way_it_holds_and_in_it_it_gets_out(beside_m, holds):
    silent = Flier("uav1", (0, -100), [(0, 0), (0, 300)], airborne=True)
    other = Flier("uav2", (-300, 200), [(beside_m, 200), (-100, 200)], airborne=True)
    traffic, last = TrafficControl(FleetSettings(), DOCK), silent.report()
    for now_s in range(8):
        observations = [
            Observation(silent.uav, last, now_s, silent.sortie),
            Observation(other.uav, other.report(), 0, other.sortie),
        ]
        clearances = traffic.update(now_s, observations)
    assert ("uav2" in clearances.give_way) == holds


@pytest.mark.parametrize("obeys", [True, False])
def test_nobody_flies_up_the_way_of_a_uav_that_comes_home_and_cannot_hold(obeys):
    home = Flier("uav1", (0, 0), [(0, 500)], airborne=True)
    home.forced_state = UavState.RETURNING
    deaf = home.report().model_copy(update={"obeys": obeys, "can_hold": False})
    other = Flier("uav2", (100, 300), [(60, 80), (5, 90), (5, 250)], airborne=True)
    observations = [
        Observation(home.uav, deaf, 0, home.sortie),
        Observation(other.uav, other.report(), 0, other.sortie),
    ]
    assert TrafficControl(FleetSettings(), DOCK).update(0, observations).give_way == {
        "uav2": "uav1"
    }


def test_a_climb_on_the_way_home_does_not_free_that_way_for_a_takeoff():
    home = Flier("uav1", (0, -150), [(0, 200)], altitude_m=30, airborne=True)
    home.at, home.velocity = np.array((0.0, 75, 30)), np.array((0, -4, 2.5))
    waiting = Flier("uav2", (40, 40), [(-200, 40)], altitude_m=30)
    observations = [
        Observation(f.uav, f.report(), 0, f.sortie, f is waiting) for f in (home, waiting)
    ]
    assert TrafficControl(FleetSettings(), DOCK).update(0, observations).wait == {"uav2": "uav1"}


def test_where_a_uav_seemed_to_go_is_forgotten_once_it_stands_still():
    sinking = Flier("uav1", (-200, 45), [(50, 45)], altitude_m=30, airborne=True)
    sinking.at = np.array((0.0, 45, 30))
    other = Flier("uav2", (0, -200), [(0, 0)], altitude_m=30, airborne=True)
    other.forced_state, traffic = UavState.PAUSED, TrafficControl(FleetSettings(), DOCK)

    def holds(now_s, velocity):
        sinking.velocity = np.array(velocity)
        observations = [Observation(f.uav, f.report(), 0, f.sortie) for f in (sinking, other)]
        return "uav1" in traffic.update(now_s, observations).give_way

    assert holds(0, (0, -4, -0.3))
    assert not holds(1, (0, 0, 0))


@pytest.mark.parametrize("state", [UavState.RETURNING, UavState.LANDING])
def test_two_that_swing_out_above_neighbouring_pads_land_without_giving_way(state):
    fliers = [Flier(f"uav{x}", (x, 0), [(9 * x, 0)], airborne=True) for x in (-15, 15)]
    for flier, side in zip(fliers, (-1, 1), strict=True):
        flier.at, flier.velocity = np.array((side * 14.0, 0, 60)), np.array((-side * 2.5, 0, 0))
        flier.forced_state = state
    observations = [Observation(f.uav, f.report(), 0, f.sortie) for f in fliers]
    assert not TrafficControl(FleetSettings(), DOCK).update(0, observations).give_way


def test_one_that_steps_up_a_slope_to_its_pad_is_not_expected_beyond_it():
    # As PX4 flew it in Gazebo.
    low = Flier("uav1", (14, 0), [(59, -19)], altitude_m=38, airborne=True)
    high = Flier("uav2", (-7, 12), [(15, 54)], altitude_m=55, airborne=True)
    low.at, low.velocity = np.array((31.9, -7.3, 36.5)), np.array((-4.63, 2.26, 2.21))
    high.at, high.velocity = np.array((-1.0, 24.1, 54.2)), np.array((-2.71, -4.75, 0.5))
    observations = [Observation(f.uav, f.report(), 0, f.sortie) for f in (low, high)]
    assert not TrafficControl(FleetSettings(), DOCK).update(0, observations).give_way


def test_it_needs_no_planning_library():
    heavy = "{'numba', 'scipy', 'shapely', 'pyproj'}"
    code = f"import sys, uavwsn.fleet.traffic; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

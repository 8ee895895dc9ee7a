import itertools

import numpy as np
import pytest
import shapely
from support.plans import DOCK, box, plan_for_heads, scattered

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import moved, offset_m
from uavwsn.model.plane import LocalPlane
from uavwsn.planning.sorties.trajectory import trajectory_of


def least_m(plan, lateness=None):
    """By sampling, with each UAV's sorties shifted and stretched by (seconds, share)."""
    uavs, clock_s, tracks = (
        {uav.id: uav for uav in plan.uavs},
        np.arange(0, plan.mission_s, 0.1),
        [],
    )
    for sortie in plan.sorties:
        flown = trajectory_of(
            sortie, LocalPlane(DOCK), FlightTime(uavs[sortie.uav], plan.scenario.fleet)
        )
        late_s, share = (lateness or {}).get(sortie.uav, (0, 0))
        own_s = (clock_s - sortie.start_s - late_s) / (1 + share)
        in_air = (own_s >= 0) & (own_s <= flown.duration_s)
        tracks.append((sortie.uav, np.where(in_air[:, None], flown.at(own_s), np.nan)))
    pairs = [(a, b) for (i, a), (j, b) in itertools.combinations(tracks, 2) if i != j]
    return min(np.nanmin(np.linalg.norm(a - b, axis=1), initial=np.inf) for a, b in pairs)


def test_lower_uavs_keep_clear_of_the_pads_of_higher_ones():
    # All heads lie beyond the other pads, as seen from the lowest UAV.
    plan = plan_for_heads([(-700, y) for y in range(-300, 400, 150)], fleet={"uavs": 5})
    assert {sortie.start_s for sortie in plan.sorties} == {0}
    for sortie in plan.sorties:
        path = shapely.LineString([offset_m(DOCK, point) for point in sortie.path])
        for uav in plan.uavs:
            if uav.altitude_m > sortie.altitude_m:
                assert path.distance(shapely.Point(offset_m(DOCK, uav.pad))) > 13
    assert not plan.sorties[0].open_sky
    assert plan.sorties[-1].open_sky


@pytest.mark.parametrize("seed", range(3))
def test_shared_layers_stay_apart_with_timing_error(seed):
    fleet = {"uavs": 6, "altitude_m": 60, "ceiling_m": 75, "endurance_s": 500}
    plan = plan_for_heads(scattered(25, 700, seed), fleet=fleet)
    assert not any(sortie.open_sky for sortie in plan.sorties)
    assert plan.least_separation_m == pytest.approx(least_m(plan), abs=0.3)
    rng = np.random.default_rng(seed)
    for _ in range(4):
        lateness = {u.id: (rng.choice([-4.5, 4.5]), rng.choice([-0.05, 0.05])) for u in plan.uavs}
        assert least_m(plan, lateness) >= 10


def test_pads_that_are_too_close_to_climb_together_are_used_in_turn():
    pads = [{"pad": DOCK}, {"pad": moved(DOCK, 11, 0)}]
    plan = plan_for_heads([(600, 0), (-600, 0)], fleet={"uavs": pads})
    assert max(sortie.start_s for sortie in plan.sorties) > 10
    assert least_m(plan) >= 13


def test_pads_that_close_a_corridor_are_passed_in_turn():
    corridor = box(-900, -22, 900, 22, "boundary")
    fleet = {"uavs": [{"pad": DOCK}, {"pad": moved(DOCK, 40, 0)}]}
    plan = plan_for_heads([(600, 0), (850, 0)], (corridor,), fleet=fleet)
    assert len(plan.sorties) == 2
    assert least_m(plan) >= 13


def test_one_uav_has_no_separation_to_report():
    assert plan_for_heads([(600, 0)]).least_separation_m is None

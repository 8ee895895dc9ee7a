"""The ground predicts the way that the executor really takes into a replanned sortie."""

import numpy as np
import pytest

from uavwsn.fleet.executor.mission import mission_from_pad
from uavwsn.fleet.executor.navigator import Navigator
from uavwsn.fleet.traffic.path_predictor import PathPredictor
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.geo import moved
from uavwsn.model.legs import project
from uavwsn.model.plan import Sortie, Uav

DOCK = (47.4, 8.5)
UAV = Uav(id="uav1", pad=DOCK, altitude_m=40, radius_m=100, speed_mps=10, endurance_s=1800)
# The planner was slow, so the UAV has turned a corner since the place where the replan begins.
HERE = (*moved(DOCK, 100, 200), 40)


def sortie_of(name, corners, **fields):
    path = [moved(DOCK, *corner) for corner in corners]
    times = {"length_m": 0, "duration_s": 0}
    route = {"path": path, "heights_m": [40] * len(path), "stops": ()}
    return Sortie(id=name, uav="uav1", altitude_m=40, **times, **route, **fields)


def report_on(sortie, next_path_index):
    return UavReport(
        uav="uav1",
        state=UavState.FLYING,
        airborne=True,
        position=HERE,
        sortie_id=sortie.id,
        next_path_index=next_path_index,
    )


@pytest.mark.parametrize("had_open_sky", [False, True])
@pytest.mark.parametrize("heard", ["on the new sortie", "on the old sortie", "no more"])
def test_the_way_into_a_late_replan_is_predicted(heard, had_open_sky):
    old = sortie_of("old", [(0, 0), (0, 200), (300, 200), (0, 0)], open_sky=had_open_sky)
    corners = [(0, 100), (-200, 100), (0, 0)]
    new = sortie_of("new", corners, open_sky=False, starts_airborne=True)
    navigator = Navigator([old, new], mission_from_pad(old))
    mission = navigator.mission(HERE, navigator.first, lambda _: True)

    predictor = PathPredictor(UAV, report_on(old, 2), DOCK)
    predictor.observe(UAV, report_on(old, 2), old)
    predictor.follow(HERE, turning_m=0, claim_m=1000)
    predictor.observe(UAV, report_on(old, 2), new)
    if heard == "on the new sortie":
        predictor.observe(UAV, report_on(new, 0), new)
    if heard == "no more":
        predictor.expect_every_way(may_turn_back=False)
    else:
        predictor.follow(HERE, turning_m=0, claim_m=1000)

    predicted_legs = predictor.path.stretch(0, 10_000)
    flown = np.array([predictor.point_of(waypoint) for waypoint in mission.track])
    midpoints = (flown[:-1] + flown[1:]) / 2
    assert max(project(point, predicted_legs).distances_m.min() for point in midpoints) < 1

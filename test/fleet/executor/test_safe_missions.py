"""The geometry that lets a failsafe's return keep to checked legs, on seeded tangles."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from support.firmware import PAD
from support.flying import at

from uavwsn.autopilot.items import return_path_items
from uavwsn.autopilot.mavlink import mav
from uavwsn.fleet.executor import nearest_point, return_paths
from uavwsn.fleet.executor.mission import MissionPoint, end_of_paths
from uavwsn.model.geo import between, offset_m, span_m
from uavwsn.model.legs import legs_of, project


def tangle(seed):
    rng = random.Random(seed)
    corners = [at(rng.uniform(-400, 400), rng.uniform(-400, 400)) for _ in range(8)]
    # Some come back the way they went.
    return [at(0, 0), *corners, *corners[-2::-1] * (seed % 2), at(0, 0)]


def xyz(*points):
    return np.array([(*offset_m(PAD, point[:2]), point[2]) for point in points])


@pytest.mark.parametrize("seed", range(6))
def test_the_nearest_point_is_on_the_leg_that_is_being_flown(seed):
    track = tangle(seed)
    points = [MissionPoint(at=point, order=0, path_index=0) for point in track[1:]]
    spaced = xyz(track[0], *(p.at for p in nearest_point.with_own_points(track[0], points)))
    assert len(spaced) < sum(span_m(*leg) for leg in pairwise(track)) / 30
    for a, b in pairwise(track):
        for here in xyz(*(between(a, b, share) for share in np.linspace(0, 1, 40))):
            nearest = spaced[np.linalg.norm(spaced - here, axis=1).argmin()]
            assert project(nearest, legs_of(xyz(a, b))).distances_m.item() <= 10.01
            assert math.dist(nearest, here) <= 100.1


@pytest.mark.parametrize("seed", range(6))
def test_every_leg_has_a_return_path_no_longer_than_the_rest_of_the_route(seed):
    track = tangle(seed)
    paths = return_paths.extended((), track, [(track[4], track[-1])])
    onward = {a: b for path in reversed(paths) for a, b in pairwise(path)}
    legs = [leg for path in paths for leg in pairwise(path)]

    def home_m(point):
        return span_m(point, onward[point]) + home_m(onward[point]) if point in onward else 0

    for index, (a, b) in enumerate(pairwise(track)):
        for here in (between(a, b, share) for share in (0.05, 0.5, 0.95)):
            offs_m = project(xyz(here)[0], np.array([xyz(*leg) for leg in legs])).distances_m
            end = legs[offs_m.argmin()][1]
            rest_m = sum(span_m(*leg) for leg in pairwise([here, *track[index + 1 :]]))
            assert offs_m.min() < 0.1 and span_m(here, end) + home_m(end) < rest_m + 10


@pytest.mark.parametrize("seed", range(4))
def test_return_paths_are_whole_wherever_an_upload_ends(seed):
    first, second = tangle(seed), tangle(seed + 10)
    here = between(first[2], first[3], 0.4)
    kept = return_paths.needed_from(return_paths.extended((), first, []), here)
    paths = return_paths.extended(kept, [here, *second[1:]], [[here, *first[2::-1]]])
    items = return_path_items(paths, PAD, 3)
    assert kept and paths[: len(kept)] == kept and 3 + len(items) == end_of_paths(paths)
    for marker in (i for i, item in enumerate(items) if item.command == 188):
        index, seen = marker + 1, []
        while items[index].command != mav.MAV_CMD_NAV_LAND:
            seen.append(index)
            assert index <= marker + 1 and len(seen) < len(items)
            is_jump = items[index].command == mav.MAV_CMD_DO_JUMP
            index = items[index].params[0] - 3 if is_jump else index + 1

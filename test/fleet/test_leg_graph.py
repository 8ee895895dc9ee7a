from itertools import pairwise

import pytest
import shapely
from support.plans import DOCK, box, plan_for_heads

from uavwsn.fleet.leg_graph import LegGraph
from uavwsn.model.geo import moved, offset_m

ZONE = (200, -150, 300, 100)


@pytest.fixture(scope="module")
def sortie():
    return plan_for_heads([(700, 0), (700, 400)], (box(*ZONE),)).sorties[0]


def test_from_any_leg_the_path_home_keeps_out_of_the_zone(sortie):
    graph, path = LegGraph([sortie]), sortie.waypoints
    straight_lines_cross = False
    for a, b in pairwise(path):
        start = tuple((p + q) / 2 for p, q in zip(a, b, strict=True))
        home = graph.shortest_path(start, path[-1])
        points = [offset_m(DOCK, point[:2]) for point in (start, *home)]
        assert home[-1] == path[-1]
        assert not shapely.LineString(points).intersects(shapely.box(*ZONE))
        straight_lines_cross |= shapely.LineString([points[0], points[-1]]).intersects(
            shapely.box(*ZONE)
        )
    assert straight_lines_cross


def test_a_stop_leads_on_to_its_approaches_and_its_way_home(sortie):
    stop = sortie.stops[0]
    corner = sortie.waypoints[stop.path_index]
    onward = {stop.way_home[0], *(steps[0] for steps in stop.approach.values())}
    assert onward <= set(LegGraph([sortie]).neighbours(corner))


def test_only_legs_in_reach_are_near(sortie):
    graph, (lat, lon, height_m) = LegGraph([sortie]), sortie.waypoints[0]
    assert sortie.waypoints[1] in graph.ends_near((*moved((lat, lon), -5, 0), height_m), 6)
    assert not graph.ends_near((*moved((lat, lon), -7, 0), height_m), 6)
    assert not graph.ends_near((lat, lon, height_m - 7), 6)

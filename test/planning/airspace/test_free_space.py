import math

import numpy as np
import pytest
import shapely
from support.plans import DOCK, box, circle, plan_for_heads, scenario, sensors_at

from uavwsn.errors import InputError
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.geo import distance_m, moved, offset_m
from uavwsn.model.plane import LocalPlane
from uavwsn.model.site import Site, Zone
from uavwsn.planning.airspace.free_space import Airspace
from uavwsn.planning.planner import make_plan


def airspace(*zones, buffer_m=0):
    return Airspace.of(zones, LocalPlane(DOCK), buffer_m)


def test_the_way_round_a_box_is_the_shortest():
    free, (a, b) = airspace(box(100, -50, 200, 300)), np.array([(0.0, 0.0), (300.0, 0.0)])
    assert np.array(free.shortest_corners(a, b)) == pytest.approx(
        np.array([(100, -50), (200, -50)]), abs=0.3
    )
    shortest_m = 100 + 2 * math.hypot(100, 50)
    assert free.distances_m(a[None], b[None])[0, 0] == pytest.approx(shortest_m, abs=1)


def test_corners_are_merged_where_a_halt_costs_more_than_the_distance():
    free, (a, b) = airspace(circle(400, 0, 300)), np.array([(0.0, 0.0), (800.0, 0.0)])
    shortest, quick = free.shortest_corners(a, b), free.quickest_corners(a, b, 40)
    assert len(quick) <= len(shortest) / 3
    assert free.free.covers(shapely.LineString([a, *quick, b]))
    assert shapely.LineString([a, *quick, b]).length < 1.05 * free.distances_m(a[None], b[None])


def test_an_outline_that_crosses_itself_keeps_both_loops():
    corners = [(100, 0), (300, 100), (300, 0), (100, 100)]
    bow_tie = Zone(name="tie", kind="keep_out", points=[moved(DOCK, *c) for c in corners])
    inside = airspace(bow_tie).contains(np.array([(120, 50), (280, 50), (200, 90)]))
    assert inside.tolist() == [False, False, True]


def test_a_route_stays_inside_a_concave_boundary():
    corners = [(-50, -50), (800, -50), (800, 800), (650, 800), (650, 100), (-50, 100)]
    bent = Zone(name="bent", kind="boundary", points=[moved(DOCK, *c) for c in corners])
    (sortie,) = plan_for_heads([(720, 750)], (bent,)).sorties
    path = shapely.LineString([offset_m(DOCK, point) for point in sortie.path])
    assert shapely.Polygon(corners).buffer(-14.9).covers(path)
    assert not sortie.open_sky
    assert len(sortie.stops[0].way_home) > 1


def test_detours_count_when_the_order_is_chosen():
    # Without the wall the shortest tour crosses it twice, between close neighbours.
    heads = [(x, y) for y in (400, 900, 1400) for x in (-150, 150)]
    wall = box(-10, 150, 10, 3000)
    plan = plan_for_heads(heads, (wall,), planning={"hover": "overhead"})
    assert plan.sorties[0].length_m < 5500
    one_side_each = plan_for_heads(heads, (wall,), fleet={"uavs": 2})
    sides = [{int(head[1:]) % 2 for head in s.head_ids} for s in one_side_each.sorties]
    assert sorted(map(tuple, sides)) == [(0,), (1,)]


def test_a_head_inside_a_zone_is_served_from_outside():
    plan = plan_for_heads([(500, 0)], (circle(500, 0, 40),))
    stop = plan.sorties[0].stops[0]
    nearest = stop.approach["h1"][-1]
    assert 55 <= distance_m(nearest[:2], plan.heads[0].position) < 60 < plan.uavs[0].radius_m


def test_a_head_deep_inside_a_zone_is_reported():
    plan = plan_for_heads([(500, 0), (-300, 0)], (circle(500, 0, 200),))
    assert plan.sorties[0].head_ids == ["h2"]
    assert "radio reaches 78 m" in plan.unserved["h1"]


def test_a_head_in_a_walled_yard_is_reported():
    walls = (box(300, -300, 320, 300), box(880, -300, 900, 300), box(300, 280, 900, 300))
    plan = plan_for_heads([(600, 0), (-300, 0)], (*walls, box(300, -300, 900, -280)))
    assert list(plan.unserved) == ["h1"]


def test_a_detour_beyond_the_battery_is_reported():
    plan = plan_for_heads(
        [(600, 0), (-300, 0)], (box(200, -2500, 220, 2500),), fleet={"endurance_s": 600}
    )
    assert "too long for a battery" in plan.unserved["h1"]


def test_a_plan_that_can_serve_no_head_is_refused():
    with pytest.raises(InputError, match="no head can be served"):
        plan_for_heads([(500, 0)], (circle(500, 0, 200),))


def test_a_dock_in_a_zone_is_refused_and_one_in_its_buffer_is_moved():
    with pytest.raises(InputError, match=r"dock .* inside the keep-out zone 'box'"):
        plan_for_heads([(700, 0)], (box(-20, -20, 20, 20),))
    plan = plan_for_heads([(700, 0)], (box(-100, -20, -5, 20),))
    assert "within the buffer" in plan.warnings[0]


def test_the_default_dock_moves_out_of_a_zone():
    site = Site(sensors=sensors_at([(-600, 0), (600, 0)]), zones=(circle(0, 10, 200),))
    plan = make_plan(scenario(dock=None, fleet={"uavs": 4}), site)
    assert all(215 < distance_m(uav.pad, moved(DOCK, 0, 10)) < 280 for uav in plan.uavs)


def test_boundaries_that_leave_no_room_are_refused():
    zones = (box(0, 0, 100, 100, "boundary"), box(200, 0, 300, 100, "boundary"))
    with pytest.raises(InputError, match="nowhere to fly"):
        make_plan(scenario(dock=None), Site(sensors=sensors_at([(50, 50)]), zones=zones))


def test_a_real_fence_is_flown_round(shared_data, tmp_path):
    sensors = tmp_path / "sensors.csv"
    sensors.write_text("lat,lon\n38.1495,-76.4330\n38.1440,-76.4330\n38.1455,-76.4245\n")
    fence = shared_data / "missions" / "hku_suas_geofence.plan"
    options = {"field.range_m": 50, "airspace.fences": [fence], "radio.tx_power_dbm": -11}
    settings = load_scenario(sensors, options | {"fleet.uavs": 2, "planning.iterations": 300})
    plan = make_plan(settings, read_site(settings))
    assert len(plan.zones) == 7
    assert sum(len(sortie.head_ids) for sortie in plan.sorties) == 3

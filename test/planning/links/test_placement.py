"""Heads among hills. Each link is judged by a profile that the product had no part in."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from support.links import Ground
from support.plans import DOCK, WEAK_RADIO, box, heads_at, scattered, scenario, sensors_at
from support.terrain import hill, rolling, write_terrain

from uavwsn.errors import InputError
from uavwsn.fleet.planning_service import answer_layout_request
from uavwsn.model.geo import distance_m, moved, offset_m
from uavwsn.model.plan import LayoutRequest
from uavwsn.model.site import Head, Site
from uavwsn.planning.layout import make_layout
from uavwsn.planning.planner import make_plan

RANGE_M = 450
SENSORS = sensors_at(scattered(24, 600))


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return write_terrain(tmp_path_factory.mktemp("hills") / "ground.tif", rolling, cell_m=30)


def over(terrain, **sections):
    sections["field"] = {"range_m": RANGE_M, **sections.get("field", {})}
    return scenario(airspace={"terrain": terrain, **sections.pop("airspace", {})}, **sections)


def placed(terrain, site=None, **heads):
    return make_layout(over(terrain, heads=heads), Site(**{"sensors": SENSORS, **(site or {})}))


def lost(terrain, layout, range_m=RANGE_M, **radio):
    margins_db = Ground(terrain).margins_db(layout, range_m, **radio)
    return {
        s.id for s, margin_db in zip(layout.sensors, margins_db, strict=True) if margin_db < -0.1
    }


@pytest.fixture(scope="module")
def level():
    return placed(None)


@pytest.fixture(scope="module")
def fewest(hills):
    return placed(hills)


def test_every_link_closes_where_level_placement_loses_many(hills, level, fewest):
    assert not lost(hills, fewest)
    expected_db = Ground(hills).margins_db(fewest, RANGE_M)
    assert [sensor.margin_db for sensor in fewest.sensors] == pytest.approx(expected_db, abs=0.15)
    effect = fewest.terrain_effect
    assert effect.level_lost_links == len(lost(hills, level)) > 5
    assert effect.more_heads == len(fewest.heads) - len(level.heads) > 0
    assert fewest.lower_bound == len(fewest.heads)
    assert "m grid, knolls, ridges" in effect.bound_over


def test_among_sites_there_is_no_smaller_cover(hills):
    sensors = SENSORS[:12]
    sites = [place.position for place in (*sensors, *sensors_at(scattered(10, 500, seed=3)))]
    layout = placed(hills, {"sensors": sensors, "head_sites": sites})
    assert not lost(hills, layout)
    assert all(min(distance_m(h.position, site) for site in sites) < 0.01 for h in layout.heads)
    assert layout.terrain_effect.bound_over == "22 permitted places"
    ground = Ground(hills)
    hears = [
        {s.id for s in sensors if ground.margin_db(s.position, site, RANGE_M) >= 0}
        for site in sites
    ]
    smaller = combinations(hears, len(layout.heads) - 1)
    assert max(len(set().union(*chosen)) for chosen in smaller) < len(sensors)


def test_a_head_goes_on_the_knoll_that_hides_its_sensors_from_each_other(tmp_path):
    knoll = write_terrain(
        tmp_path / "ground.tif", lambda x, y: 400 + np.maximum(40 - np.hypot(x - 70, y) / 3, 0)
    )
    sensors = sensors_at([(-300, 0), (400, 100), (100, 350), (0, -350)])
    (head,) = placed(knoll, {"sensors": sensors}).heads
    assert offset_m(DOCK, head.position) == pytest.approx((70, 0), abs=25)


@pytest.mark.parametrize("heads", [{}, {"max_sensors": 5}, {"goal": "flight"}])
def test_a_level_model_changes_no_head(tmp_path, heads):
    flat = write_terrain(tmp_path / "ground.tif", lambda x, y: 400 + 0 * x, cell_m=50)
    plans = [make_plan(over(model, heads=heads), Site(sensors=SENSORS)) for model in (None, flat)]
    assert plans[1].terrain_effect is None
    assert plans[0].heads_lower_bound == plans[1].heads_lower_bound
    if heads.get("goal"):
        assert len(plans[0].heads) == len(plans[1].heads)
    else:
        assert plans[0].sensors == plans[1].sensors
        assert [h.position for h in plans[0].heads] == [h.position for h in plans[1].heads]


def test_what_taller_masts_save_is_what_they_do_save(tmp_path):
    def bank_round_the_dock(x, y):
        return 400 + 5 * np.exp(-((np.hypot(x, y) - 60) ** 2) / 900)

    bank = write_terrain(tmp_path / "ground.tif", bank_round_the_dock)
    sensors = sensors_at([(400, 0), (-200, 346), (-200, -346)])
    site = {"sensors": sensors, "head_sites": [DOCK, *(sensor.position for sensor in sensors)]}
    usual = placed(bank, site)
    assert (len(usual.heads), usual.terrain_effect.saved_by_mast) == (3, {6: 0, 10: 2})
    taller = placed(bank, site, mast_m=10)
    assert [head.mast_m for head in taller.heads] == [10]
    assert not lost(bank, taller, mast_m=10)
    refusal = r"3 are needed\. That holds over 4 permitted places\. 10 m masts need 2 heads fewer"
    with pytest.raises(InputError, match=refusal):
        placed(bank, site, budget=2)


def test_no_head_has_too_many_sensors_and_the_reserve_holds(hills):
    layout = placed(hills, max_sensors=3, range_reserve=0.2)
    assert not lost(hills, layout, 0.8 * RANGE_M)
    assert max(Counter(sensor.head for sensor in layout.sensors).values()) == 3


@pytest.mark.slow
def test_heads_that_are_moved_for_the_flight_still_hear_their_sensors(hills):
    settings = over(hills, heads={"goal": "flight"}, radio=WEAK_RADIO)
    plan = make_plan(settings, Site(sensors=SENSORS))
    assert plan.head_counts[-1].mission_s < 0.97 * plan.head_counts[0].mission_s
    assert not lost(hills, plan)


def test_kmeans_stays_the_paper_s_and_reports_its_lost_links(hills):
    plan = make_plan(over(hills, heads={"method": "kmeans"}), Site(sensors=SENSORS))
    assert [h.position for h in plan.heads] == [
        h.position for h in placed(None, method="kmeans").heads
    ]
    assert {link.sensor for link in plan.doubtful_links} == lost(hills, plan) != set()
    assert "kmeans knows no hills" in plan.warnings[0]


def test_installed_heads_are_not_refused_and_each_cure_works(hills, level):
    plan = make_plan(over(hills), Site(sensors=SENSORS, installed_heads=level.heads))
    assert {link.sensor for link in plan.doubtful_links} == lost(hills, plan) != set()
    ground = Ground(hills)
    at = {place.id: place.position for place in (*plan.sensors, *plan.heads)}
    for link in plan.doubtful_links:
        assert max(ground.margin_db(at[link.sensor], h.position, RANGE_M) for h in plan.heads) < 0
        assert ground.margin_db(at[link.sensor], link.extra_head, RANGE_M) > -0.1
    masts = [link for link in plan.doubtful_links if link.mast_m]
    assert masts
    for link in masts:
        enough_db, short_db = (
            ground.margin_db(at[link.sensor], at[link.head], RANGE_M, mast_m=mast_m)
            for mast_m in (link.mast_m, link.mast_m - 1)
        )
        assert short_db < 0.05 and enough_db > -0.1


def test_added_heads_close_the_links_of_installed_ones(hills, level):
    listed = [sensor.model_copy(update={"head_is_given": True}) for sensor in level.sensors]
    layout = placed(hills, {"sensors": listed, "installed_heads": level.heads}, add_heads=True)
    assert not lost(hills, layout)
    left = {old.id for old, new in zip(listed, layout.sensors, strict=True) if old.head != new.head}
    assert left == lost(hills, level)
    assert "leave the head that lists them" in layout.warnings[0]


def test_a_new_sensor_list_gets_the_heads_that_the_hills_call_for(hills, level):
    request = LayoutRequest(
        serial=1, scenario=over(hills), sensors=SENSORS, heads=level.heads, dock=DOCK
    )
    layout = answer_layout_request(request).layout
    assert len(layout.heads) > len(level.heads)
    assert not lost(hills, layout)


def test_sites_that_the_hills_hide_are_refused_with_the_mast_that_would_do(tmp_path):
    bank = write_terrain(tmp_path / "ground.tif", hill(60, 0, 6, 30))
    site = {"sensors": sensors_at([(400, 0)]), "head_sites": [DOCK]}
    with pytest.raises(InputError, match=r"s1: the hills hide .* --mast (\d+), or more") as refusal:
        placed(bank, site)
    mast_m = int(str(refusal.value).split("--mast ")[1].split(",")[0])
    assert not lost(bank, placed(bank, site, mast_m=mast_m), mast_m=mast_m)


@pytest.mark.parametrize(
    ("zones", "sections"),
    [
        ((box(480, -400, 1200, 400),), {}),
        ((), {"airspace": {"max_distance_m": 400}}),
        ((), {"fleet": {"endurance_s": 260}}),
    ],
)
def test_a_head_stands_where_a_uav_can_serve_it(tmp_path, zones, sections):
    slope = write_terrain(tmp_path / "ground.tif", lambda x, y: 400 + x / 50, cell_m=50)
    site = Site(sensors=sensors_at([(800, 0), (790, 50)]), zones=zones)
    with pytest.raises(InputError, match=r"no head can be served|no sortie can reach"):
        make_plan(over(None, radio=WEAK_RADIO, **{"fleet": {}, **sections}), site)
    plan = make_plan(over(slope, radio=WEAK_RADIO, **sections), site)
    assert len(plan.heads) == 1 and not plan.unserved
    assert not lost(slope, plan)


def test_links_keep_off_unknown_ground_and_those_that_cannot_are_named(tmp_path):
    def with_lake(x, y):
        return np.where(np.hypot(x, y - 850) < 150, np.nan, rolling(x, y))

    model = write_terrain(tmp_path / "ground.tif", with_lake, cell_m=20)
    layout = placed(
        model, {"sensors": (*SENSORS[:8], *sensors_at([(0, 0)] * 29 + [(0, 850)])[-1:])}
    )
    assert layout.warnings == (
        "The terrain model lacks ground on the links of s30, so a hill there would go unnoticed.",
    )


def test_a_given_head_is_obeyed_also_when_heads_are_full():
    sensors = list(sensors_at([(10, 0), (20, 0), (30, 0), (280, 0)]))
    sensors[0] = sensors[0].model_copy(update={"head": "h2", "head_is_given": True})
    site = {"sensors": sensors, "installed_heads": heads_at([(0, 0), (300, 0)])}
    for most in (None, 2):
        layout = placed(None, site, max_sensors=most)
        assert [sensor.head for sensor in layout.sensors] == ["h2", "h1", "h1", "h2"]
        assert not layout.warnings


def test_a_given_head_that_is_out_of_range_is_obeyed_and_doubted():
    (sensor,) = sensors_at([(10, 0)])
    given = sensor.model_copy(update={"head": "h2", "head_is_given": True})
    plan = make_plan(
        over(None), Site(sensors=[given], installed_heads=heads_at([(0, 0), (910, 0)]))
    )
    (link,) = plan.doubtful_links
    assert (link.head, link.margin_db, link.other_head, link.mast_m) == ("h2", -9.0, "h1", None)


def test_a_mast_that_a_uav_could_hit_is_refused(hills):
    with pytest.raises(InputError, match=r"is 25 m, .* raise airspace\.clearance_m to 35 m"):
        placed(hills, mast_m=25)
    lat, lon = moved(DOCK, 100, 0)
    with pytest.raises(InputError, match=r"mast of tower is 55 m, .* raise --altitude to 65 m"):
        placed(None, {"installed_heads": [Head(id="tower", lat=lat, lon=lon, mast_m=55)]})


@pytest.mark.parametrize(("east_m", "warns"), [(15, True), (25, False)])
def test_a_tall_mast_beside_a_pad_draws_a_warning(east_m, warns):
    site = Site(sensors=(), installed_heads=heads_at([(east_m, 0), (300, 0)]))
    warnings = make_plan(scenario(heads={"mast_m": 10}), site).warnings
    assert any("10 m mast of h1 is in the way of uav1" in text for text in warnings) == warns

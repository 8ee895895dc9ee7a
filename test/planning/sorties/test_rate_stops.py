import numpy as np
import pytest
from support.fleet import Fleet
from support.plans import DOCK, box, heads_at, scattered, scenario
from support.terrain import rolling, write_terrain

from uavwsn.errors import InputError
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import PlanRequest, UavStart, expected_end_s
from uavwsn.model.site import Site
from uavwsn.planning.planner import make_plan
from uavwsn.planning.replanning.replanner import replan
from uavwsn.planning.sorties import variants
from uavwsn.planning.sorties.plan_draft import make_draft

MB = 10**6


def planned(offsets_m, sizes, hover=None, zones=(), **sections):
    pairs = zip(heads_at(offsets_m), sizes, strict=True)
    heads = [head.model_copy(update={"data_bytes": int(size)}) for head, size in pairs]
    settings = scenario(**{"radio": {"preset": "wifi"}, **sections}, planning={"hover": hover})
    return make_plan(settings, Site(sensors=(), installed_heads=heads, zones=zones))


def from_stop_m(plan):
    at = {head.id: head.position for head in plan.heads}
    stops = [stop for sortie in plan.sorties for stop in sortie.stops]
    return {head: distance_m(stop.position, at[head]) for stop in stops for head in stop.heads}


def test_much_data_is_taken_from_near_and_little_from_the_edge():
    plan = planned([(900, 0), (0, 900)], [200 * MB, 2000])
    away_m = from_stop_m(plan)
    assert 20 < away_m["h1"] < 110 and away_m["h2"] > 170
    assert min(from_stop_m(planned([(900, 0)], [200 * MB], "edge")).values()) > 190


def test_data_that_fits_a_battery_only_from_near_takes_one_visit():
    plan = planned([(900, 0)], [2000 * MB])
    assert [stop.share_bytes for sortie in plan.sorties for stop in sortie.stops] == [None]


@pytest.mark.parametrize("seed", range(4))
def test_no_plain_rule_is_expected_to_be_quicker(seed):
    sizes = np.exp(np.random.default_rng(seed).uniform(np.log(2000), np.log(300 * MB), 9))
    field = scattered(9, 900, seed), sizes
    settings = {"fleet": {"uavs": 1 + seed % 2}, "zones": [box(100, -150, 200, 150)] * (seed > 1)}
    ours, *plain = (
        expected_end_s(planned(*field, hover, **settings).sorties)
        for hover in (None, "edge", "overhead")
    )
    assert ours < 0.99 * min(plain)


def test_the_layer_rises_where_that_is_quicker_and_there_is_room():
    field = scattered(12, 700), [100 * MB] * 12
    plan = planned(*field)
    low = planned(*field, fleet={"uavs": [{"altitude_m": 60}]})
    assert 60 < plan.uavs[0].altitude_m <= 115 and low.uavs[0].altitude_m == 60
    assert expected_end_s(plan.sorties) < 0.98 * expected_end_s(low.sorties)
    assert any("lowest layer is at" in note for note in plan.notes)
    assert planned(*field, fleet={"ceiling_m": 65}).uavs[0].altitude_m == 60
    assert planned([(900, 0)], [200 * MB]).uavs[0].altitude_m == 60


def test_a_heavy_head_in_a_zone_and_over_terrain_is_served_from_as_near_as_can_be(tmp_path):
    terrain = write_terrain(tmp_path / "ground.tif", rolling, origin=DOCK)
    plan = planned(
        [(500, 0), (-300, 400)],
        [100 * MB] * 2,
        zones=[box(400, -100, 600, 100)],
        airspace={"terrain": terrain},
    )
    assert not plan.unserved and 115 < from_stop_m(plan)["h1"] < 135


def test_what_only_a_short_trial_cannot_do_is_left_to_the_whole_search(monkeypatch):
    def fussy(area, heads, search, *arguments, **options):
        if search.iterations < 300:
            raise InputError("found no routes within the fairness threshold")
        return make_draft(area, heads, search, *arguments, **options)

    monkeypatch.setattr(variants, "_TRIAL_STEPS", 10)
    monkeypatch.setattr(variants, "make_draft", fussy)
    assert from_stop_m(planned([(900, 0)], [200 * MB]))["h1"] < 110
    with pytest.raises(InputError, match="no sortie can reach"):
        planned([(9000, 0)], [MB])


def test_a_replan_knows_the_rate_too():
    plan = planned([(900, 0), (0, 900)], [200 * MB, 2000], fleet={"uavs": 2})
    bare = plan.model_copy(update={"sorties": ()})
    starts = [UavStart(id="uav1", position=(*DOCK, 60))]
    away_m = from_stop_m(
        replan(PlanRequest(revision=2, plan=bare, head_ids=["h1", "h2"], starts=starts))
    )
    assert away_m["h1"] < 110 and away_m["h2"] > 170


@pytest.mark.slow
@pytest.mark.parametrize("hover", [None, "overhead"])
def test_heads_that_share_the_air_are_all_emptied_in_the_expected_time(tmp_path, hover):
    offsets_m, sizes = [(300, 0), (480, 60), (420, 300)], [3 * MB, 4 * MB, 3000]
    plan = planned(offsets_m, sizes, hover, radio={"preset": "halow", "tx_power_dbm": -2})
    with Fleet(plan, tmp_path) as fleet:
        fleet.assert_all_home()
        (flown,) = fleet["uav1"].report.flown
        assert fleet.plan.revision == 1, fleet.story()
    assert flown.duration_s == pytest.approx(plan.sorties[0].expected_s, rel=0.05)


@pytest.mark.slow
def test_a_near_head_gets_the_air_before_a_far_one_that_began_first(tmp_path):
    plan = planned([(0, 290), (30, 0)], [6 * MB, 12 * MB], "overhead")
    with Fleet(plan, tmp_path) as fleet:

        def received(head_id):
            pickup = fleet["uav1"].collector.report().heads.get(head_id)
            return pickup.received_bytes if pickup else 0

        fleet.field.dead.add("h2")
        fleet.run_until(lambda: received("h1") > MB / 2)
        fleet.field.dead.clear()
        fleet.run_until(lambda: received("h2") > MB)
        before = received("h1")
        fleet.run_until(lambda: received("h2") > 11 * MB, within_s=8)
        assert 0 < received("h1") - before < MB / 4

"""One bad head or UAV, which must not take the rest with it."""

import pytest
from support.fields import plan_field
from support.fleet import Fleet
from support.promise import Promise

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("coarse_clock")]


@pytest.mark.parametrize(("uav_id", "dies_after_heads"), [("uav1", 0), ("uav2", 1)])
def test_a_dead_radio_is_blamed_and_not_the_heads(tmp_path, uav_id, dies_after_heads):
    plan = plan_field(tmp_path / "field", heads=6 + 4 * dies_after_heads, radius_m=500)
    with Fleet(plan, tmp_path) as fleet:
        fleet.run_until(lambda: fleet.uav(uav_id).heads_done == dies_after_heads)
        fleet[uav_id].hears_heads = False
        fleet.assert_all_home()
        assert "check its radio" in fleet.uav(uav_id).reason, fleet.story()


def test_dead_heads_in_a_row_are_not_blamed_on_the_uav(fleet):
    dead = fleet.plan.sorties_of("uav1")[0].head_ids
    fleet.field.dead.update(dead)
    assert fleet.finish().phase == "incomplete"
    assert {head.id for head in fleet.status.heads if head.state == "failed"} == set(dead)
    assert not fleet.events("radio") and len(fleet.events(" left h")) == 2 * len(dead)


def test_a_dead_head_whose_search_outlasts_the_battery_costs_no_other_head(tmp_path):
    short = {"uavs": 1, "endurance_s": 260}
    plan = plan_field(tmp_path / "field", heads=2, radius_m=200, fleet=short)
    dead, sound = plan.sorties[0].head_ids
    with Fleet(plan, tmp_path) as fleet:
        fleet.field.dead.add(dead)
        fleet.finish()
        assert (fleet.head(dead).state, fleet.head(sound).state) == ("failed", "collected")
        assert "as long as the battery lasted" in fleet.head(dead).reason, fleet.story()
        assert not fleet.events("without reaching")


def test_a_lone_uav_with_a_dead_radio_comes_to_an_end(tmp_path):
    with Fleet(plan_field(tmp_path / "field", heads=3, fleet={"uavs": 1}), tmp_path) as fleet:
        fleet["uav1"].hears_heads = False
        assert {head.state for head in fleet.finish().heads} == {"failed"}


def slow_field(folder, uavs=1, **sections):
    fleet = {"uavs": uavs, "endurance_s": 600}
    return plan_field(folder / "field", radio={"rate_bps": 20_000}, fleet=fleet, **sections)


@pytest.mark.parametrize(("uavs", "readings"), [(1, 500), (2, 1)])
def test_a_backlog_waits_until_every_head_has_had_its_share(tmp_path, uavs, readings):
    plan = slow_field(tmp_path, uavs)
    heavy = plan.sorties[0].head_ids[0]
    with Fleet(plan, tmp_path) as fleet:
        promise = Promise(fleet)
        fleet.give(heavy, 2_000_000, readings=readings)
        fleet.run_until(lambda: sum(h.state == "collected" for h in fleet.status.heads) == 5)
        assert fleet.elapsed_s < plan.mission_s + 60
        shown = fleet.head(heavy)
        assert 1_500_000 < shown.left_bytes < 2_100_000 and "backlog" in shown.reason
        assert sum(heavy in sortie.head_ids for sortie in fleet.plan.sorties) >= 2
        fleet.assert_all_home()
        assert fleet.status.revision < 6, fleet.story()
        assert not promise.broken and promise.least_reserve > 0.15
        assert not fleet.events("less battery") and not fleet.events("turned back")


def test_data_too_large_for_one_battery_is_planned_and_flown_in_turns(tmp_path):
    plan = slow_field(tmp_path, heads=2, field={"data_bytes_per_sensor": 400_000})
    visits = [head_id for sortie in plan.sorties for head_id in sortie.head_ids]
    assert len(visits) > 2 and visits[0] != visits[1]
    assert any("several visits" in warning for warning in plan.warnings)
    with Fleet(plan, tmp_path) as fleet:
        fleet.assert_all_home()
        assert fleet["uav1"].vehicle.body.takeoffs <= len(plan.sorties)

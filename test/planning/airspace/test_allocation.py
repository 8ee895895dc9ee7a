import pytest
from support.plans import DOCK, box, plan_for_heads

from uavwsn.errors import InputError
from uavwsn.model.geo import distance_m, moved
from uavwsn.model.roster import roster
from uavwsn.planning.airspace.allocation import add_uav
from uavwsn.planning.checking.checker import check_plan

HEADS = [(600, 0), (0, 600), (-600, 0)]


def layers(**fleet):
    return [uav.altitude_m for uav in plan_for_heads(HEADS, radio={}, fleet=fleet).uavs]


def test_layers_rise_to_the_ceiling_and_are_then_shared():
    assert layers(uavs=7) == [60, 75, 90, 105, 120, 60, 75]


def test_layers_widen_for_a_larger_separation():
    assert layers(uavs=3, separation_m=25) == [60, 89, 118]


def test_a_layer_that_a_uav_names_is_left_to_it():
    assert layers(uavs=[{}, {"altitude_m": 58}, {}]) == [75, 58, 90]


def test_layers_stay_where_the_radio_reaches():
    plan = plan_for_heads(HEADS, radio={"tx_power_dbm": -14}, fleet={"uavs": 5})
    assert {uav.altitude_m for uav in plan.uavs} == {60, 75, 90}


def test_a_standby_uav_has_a_pad_and_a_layer_but_no_sortie():
    plan = plan_for_heads(HEADS, fleet={"uavs": [{}, {"id": "spare", "standby": True}]})
    assert plan.uavs[1].altitude_m == 75
    assert not plan.sorties_of("spare")
    assert not add_uav(plan, "spare").uavs[1].standby


def test_each_uav_keeps_its_own_speed_endurance_and_pad():
    pad = moved(DOCK, 300, 300)
    own = {"pad": pad, "speed_mps": 5, "endurance_s": 500}
    plan = plan_for_heads(HEADS, fleet={"uavs": [{}, own]})
    for sortie in plan.sorties_of("uav2"):
        assert sortie.path[0] == sortie.path[-1] == pad
        assert sortie.length_m / 5 < sortie.duration_s <= 400


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"fleet": {"altitude_m": 200}}, "above the ceiling of 120 m"),
        ({"radio": {"tx_power_dbm": -30}}, r"heard only up to 1\d m overhead"),
        ({"fleet": {"uavs": [{"pad": DOCK}, {"pad": moved(DOCK, 4, 0)}]}}, "4.0 m apart"),
        ({"fleet": {"uavs": [{"id": "uav2"}, {}]}}, "uav2 twice"),
        ({"fleet": {"uavs": [{"standby": True}]}}, "only standby"),
    ],
)
def test_an_impossible_fleet_is_refused(sections, message):
    with pytest.raises(InputError, match=message):
        plan_for_heads(HEADS, **sections)


@pytest.fixture(scope="module")
def plan():
    return plan_for_heads(HEADS, (box(100, 100, 200, 200),), fleet={"uavs": 2})


def test_a_new_uav_gets_a_free_pad_and_layer(plan):
    grown = add_uav(plan, "extra")
    assert [member.id for member in roster(grown.scenario.fleet)] == ["uav1", "uav2", "extra"]
    assert grown.uavs[:2] == plan.uavs
    assert grown.uavs[2].altitude_m == 90
    assert all(distance_m(uav.pad, grown.uavs[2].pad) > 24.9 for uav in plan.uavs)
    check_plan(grown)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("extra", moved(DOCK, 150, 150)), "inside the keep-out zone 'box'"),
        (("extra", moved(DOCK, 10, 0)), "under the separation"),
        (("extra", None, 150), "above the ceiling"),
        (("uav1", None, 100), "already has its pad and layer"),
        (("no name",), "cannot add"),
    ],
)
def test_an_unsafe_addition_is_refused(plan, arguments, message):
    with pytest.raises(InputError, match=message):
        add_uav(plan, *arguments)

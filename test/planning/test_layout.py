import pytest
from support.plans import heads_at, scenario, sensors_at

from uavwsn.errors import InputError
from uavwsn.model.geo import distance_m
from uavwsn.model.site import Site
from uavwsn.planning.layout import make_layout

TWO_CLUMPS = sensors_at([(0, 0), (30, 0), (0, 30), (900, 0), (930, 0)])


def test_a_head_holds_the_data_of_its_sensors():
    sensors = (TWO_CLUMPS[0].model_copy(update={"data_bytes": 5}), *TWO_CLUMPS[1:])
    layout = make_layout(scenario(field={"data_bytes_per_sensor": 100}), Site(sensors=sensors))
    assert [head.id for head in layout.heads] == ["h1", "h2"]
    assert sorted(head.data_bytes for head in layout.heads) == [200, 205]


def test_a_sensor_with_its_own_range_has_its_head_within_it():
    sensors = (*TWO_CLUMPS[:-1], TWO_CLUMPS[-1].model_copy(update={"range_m": 2}))
    layout = make_layout(scenario(), Site(sensors=sensors))
    head = next(head for head in layout.heads if head.id == layout.sensors[-1].head)
    assert distance_m(head.position, sensors[-1].position) <= 2.01


def test_the_range_can_come_from_the_sensor_radio():
    radio = {"tx_power_w": 1, "noise_w": 1e-6, "min_snr": 1, "path_loss_exponent": 2}
    settings = scenario(field={"range_m": None, "sensor_radio": radio})
    assert len(make_layout(settings, Site(sensors=TWO_CLUMPS)).heads) == 1


def test_a_missing_range_names_the_option():
    with pytest.raises(InputError, match="--range"):
        make_layout(scenario(field={"range_m": None}), Site(sensors=TWO_CLUMPS))


def test_sensors_beyond_the_installed_heads_are_named():
    site = Site(sensors=TWO_CLUMPS, installed_heads=heads_at([(0, 0)]))
    with pytest.raises(InputError, match=r"s4, s5.*add_heads"):
        make_layout(scenario(), site)


def test_added_heads_leave_the_installed_ones_their_place_id_and_address():
    installed = heads_at([(5, 5)], address="coap://10.0.0.7")
    settings = scenario(heads={"add_heads": True, "address": "coap://{id}.local"})
    old, new = make_layout(settings, Site(sensors=TWO_CLUMPS, installed_heads=installed)).heads
    assert (old.id, old.position, old.installed) == ("h1", installed[0].position, True)
    assert (old.address, new.address) == ("coap://10.0.0.7", "coap://h2.local")
    assert not new.installed

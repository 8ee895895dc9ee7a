import pytest

from uavwsn.errors import InputError
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site


@pytest.fixture
def read(tmp_path):
    def read(heads, key="heads.installed", **more):
        (tmp_path / "sensors.csv").write_text("tag,p,q\na,-37.81,144.98\n")
        (tmp_path / "heads.csv").write_text(heads)
        named = {"field.columns.lat": "p", "field.columns.lon": "q", key: tmp_path / "heads.csv"}
        return read_site(load_scenario(tmp_path / "sensors.csv", named | more))

    return read


def test_installed_heads_with_addresses(read):
    site = read("Name,Lat,Lon,Address\nh1,-37.81,144.98,coap://h1.local\nh2,-37.82,144.98,\n")
    heads = [(head.id, head.lat, head.address, head.installed) for head in site.installed_heads]
    assert heads == [("h1", -37.81, "coap://h1.local", True), ("h2", -37.82, None, True)]


def test_a_street_is_not_a_heads_address(read):
    site = read("id,lat,lon,address\nh1,-37.81,144.98,12 Park Road\n")
    assert site.installed_heads[0].address is None


def test_a_heads_file_may_use_the_sensor_files_column_names(read):
    assert read("id,p,q\nh1,-37.81,144.98\n").installed_heads[0].position == (-37.81, 144.98)


def test_heads_may_not_share_an_id(read):
    with pytest.raises(InputError, match="row 3: 'h1' again"):
        read("id,lat,lon\nh1,-37.81,144.98\nh1,-37.82,144.98\n")


def test_head_sites(read):
    assert read("lat,lon\n-37.8,144.9\n", "heads.sites").head_sites == ((-37.8, 144.9),)


def test_a_head_on_another_continent(read):
    with pytest.raises(InputError, match=r"heads.csv, row 2: up to 8,4\d\d km from the field"):
        read("id,lat,lon\nh1,37.81,144.98\n")


def test_a_dock_with_a_lost_sign(read):
    with pytest.raises(InputError, match=r"--dock.* km from the field.*near -37\.81000,144\.98000"):
        read("id,lat,lon\nh1,-37.81,144.98\n", **{"field.dock": "37.81,144.98"})


def test_a_scenario_without_files(tmp_path):
    (tmp_path / "s.yaml").write_text("fleet: {uavs: 2}")
    with pytest.raises(InputError, match=r"set field\.sensors"):
        read_site(load_scenario(tmp_path / "s.yaml"))

import pytest
from support.wifi import access_point

from uavwsn.doctor.access_point import check_access_point
from uavwsn.model.scenario import AccessPointSettings, HeadSettings
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.access_point import Leases, SignalMonitor


def test_a_head_is_found_under_its_id_once_it_has_joined(tmp_path):
    leases = Leases(tmp_path / "leases")
    assert leases.address_of("h1") is None
    settings, _ = access_point(tmp_path)
    assert HeadSettings(access_point=settings).address_of("h1") == "coap://h1"
    found = [leases.address_of(host) for host in ("h1", "H2.local", "h3")]
    assert found == ["10.77.10.184", "10.77.10.185", None]


def test_only_the_fresh_signals_of_assigned_heads_are_measured_power(tmp_path, monkeypatch):
    stations = [(4, "-61 [-63, -65]"), (9000, -50), (4, -40)]
    listed = ((f"02:00:00:00:0{n}:00", *station) for n, station in enumerate(stations, 1))
    settings, path = access_point(tmp_path, *listed)
    monkeypatch.setenv("PATH", path)
    addresses = {"a": "coap://h1", "b": "10.77.10.184", "stale": "h2", "away": "h3", "none": None}
    heads = [Head(id=id_, lat=0, lon=0, address=address) for id_, address in addresses.items()]
    sent = []
    SignalMonitor(AccessPointSettings(leases=settings["leases"]), lambda: heads, sent.append).poll()
    assert {power.head: power.rx_dbm for power in sent} == {"a": -61, "b": -61}


def test_the_doctor_names_a_wrong_interface_and_missing_leases(tmp_path, monkeypatch):
    settings, path = access_point(tmp_path, ("02:00:00:00:01:00", 4, -61))
    monkeypatch.setenv("PATH", path)
    changes = {}, {"interface": "wlan9"}, {"leases": tmp_path / "none"}
    found = [check_access_point(AccessPointSettings(**settings | change)) for change in changes]
    assert [finding.level for finding in found] == ["ok", "error", "warning"]
    assert "No such device" in str(found[1])


@pytest.mark.parametrize(
    ("signals", "driver", "said"),
    [
        ([0], "mt76x2u", "has 1 station, but gives no signal figure"),
        ([], "brcmfmac", "gives no signal figure as an access point"),
        ([], "mt76x2u", "it is not known whether"),
    ],
)
def test_a_radio_is_not_ok_until_it_has_given_a_signal_figure(
    tmp_path, monkeypatch, signals, driver, said
):
    settings, path = access_point(tmp_path, *(("02:00:00:00:01:00", 4, dbm) for dbm in signals))
    monkeypatch.setenv("PATH", path)
    (tmp_path / "sys/class/net/wlan1/device").mkdir(parents=True)
    (tmp_path / "sys/class/net/wlan1/device/driver").symlink_to(f"/sys/bus/sdio/drivers/{driver}")
    finding = check_access_point(AccessPointSettings(**settings), tmp_path)
    assert finding.level == "warning"
    assert said in finding.text

import pytest

from uavwsn.pickup.onboard.addresses import NoAddress, host_and_port
from uavwsn.pickup.onboard.sockets import SocketTransport


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("coap://h7.local", ("h7.local", 5683)),
        ("coap://localhost:5700/", ("localhost", 5700)),
        ("127.0.0.7", ("127.0.0.7", 5683)),
        ("coap://[::1]:5700", ("::1", 5700)),
        ("::1", ("::1", 5683)),
        ("coap://[fe80::7%25wlan0]", ("fe80::7%wlan0", 5683)),
    ],
)
def test_addresses_as_people_write_them(address, expected):
    assert host_and_port(address) == expected


@pytest.mark.parametrize("address", ["http://h7", "coap://h7:port", "coap://h7/x", "coap://"])
def test_other_addresses_are_refused(address):
    with pytest.raises(NoAddress, match="coap://HOST:PORT"):
        host_and_port(address)


def test_a_head_without_an_address_fails_with_the_remedy(make_rig):
    transport = SocketTransport()
    rig = make_rig(transport=lambda _: transport)
    rig.uavs[0].go("h1")
    rig.until(lambda: rig.uavs[0].state_of("h1") == "failed")
    assert "heads.address" in rig.uavs[0].pickup("h1").reason
    transport.close()

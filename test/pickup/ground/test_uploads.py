from ipaddress import IPv4Address

import psutil

from uavwsn.pickup.ground.uploads import own_addresses


def test_the_addresses_for_uploads_are_this_machines_and_include_loopback():
    known = {each.address for addresses in psutil.net_if_addrs().values() for each in addresses}
    found = own_addresses()
    assert set(found) <= known
    assert IPv4Address("127.0.0.1") in map(IPv4Address, found)

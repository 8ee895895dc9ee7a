"""What a head must set up, so that UAVs find it at the address that the plan gives."""

import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass

from uavwsn.errors import InputError
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.addresses import NoAddress, host_and_port
from uavwsn.wording import quoted

# As in config/wifi/dnsmasq.conf, which leases the addresses above the fixed ones.
ACCESS_POINT = ipaddress.IPv4Interface("10.77.0.1/20")
_FIRST_FIXED = ipaddress.IPv4Address("10.77.0.2")
_LAST_FIXED = ipaddress.IPv4Address("10.77.3.255")
_HOST_NAME = re.compile(r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?")


@dataclass(frozen=True)
class HeadAddress:
    port: int
    # One of these two, or neither where the user's own name service finds it.
    fixed: str = ""
    host_name: str = ""


def head_addresses(heads: Sequence[Head], *, on_wifi: bool) -> dict[str, HeadAddress]:
    """By id. `on_wifi` says that they join the UAVs' own network."""
    addresses = {head.id: _address_of(head, on_wifi) for head in heads}
    owners: dict[object, str] = {}
    for head in heads:
        host, port = host_and_port(head.address)
        # Elsewhere, a router may pass each port on to another head.
        is_own_machine = on_wifi or addresses[head.id].host_name
        place = host.removesuffix(".local") if is_own_machine else (host, port)
        owner = owners.setdefault(place, head.id)
        if owner != head.id:
            raise InputError(f"{owner} and {head.id} are both at {host}: give each head its own")
    return addresses


def _address_of(head: Head, on_wifi: bool) -> HeadAddress:
    try:
        host, port = host_and_port(head.address)
    except NoAddress as error:
        raise InputError(f"head {quoted(head.id)}: {error}") from None
    try:
        fixed = ipaddress.ip_address(host)
    except ValueError:
        if on_wifi or host.endswith(".local"):
            return HeadAddress(port, host_name=_host_name(head, host))
        return HeadAddress(port)
    is_in_range = isinstance(fixed, ipaddress.IPv4Address) and _FIRST_FIXED <= fixed <= _LAST_FIXED
    if on_wifi and not is_in_range:
        raise InputError(
            f"head {quoted(head.id)} is at {host}, which the UAVs' Wi-Fi does not reach: give it an"
            f" address from {_FIRST_FIXED} to {_LAST_FIXED}, or none"
        )
    return HeadAddress(port, fixed=host)


def _host_name(head: Head, host: str) -> str:
    name = host.removesuffix(".local")
    if not _HOST_NAME.fullmatch(name):
        raise InputError(
            f"head {quoted(head.id)} would need the host name {quoted(name)}, which may hold only"
            " letters, digits and hyphens: give it an address in the file of heads"
        )
    return name

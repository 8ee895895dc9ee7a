"""Finding a host by name. `.local` names are asked for here, since many systems cannot."""

import socket
from contextlib import suppress
from typing import Any

_MULTICAST_WAIT_MS = 1500


def look_up(host: str, port: int) -> tuple[int, Any]:
    """The family and the socket address. It can block for many seconds."""
    return first_address((_by_multicast(host) or host, port), 0)


def first_address(name: tuple[str, int], flags: int) -> tuple[int, Any]:
    """The family and the socket address: IPv4 if there is one."""
    found = socket.getaddrinfo(*name, type=socket.SOCK_DGRAM, flags=flags)
    ipv4 = [each for each in found if each[0] == socket.AF_INET]
    family, *_, address = (ipv4 or found)[0]
    return family, address


def _by_multicast(host: str) -> str | None:
    name = host.lower().rstrip(".")
    if not name.endswith(".local"):
        return None
    # An installation that was upgraded without pip lacks it, and then the system is asked.
    with suppress(ImportError):
        import zeroconf

        # A new one each time, because radios come and go. It has a port of its own.
        with (
            suppress(OSError, RuntimeError, zeroconf.Error),
            zeroconf.Zeroconf(unicast=True, ip_version=zeroconf.IPVersion.V4Only) as network,
        ):
            resolver = zeroconf.AddressResolverIPv4(f"{name}.")
            if resolver.request(network, _MULTICAST_WAIT_MS):
                return resolver.parsed_addresses()[0]
    return None

"""This computer's addresses, which come and go with its radios."""

import fcntl
import socket
import struct
from typing import NamedTuple

import ifaddr

# From Linux's netdevice(7): a request is 40 bytes, with the flags behind the interface's name.
_SIOCGIFFLAGS = 0x8913
_FLAGS_REQUEST = struct.Struct("16sH22x")
_IFF_RUNNING = 0x40


class Address(NamedTuple):
    ip: str
    # A USB radio that is plugged in again has a new one, and has left its multicast groups.
    interface_index: int | None


def running_addresses() -> list[Address]:
    """The IPv4 addresses of the interfaces that have a carrier. It can wait for a busy driver."""
    return [
        Address(str(address.ip), adapter.index)
        for adapter in ifaddr.get_adapters()
        if _has_carrier(adapter.name)
        for address in adapter.ips
        if address.is_IPv4
    ]


def _has_carrier(interface: str) -> bool:
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as any_socket:
            request = _FLAGS_REQUEST.pack(interface.encode(), 0)
            _, flags = _FLAGS_REQUEST.unpack(fcntl.ioctl(any_socket, _SIOCGIFFLAGS, request))
    except OSError:
        # It has just been unplugged.
        return False
    return bool(flags & _IFF_RUNNING)

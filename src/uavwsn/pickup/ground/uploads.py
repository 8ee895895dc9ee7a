"""The ground store's TCP port, which takes the batches that are too large for DDS."""

import fcntl
import socket
import struct
from collections.abc import Callable
from contextlib import suppress

from aiocoap import Code, Message

from uavwsn.model.pickup import Batch, Receipt
from uavwsn.pickup.protocol.oscore import ON_STREAMS, OscoreGuard
from uavwsn.pickup.protocol.uploads import upload_key, uploaded
from uavwsn.security.keys import Key

_SIOCGIFADDR = 0x8915
_MOST_HOSTS = 12


class UploadService:
    def __init__(self, take: Callable[[str, Batch], Receipt | None], fleet_key: Key | None) -> None:
        self._take, self._guard = take, OscoreGuard(upload_key(fleet_key), ON_STREAMS)

    def respond(self, request: Message) -> Message:
        return self._guard.respond(request, self._serve)

    def _serve(self, request: Message) -> Message:
        try:
            uav_id, batch = uploaded(request)
        except ValueError:
            return Message(code=Code.BAD_REQUEST)
        if receipt := self._take(uav_id, batch):
            return Message(code=Code.CHANGED, payload=receipt.model_dump_json().encode())
        return Message(code=Code.SERVICE_UNAVAILABLE)


def own_addresses() -> tuple[str, ...]:
    """The IPv4 address of each interface. A UAV on this machine needs loopback's."""
    found = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with suppress(OSError):
                answer = fcntl.ioctl(probe, _SIOCGIFADDR, struct.pack("40s", name.encode()))
                found.append(socket.inet_ntoa(answer[20:24]))
    return tuple(found[:_MOST_HOSTS])

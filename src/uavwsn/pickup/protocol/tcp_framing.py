"""The adapter to aiocoap's framing and signalling of CoAP over TCP (RFC 8323).

aiocoap's own client and server cannot abort a connection, stop reading one or set socket options,
so its connection class is driven by hand, through private names. No other module may use any.
test/pickup/protocol/test_tcp_framing.py fails if they change.
"""

import logging

from aiocoap import COAP_PORT, Message
from aiocoap.transports.tcp import TcpConnection, _extract_message_size

from uavwsn.pickup.protocol.oscore import INVALID

# aiocoap would log each stray connection.
log = logging.getLogger(__name__)
log.setLevel(logging.ERROR)


class TcpFraming:
    """Turns messages into bytes and back, without a socket."""

    # aiocoap reads these of the owner of a connection.
    _scheme = "coap+tcp"
    _default_port = COAP_PORT

    def __init__(self) -> None:
        # Whoever sends these bytes deletes them from the front.
        self.outgoing = bytearray()
        self.is_closed = False
        self._incoming: list[Message] = []
        self._connection = TcpConnection(self, log, None, is_server=False)
        self._connection.connection_made(self)

    def put(self, message: Message) -> None:
        """Add a message to `outgoing`."""
        self._connection._send_message(message)

    def feed(self, data: bytes) -> list[Message]:
        """The messages that these bytes complete."""
        try:
            self._connection.data_received(data)
        except INVALID:
            self.is_closed = True
        arrived = self._incoming
        self._incoming = []
        return arrived

    @property
    def missing_bytes(self) -> int:
        """How many must still come, at the least, to complete a message."""
        begun = self._connection._spool
        part_sizes = _extract_message_size(begun)
        if part_sizes is None:
            return 1
        return max(sum(part_sizes) - len(begun), 1)

    # aiocoap calls these as it would call an asyncio transport.

    def get_extra_info(self, name: str) -> tuple[str, int] | None:
        return None if name == "ssl_object" else ("peer", COAP_PORT)

    def write(self, data: bytes) -> None:
        self.outgoing += data

    def close(self) -> None:
        self.is_closed = True

    # aiocoap calls these of the owner of a connection.

    def _dispatch_incoming(self, _: TcpConnection, message: Message) -> None:
        self._incoming.append(message)

    def _dispatch_error(self, *_: object) -> None:
        self.is_closed = True

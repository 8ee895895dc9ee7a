"""As much of CoAP's message format (RFC 7252) as a head needs."""

# Types.
CON = 0
NON = 1
ACK = 2
RST = 3

# Codes.
EMPTY = 0x00
GET = 0x01
POST = 0x02
LAST_METHOD = 0x1F
CHANGED = 0x44
CONTENT = 0x45
BAD_REQUEST = 0x80
UNAUTHORIZED = 0x81
BAD_OPTION = 0x82
NOT_FOUND = 0x84
METHOD_NOT_ALLOWED = 0x85
INTERNAL_SERVER_ERROR = 0xA0

# Options.
URI_HOST = 3
URI_PORT = 7
OSCORE = 9
URI_PATH = 11
BLOCK2 = 23
ECHO = 252

_VERSION = 1
_HEADER_BYTES = 4
_MAX_TOKEN_BYTES = 8
_PAYLOAD_MARKER = 0xFF
# No request to a head has so many, and each takes memory.
_MAX_OPTIONS = 16


class Message:
    """A code, options in the order of their numbers, and a payload: the part that OSCORE hides."""

    def __init__(
        self, code: int, payload: bytes = b"", options: list[tuple[int, bytes]] | None = None
    ) -> None:
        self.code = code
        self.payload = payload
        self.options = options or []

    def values(self, option: int) -> list[bytes]:
        return [value for number, value in self.options if number == option]

    def body(self) -> bytes:
        """The options and the payload."""
        parts = []
        previous = 0
        for number, value in self.options:
            delta, more_delta = _split_number(number - previous)
            length, more_length = _split_number(len(value))
            parts += [bytes([delta << 4 | length]), more_delta, more_length, value]
            previous = number
        if self.payload:
            parts += [bytes([_PAYLOAD_MARKER]), self.payload]
        return b"".join(parts)


def decode(datagram: bytes) -> tuple[int, bytes, bytes, Message]:
    """Type, message id, token and the rest. Raises ValueError."""
    if len(datagram) < _HEADER_BYTES or datagram[0] >> 6 != _VERSION:
        raise ValueError("it is not CoAP")
    token_bytes = datagram[0] & 0x0F
    end = _HEADER_BYTES + token_bytes
    if token_bytes > _MAX_TOKEN_BYTES or end > len(datagram):
        raise ValueError("its token is too long")
    message = decode_body(datagram[1], datagram[end:])
    return datagram[0] >> 4 & 3, datagram[2:_HEADER_BYTES], datagram[_HEADER_BYTES:end], message


def encode(kind: int, message_id: bytes, token: bytes, message: Message) -> bytes:
    start = bytes([_VERSION << 6 | kind << 4 | len(token), message.code])
    return start + message_id + token + message.body()


def decode_body(code: int, body: bytes) -> Message:
    """Raises ValueError."""
    options = []
    number = 0
    at = 0
    while at < len(body) and body[at] != _PAYLOAD_MARKER:
        first = body[at]
        delta, at = _joined_number(first >> 4, body, at + 1)
        length, at = _joined_number(first & 0x0F, body, at)
        number += delta
        options.append((number, body[at : at + length]))
        at += length
        if at > len(body) or len(options) > _MAX_OPTIONS:
            raise ValueError("its options are malformed")
    return Message(code, body[at + 1 :], options)


def shortest_bytes(number: int) -> bytes:
    """Big-endian, without leading zeros."""
    return number.to_bytes(5, "big").lstrip(b"\0")


def _split_number(number: int) -> tuple[int, bytes]:
    """An option's delta or length, as four bits and the bytes that extend them."""
    if number < 13:
        return number, b""
    if number < 269:
        return 13, bytes([number - 13])
    return 14, (number - 269).to_bytes(2, "big")


def _joined_number(bits: int, body: bytes, at: int) -> tuple[int, int]:
    """The reverse, and where the next field starts."""
    if bits < 13:
        return bits, at
    if bits == 13:
        return 13 + int.from_bytes(body[at : at + 1], "big"), at + 1
    if bits == 14:
        return 269 + int.from_bytes(body[at : at + 2], "big"), at + 2
    raise ValueError("its options are malformed")

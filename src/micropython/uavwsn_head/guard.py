"""Lets only fresh requests from holders of the head's key through, and stores nothing."""

import os

from uavwsn_head import coap, oscore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_KEY_BYTES = 32
_HEAD_ID = b"\x01"
_UAV_ID = b""
# Beyond these the longest unused is forgotten, which costs its UAV one round trip.
_MAX_UAVS = 4
_WINDOW = 64
_ALL_SEEN = (1 << _WINDOW) - 1


def read_key(path: str) -> bytes:
    """Raises OSError, or ValueError unless it is what `uavwsn key` writes."""
    with open(path, "rb") as file:
        key = bytes.fromhex(file.read(200).strip().decode())
    if len(key) != _KEY_BYTES:
        raise ValueError("it is not a key")
    return key


class _Uav:
    """A security context, and which of its requests have been seen."""

    def __init__(self, key: bytes, id_context: bytes) -> None:
        self.id_context = id_context
        self.context = oscore.Context(key, b"", id_context, _HEAD_ID, _UAV_ID)
        # None once a request has carried it.
        self.echo: bytes | None = os.urandom(8)
        self._highest = 0
        # Bit n is for the number that is n below the highest.
        self._seen = 0

    def start_window(self, number: int) -> None:
        """All earlier numbers count as seen: they may have been answered before a restart."""
        self.echo = None
        self._highest = number
        self._seen = _ALL_SEEN

    def take_if_new(self, number: int) -> bool:
        if number > self._highest:
            self._seen = self._seen << min(number - self._highest, _WINDOW) & _ALL_SEEN
            self._highest = number
        below = self._highest - number
        if below >= _WINDOW or self._seen >> below & 1:
            return False
        self._seen |= 1 << below
        return True


class Guard:
    """Make it while the radio is on: only then does an ESP32 give true random numbers."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._uavs: list[_Uav] = []
        # Only challenges use it. A random start of 39 bits keeps them apart from earlier wakes'.
        self._own_number = int.from_bytes(os.urandom(5), "big") >> 1

    def respond(
        self, outer: coap.Message, serve: "Callable[[coap.Message], coap.Message]"
    ) -> coap.Message:
        options = outer.values(coap.OSCORE)
        if not options:
            return coap.Message(coap.UNAUTHORIZED, b"OSCORE is required")
        try:
            partial_iv, id_context, sender_id = oscore.parse_option(options[0])
        except ValueError:
            return coap.Message(coap.BAD_OPTION, b"Failed to decode COSE")
        if not id_context or sender_id != _UAV_ID or outer.code != coap.POST:
            return coap.Message(coap.UNAUTHORIZED, b"Security context not found")
        uav = self._uav_with(id_context)
        try:
            request = uav.context.unprotect(outer.payload, partial_iv)
        except ValueError:
            return coap.Message(coap.BAD_REQUEST, b"Decryption failed")
        self._uavs = [uav] + [other for other in self._uavs if other is not uav][: _MAX_UAVS - 1]

        number = int.from_bytes(partial_iv, "big")
        if uav.echo is None:
            if not uav.take_if_new(number):
                return coap.Message(coap.UNAUTHORIZED, b"Replay detected")
        elif uav.echo in request.values(coap.ECHO):
            uav.start_window(number)
        else:
            self._own_number += 1
            challenge = coap.Message(coap.UNAUTHORIZED, options=[(coap.ECHO, uav.echo)])
            return uav.context.protect(challenge, partial_iv, self._own_number)
        return uav.context.protect(serve(request), partial_iv)

    def _uav_with(self, id_context: bytes) -> _Uav:
        for uav in self._uavs:
            if uav.id_context == id_context:
                return uav
        return _Uav(self._key, id_context)

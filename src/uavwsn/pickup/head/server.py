"""A head's answer to each CoAP request."""

from aiocoap import Code, Message

from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import MARK_BYTES, Damaged
from uavwsn.pickup.protocol.oscore import OscoreGuard
from uavwsn.pickup.storage.database import CannotStore
from uavwsn.security.keys import Key

_OCTET_STREAM = 42


def _refusal(code: Code, why: str) -> Message:
    return Message(code=code, payload=why.encode())


class HeadServer:
    def __init__(self, store: HeadStore, key: Key | None) -> None:
        self._store = store
        self._guard = OscoreGuard(key) if key else None

    def respond(self, request: Message) -> Message:
        if self._guard:
            return self._guard.respond(request, self._serve)
        if request.opt.oscore is not None:
            return _refusal(Code.BAD_OPTION, "This head has no key")
        return self._serve(request)

    def _serve(self, request: Message) -> Message:
        match request.opt.uri_path, request.code:
            case (messages.OFFER_PATH,), Code.POST:
                return self._offer(request.payload or messages.NO_MARK)
            case (messages.READINGS_PATH, first, last), Code.GET:
                return self._block(first, last, request)
            case (((messages.OFFER_PATH,) | (messages.READINGS_PATH, _, _)), _):
                return Message(code=Code.METHOD_NOT_ALLOWED)
        return Message(code=Code.NOT_FOUND)

    def _offer(self, payload: bytes) -> Message:
        if len(payload) % MARK_BYTES:
            return _refusal(Code.BAD_REQUEST, f"Send marks of {MARK_BYTES} bytes each")
        marks = [payload[i : i + MARK_BYTES] for i in range(0, len(payload), MARK_BYTES)]
        offer = self._store.offer(marks[0], marks[1:])
        return Message(code=Code.CHANGED, payload=offer.encode(), content_format=_OCTET_STREAM)

    def _block(self, first_hex: str, last_hex: str, request: Message) -> Message:
        queue = self._store.queue
        try:
            first, last = (queue.find(_mark(text)) for text in (first_hex, last_hex))
        except ValueError:
            return _refusal(Code.BAD_REQUEST, "Name two marks in hexadecimal")
        if first is None or last is None:
            return _refusal(Code.NOT_FOUND, "Ask for a new offer")
        number, _, exponent = request.opt.block2 or (0, False, messages.MAX_BLOCK_EXPONENT)
        size = 16 << exponent
        start = first.start + number * size
        if exponent > messages.MAX_BLOCK_EXPONENT or start >= last.end:
            return _refusal(Code.BAD_REQUEST, "No such block")
        try:
            data = queue.read(start, min(size, last.end - start))
        except Damaged:
            return _refusal(Code.NOT_FOUND, "Ask for a new offer")
        except CannotStore:
            return _refusal(Code.INTERNAL_SERVER_ERROR, "The store is damaged")
        block = number, start + size < last.end, exponent
        return Message(code=Code.CONTENT, payload=data, block2=block, content_format=_OCTET_STREAM)


def _mark(text: str) -> bytes:
    mark = bytes.fromhex(text)
    if len(mark) != MARK_BYTES:
        raise ValueError(text)
    return mark

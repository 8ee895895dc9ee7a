"""A head's answer to each CoAP request."""

import math
import threading
import time
from collections.abc import Callable, Sequence

from aiocoap import Code, Message

from uavwsn.pickup.head.source import Source
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.head.visit import VisitWatch
from uavwsn.pickup.head.vitals import Vitals
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import MARK_BYTES, Damaged
from uavwsn.pickup.protocol.health import add_health
from uavwsn.pickup.protocol.oscore import ON_STREAMS, OscoreGuard
from uavwsn.pickup.protocol.stream import MAX_BLOCK_BYTES
from uavwsn.pickup.storage.database import CannotStore
from uavwsn.security.keys import Key

# CoAP's content format for application/octet-stream.
_OCTET_STREAM = 42
# A longer number might not fit SQLite's 64 bits.
_MOST_DIGITS = 18
# A UAV that has not had the answer asks again sooner than this.
_NEXT_VISIT_S = 5.0
_NEW_OFFER = "Ask for a new offer"


def _refusal(code: Code, why: str) -> Message:
    return Message(code=code, payload=why.encode())


class HeadServer:
    def __init__(
        self,
        store: HeadStore,
        key: Key | None,
        sources: Sequence[Source] = (),
        clock: Callable[[], float] = time.monotonic,
        vitals: Vitals | None = None,
    ) -> None:
        self._store = store
        self._sources = sources
        self._clock = clock
        self._vitals = vitals
        self._offered_s = -math.inf
        self._guard = OscoreGuard(key)
        self._stream_guard = OscoreGuard(key, ON_STREAMS)
        # Held by whoever uses the store, since each stream has a thread.
        self.lock = threading.Lock()
        self.streams = False
        self.visit = VisitWatch(clock)

    def respond(self, request: Message) -> Message:
        with self.lock:
            return self._guard.respond(request, self._serve)

    def respond_on_stream(self, request: Message) -> Message:
        with self.lock:
            return self._stream_guard.respond(request, self._serve_on_stream)

    def _serve(self, request: Message) -> Message:
        self.visit.note_request()
        match request.opt.uri_path, request.code:
            case (messages.OFFER_PATH,), Code.POST:
                return self._offer(request.payload or messages.NO_MARK)
            case (messages.READINGS_PATH, first, last), Code.GET:
                return self._block(first, last, request)
            case (messages.OFFER_PATH,), _:
                return Message(code=Code.METHOD_NOT_ALLOWED)
            case (messages.READINGS_PATH, _, _), _:
                return Message(code=Code.METHOD_NOT_ALLOWED)
        return Message(code=Code.NOT_FOUND)

    def _serve_on_stream(self, request: Message) -> Message:
        self.visit.note_request()
        match request.opt.uri_path, request.code:
            case (messages.READINGS_PATH, first, last, start, size), Code.GET:
                is_range = _is_number(start) and _is_number(size)
                if not (is_range and 0 < int(size) <= MAX_BLOCK_BYTES):
                    return _refusal(Code.BAD_REQUEST, "No such range")
                response, _ = self._read(first, last, int(start), int(size))
                return response
        return self._serve(request)

    def _offer(self, payload: bytes) -> Message:
        if len(payload) % MARK_BYTES:
            return _refusal(Code.BAD_REQUEST, f"Send marks of {MARK_BYTES} bytes each")
        starts = range(0, len(payload), MARK_BYTES)
        on_board, *receipts = (payload[start : start + MARK_BYTES] for start in starts)
        position = self._store.release(receipts)
        is_after_pause = self._clock() - self._offered_s >= _NEXT_VISIT_S
        self._offered_s = self._clock()
        begins_visit = on_board == messages.NO_MARK
        if begins_visit and is_after_pause:
            self._store.forget_reported_losses()
        for source in self._sources:
            source.prepare_offer(begins_visit=begins_visit)
        offer, report, clock = self._store.offer(on_board, position)
        if not offer.more:
            self._store.note_losses_reported()
        self.visit.note_offer(offer, on_board, receipts)
        response = Message(code=Code.CHANGED, payload=offer.encode(), content_format=_OCTET_STREAM)
        remarks = [report.remark]
        if self._vitals:
            add_health(response, self._vitals.health())
            remarks.append(self._vitals.remark)
        remark = "; ".join(filter(None, remarks))
        report._replace(streams=self.streams, remark=remark).add_to(response)
        clock.add_to(response)
        return response

    def _block(self, first_hex: str, last_hex: str, request: Message) -> Message:
        number, _, exponent = request.opt.block2 or (0, False, messages.MAX_BLOCK_EXPONENT)
        if exponent > messages.MAX_BLOCK_EXPONENT:
            return _refusal(Code.BAD_REQUEST, "No such block")
        size_bytes = messages.block_size_bytes(exponent)
        response, more = self._read(first_hex, last_hex, number * size_bytes, size_bytes)
        if response.code == Code.CONTENT:
            response.opt.block2 = number, more, exponent
        return response

    def _read(self, first_hex: str, last_hex: str, offset: int, size: int) -> tuple[Message, bool]:
        """The answer, and whether the resource goes on behind it."""
        queue = self._store.queue
        try:
            first = queue.find(_mark(first_hex))
            last = queue.find(_mark(last_hex))
        except ValueError:
            return _refusal(Code.BAD_REQUEST, "Name two marks in hexadecimal"), False
        if first is None or last is None:
            return _refusal(Code.NOT_FOUND, _NEW_OFFER), False
        start = first.start + offset
        if start >= last.end:
            return _refusal(Code.BAD_REQUEST, "No such block"), False
        size = min(size, last.end - start)
        try:
            data = queue.read(start, size)
        except Damaged:
            data = b""
        except CannotStore:
            return _refusal(Code.INTERNAL_SERVER_ERROR, "The store is damaged"), False
        if len(data) < size:
            return _refusal(Code.NOT_FOUND, _NEW_OFFER), False
        response = Message(code=Code.CONTENT, payload=data, content_format=_OCTET_STREAM)
        goes_on = start + size < last.end
        if not goes_on:
            self.visit.note_end_sent(last.mark)
        return response, goes_on


def _is_number(text: str) -> bool:
    return text.isdecimal() and len(text) <= _MOST_DIGITS


def _mark(text: str) -> bytes:
    mark = bytes.fromhex(text)
    if len(mark) != MARK_BYTES:
        raise ValueError(text)
    return mark

"""A head's answer to each datagram."""

import os

from uavwsn_head import coap, report
from uavwsn_head.board import Board
from uavwsn_head.coap import Message
from uavwsn_head.frames import MARK_BYTES
from uavwsn_head.guard import Guard
from uavwsn_head.head import Head
from uavwsn_head.offer import BLOCK_EXPONENT, NO_MARK, Offer
from uavwsn_head.visit import Visit

# A UAV's requests are far shorter. What is cut off here fails to decrypt.
MAX_REQUEST_BYTES = 1024
# A UAV that has not had the answer asks again sooner than this.
_NEXT_VISIT_MS = 5000
_KNOWN_CRITICAL = (coap.URI_HOST, coap.URI_PORT, coap.URI_PATH, coap.BLOCK2)


class Server:
    def __init__(self, head: Head, key: bytes, board: Board) -> None:
        self._head = head
        self._board = board
        self._guard = Guard(key)
        self._message_id = int.from_bytes(os.urandom(2), "big")
        self.visit = Visit(head.state)

    def respond(self, datagram: bytes) -> bytes | None:
        try:
            kind, message_id, token, request = coap.decode(datagram)
        except ValueError:
            return None
        if kind == coap.CON and request.code == coap.EMPTY:
            return coap.encode(coap.RST, message_id, b"", Message(coap.EMPTY))
        if kind not in (coap.CON, coap.NON) or not coap.GET <= request.code <= coap.LAST_METHOD:
            return None
        answer = self._guard.respond(request, self._serve)
        if kind == coap.CON:
            return coap.encode(coap.ACK, message_id, token, answer)
        self._message_id = self._message_id + 1 & 0xFFFF
        return coap.encode(coap.NON, self._message_id.to_bytes(2, "big"), token, answer)

    def _serve(self, request: Message) -> Message:
        try:
            return self._route(request)
        except OSError as error:
            print("error: cannot read the store:", error)
            return Message(coap.INTERNAL_SERVER_ERROR, b"The store is damaged")
        finally:
            self.visit.asked_ms = self._board.awake_ms()

    def _route(self, request: Message) -> Message:
        if any(number & 1 and number not in _KNOWN_CRITICAL for number, _ in request.options):
            return Message(coap.BAD_OPTION)
        path = request.values(coap.URI_PATH)
        if path == [b"offer"]:
            if request.code == coap.POST:
                return self._offer(request.payload or NO_MARK)
        elif len(path) == 3 and path[0] == b"readings":
            if request.code == coap.GET:
                return self._block(path[1:], request)
        else:
            return Message(coap.NOT_FOUND)
        return Message(coap.METHOD_NOT_ALLOWED)

    def _offer(self, marks: bytes) -> Message:
        if len(marks) % MARK_BYTES:
            return Message(coap.BAD_REQUEST, b"Send marks of 16 bytes each")
        queue = self._head.queue
        for start in range(MARK_BYTES, len(marks), MARK_BYTES):
            if confirmed := queue.find(marks[start : start + MARK_BYTES]):
                queue.release(confirmed)
        queue.delete_released()
        is_first = marks.startswith(NO_MARK)
        if is_first and self._is_after_pause():
            self._forget_reported_losses()
        offer = Offer(self._head, None if is_first else queue.find(marks[:MARK_BYTES]))
        # A UAV that only brings a receipt does not pass the report on.
        if not offer.has_more and (is_first or not self.visit.has_served_all):
            self._note_losses_reported(offer)
        self.visit.note_offer(offer, is_first)
        options = report.options(self._head, self._board, offer)
        return Message(coap.CHANGED, offer.payload(), options)

    def _block(self, hex_marks: list[bytes], request: Message) -> Message:
        try:
            marks = [bytes.fromhex(text.decode()) for text in hex_marks]
        except ValueError:
            marks = []
        if [len(mark) for mark in marks] != [MARK_BYTES, MARK_BYTES]:
            return Message(coap.BAD_REQUEST, b"Name two marks in hexadecimal")
        first = self._head.queue.find(marks[0])
        last = self._head.queue.find(marks[1])
        if not first or not last or first.segment != last.segment:
            return Message(coap.NOT_FOUND, b"Ask for a new offer")
        asked = request.values(coap.BLOCK2)
        block = int.from_bytes(asked[0], "big") if asked else BLOCK_EXPONENT
        number = block >> 4
        exponent = block & 7
        start = first.start + number * (16 << exponent)
        if exponent > BLOCK_EXPONENT or start >= last.end:
            return Message(coap.BAD_REQUEST, b"No such block")
        end = min(start + (16 << exponent), last.end)
        data = bytes(self._head.queue.segments.read(first.segment)[start:end])
        self.visit.note_block(marks, start - first.start, len(data))
        more = 8 if end < last.end else 0
        option = coap.shortest_bytes(number << 4 | more | exponent)
        return Message(coap.CONTENT, data, [(coap.BLOCK2, option)])

    def _is_after_pause(self) -> bool:
        asked_ms = self.visit.asked_ms
        return asked_ms is None or self._board.awake_ms() - asked_ms >= _NEXT_VISIT_MS

    def _note_losses_reported(self, offer: Offer) -> None:
        state = self._head.state
        if state.reported != state.lost:
            state.reported = list(state.lost)
            state.reported_seq = offer.last_seq
            state.save()

    def _forget_reported_losses(self) -> None:
        """The ground has heard of them if it has confirmed the frames that they went with."""
        state = self._head.state
        if state.released_seq >= state.reported_seq:
            for cause, count in enumerate(state.reported):
                state.lost[cause] -= count
            state.reported = [0] * len(state.lost)
            state.save()

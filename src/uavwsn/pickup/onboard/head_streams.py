"""The streams to those heads whose offers are large. Each lasts only while its gate is open."""

from collections.abc import Iterator, Mapping

from uavwsn.pickup.onboard.client import Answer, HeadTransport
from uavwsn.pickup.onboard.pipeline import Pipeline
from uavwsn.pickup.onboard.session import HeadSession, Question
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.security.keys import Key

# Each may have 4 MiB under way, and more of them would only share the same radio.
_MOST_STREAMS = 4


class HeadStreams:
    def __init__(self, transport: HeadTransport, fleet_key: Key | None) -> None:
        self._transport, self._fleet_key = transport, fleet_key
        self._lines: dict[HeadSession, Pipeline[Question]] = {}

    def __bool__(self) -> bool:
        return bool(self._lines)

    def answers(self, now_s: float) -> Iterator[Answer[Question]]:
        for session, line in list(self._lines.items()):
            for question, message, rx_dbm in line.answers(now_s):
                yield Answer(question, message, rx_dbm=rx_dbm)
            if line.is_broken:
                self._lines.pop(session).close()
                session.end_stream(now_s, fruitless=not line.has_answered)

    def ask(self, now_s: float, rates_bps: Mapping[HeadSession, float]) -> None:
        """Keep the streams of these sessions going, and end all others.

        Those with the best rate get the air, since a byte from a far head takes many times as long.
        """
        wanted = [session for session in rates_bps if session.uses_stream]
        wanted.sort(key=lambda session: -rates_bps[session])
        for session in self._lines.keys() - wanted:
            self._lines.pop(session).close()
            session.end_stream(now_s, fruitless=False)
        for session in wanted:
            if session not in self._lines and len(self._lines) < _MOST_STREAMS:
                self._open(now_s, session)
            line = self._lines.get(session)
            if line and rates_bps[session] < rates_bps[wanted[0]]:
                line.hold_back()
                session.stop_timing()
            while line and line.room_bytes and (question := session.next_range(line.room_bytes)):
                assert question.download
                block = question.block
                request = messages.range_request(question.download.offer, block.start, len(block))
                request.opt.uri_host = session.head.id
                line.send(now_s, request, question, len(block))

    def _open(self, now_s: float, session: HeadSession) -> None:
        if stream := self._transport.open_stream(now_s, session.head):
            key = head_key(self._fleet_key, session.head.id) if self._fleet_key else None
            self._lines[session] = Pipeline(stream, key)
        else:
            session.end_stream(now_s, fruitless=True)

    def close(self) -> None:
        while self._lines:
            self._lines.popitem()[1].close()

"""The streams to those heads whose offers are large. Each lasts only while its gate is open."""

from collections.abc import Iterator, Mapping

from uavwsn.pickup.onboard.client import Answer, HeadTransport
from uavwsn.pickup.onboard.pipeline import Pipeline
from uavwsn.pickup.onboard.session import HeadSession, Question
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.security.keys import Key

# Each may have 4 MiB under way, and more of them would only share the same radio.
_MOST_STREAMS = 4


class HeadStreams:
    def __init__(self, transport: HeadTransport, fleet_key: Key | None) -> None:
        self._transport = transport
        self._fleet_key = fleet_key
        self._pipelines: dict[HeadSession, Pipeline[Question]] = {}

    @property
    def is_connected(self) -> bool:
        return bool(self._pipelines)

    def answers(self, now_s: float) -> Iterator[Answer[Question]]:
        for session, pipeline in list(self._pipelines.items()):
            yield from pipeline.answers(now_s)
            if pipeline.is_broken:
                self._end(now_s, session, never_answered=not pipeline.has_answered)

    def ask(self, now_s: float, rates_bps: Mapping[HeadSession, float]) -> None:
        """Keep the streams of these sessions going, and end all others.

        Those with the best rate get the air, since a byte from a far head takes many times as long.
        """
        wanted = [session for session in rates_bps if session.uses_stream]
        wanted.sort(key=lambda session: rates_bps[session], reverse=True)
        for session in self._pipelines.keys() - wanted:
            self._end(now_s, session, never_answered=False)
        for session in wanted:
            if session not in self._pipelines and len(self._pipelines) < _MOST_STREAMS:
                self._open(now_s, session)
            pipeline = self._pipelines.get(session)
            if pipeline is None:
                continue
            if rates_bps[session] < rates_bps[wanted[0]]:
                pipeline.hold_back()
                session.note_held_back()
            _fill_window(now_s, session, pipeline)

    def _open(self, now_s: float, session: HeadSession) -> None:
        stream = self._transport.open_stream(now_s, session.head)
        if stream is None:
            session.end_stream(now_s, never_answered=True)
            return
        key = head_key(self._fleet_key, session.head.id) if self._fleet_key else None
        self._pipelines[session] = Pipeline(stream, key)

    def _end(self, now_s: float, session: HeadSession, *, never_answered: bool) -> None:
        self._pipelines.pop(session).close()
        session.end_stream(now_s, never_answered=never_answered)

    def close(self) -> None:
        for pipeline in self._pipelines.values():
            pipeline.close()
        self._pipelines.clear()


def _fill_window(now_s: float, session: HeadSession, pipeline: Pipeline[Question]) -> None:
    while pipeline.room_bytes:
        question = session.next_on_stream(pipeline.room_bytes)
        if question is None:
            return
        question.request.opt.uri_host = session.head.id
        pipeline.send(now_s, question.request, question, len(question.block))

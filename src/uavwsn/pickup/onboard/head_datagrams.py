"""Requests by datagram, which the heads whose gates are open get in turn."""

import itertools
from collections import Counter, deque
from collections.abc import Iterator, Mapping

from uavwsn.pickup.onboard.addresses import NoAddress
from uavwsn.pickup.onboard.client import Answer, HeadClient, HeadTransport
from uavwsn.pickup.onboard.session import HeadSession, Question
from uavwsn.security.keys import Key

# The head protocol promises no more open block requests than this.
_MOST_BLOCKS_OPEN = 8
# One block of 1024 bytes for each half second of the link.
_BPS_FOR_EACH_BLOCK = 16_384
_TIMEOUT_S = 0.5
# However fast a simulation runs, its processes need this long to answer.
_LEAST_TIMEOUT_S = 0.1

# The sessions that may be asked, each with the ground's receipts for its head.
Askable = Mapping[HeadSession, tuple[bytes, ...]]


class HeadDatagrams:
    def __init__(
        self, transport: HeadTransport, fleet_key: Key | None, rate_bps: float, speedup: float
    ) -> None:
        timeout_s = max(_TIMEOUT_S / speedup, _LEAST_TIMEOUT_S)
        self._client = HeadClient[Question](transport, fleet_key, rate_bps * speedup, timeout_s)
        self._window = max(1, min(int(rate_bps / _BPS_FOR_EACH_BLOCK), _MOST_BLOCKS_OPEN))
        self._turns = itertools.count(1)
        # By head.
        self._last_turn: dict[str, int] = {}

    @property
    def is_waiting(self) -> bool:
        return bool(self._client.unanswered())

    def answers(self, now_s: float) -> Iterator[Answer[Question]]:
        return self._client.answers(now_s)

    def ask(self, now_s: float, askable: Askable) -> None:
        """Send what the window allows."""
        unanswered = Counter(question.session for question in self._client.unanswered())

        def ask_once(session: HeadSession) -> bool:
            was_sent = self._send_next(now_s, session, askable[session], unanswered[session] > 0)
            if was_sent:
                unanswered[session] += 1
            return was_sent

        sessions = sorted(askable, key=self._last_turn_of)
        # Heads that are not answering get one request each, outside the others' window.
        silent = [session for session in sessions if session.is_silent]
        unasked = [session for session in silent if not unanswered[session]]
        room = 2 * self._window - (len(silent) - len(unasked))
        for session in unasked:
            if room > 0 and ask_once(session):
                room -= 1

        answering = deque(session for session in sessions if not session.is_silent)
        room = self._window - sum(unanswered[session] for session in answering)
        while answering and room > 0:
            session = answering.popleft()
            if ask_once(session):
                answering.append(session)
                room -= 1

    def _last_turn_of(self, session: HeadSession) -> int:
        return self._last_turn.get(session.head.id, 0)

    def _send_next(
        self, now_s: float, session: HeadSession, receipts: tuple[bytes, ...], awaits_answer: bool
    ) -> bool:
        question = session.next_datagram(now_s, receipts, awaits_answer=awaits_answer)
        if question is None:
            return False
        reply_bytes = question.transfer.offer.block_bytes if question.transfer else 0
        try:
            self._client.send(now_s, session.head, question.request, question, reply_bytes)
        except NoAddress as error:
            session.fail(str(error))
            return False
        self._last_turn[session.head.id] = next(self._turns)
        return True

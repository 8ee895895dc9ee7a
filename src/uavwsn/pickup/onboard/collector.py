"""Collects from every assigned head whose gate is open, and forwards it all to the ground."""

import logging
import math
from collections import deque
from collections.abc import Callable
from itertools import chain, count
from pathlib import Path

from uavwsn.model.flight import Assignment
from uavwsn.model.pickup import Batch, HeadLink, LinkReport, MeasuredPower, PickupReport, Receipt
from uavwsn.model.scenario import RadioSettings
from uavwsn.pickup.onboard.addresses import NoAddress
from uavwsn.pickup.onboard.assignment import StoredAssignment
from uavwsn.pickup.onboard.client import HeadClient, HeadTransport
from uavwsn.pickup.onboard.forwarder import Forwarder
from uavwsn.pickup.onboard.ground_time import GroundTime
from uavwsn.pickup.onboard.head_streams import HeadStreams
from uavwsn.pickup.onboard.outbox import Outbox
from uavwsn.pickup.onboard.session import HeadSession, Question
from uavwsn.pickup.onboard.uploader import Connect, Uploader
from uavwsn.pickup.storage.database import CannotStore
from uavwsn.radio.link import STREAMS_FROM_BPS
from uavwsn.security.keys import Key

log = logging.getLogger(__name__)

_MAX_WINDOW = 8
# A new assignment waits this long for receipts, so as not to carry what the ground holds.
_RECEIPTS_WAIT_S = 1.0
_DISK_RETRY_S = 2.0
_SHORT_REPORT_HEADS = 20
# Of a backlog, the newest data that is fetched first takes the link at least this long.
_NEWEST_S = 30.0


class Collector:
    def __init__(
        self,
        state: Path,
        radio: RadioSettings,
        transport: HeadTransport,
        *,
        send_batch: Callable[[Batch], None],
        send_report: Callable[[PickupReport], None] = lambda _: None,
        send_power: Callable[[MeasuredPower], None] = lambda _: None,
        connect_to_ground: Connect = lambda *_: None,
        key: Key | None = None,
        speedup: float = 1,
        radio_speedup: float = 1,
        stale_s: float = 3,
    ) -> None:
        """`radio_speedup` is 1 for real heads, however fast the aircraft are simulated."""
        self._send_report, self._send_power = send_report, send_power
        self._speedup, self._radio_speedup, self._stale_s = speedup, radio_speedup, stale_s
        self._state, self._radio, self._time = state, radio, GroundTime()
        self._to_ground = send_batch, connect_to_ground, key
        self._use(Outbox(state))
        self._streams = HeadStreams(transport, key)
        self._may_stream = radio.best_rate_bps >= STREAMS_FROM_BPS
        timeout_s = max(0.5 / radio_speedup, 0.1)
        rate_bps = radio.rate_at_bps(radio.threshold_dbm)
        self._client = HeadClient[Question](transport, key, rate_bps * radio_speedup, timeout_s)
        self._least_newest_bytes = round(_NEWEST_S * rate_bps / 8)
        # Blocks in flight: about half a second of the link.
        self._window = max(1, min(int(rate_bps / 16_384), _MAX_WINDOW))
        self._assigned = StoredAssignment(state / "collector.json")
        self._flight: str | None = None
        self._sessions: dict[str, HeadSession] = {}
        self._unsaved: set[HeadSession] = set()
        self._links: dict[str, HeadLink] = {}
        self._link_s = self._reported_s = self._disk_retry_s = -math.inf
        self._patient_until_s = math.inf
        self._turns = count(1)
        self._problem = ""
        self._news = self._progressed = False
        if self._assigned.assignment:
            self._adopt(self._assigned.assignment)

    @property
    def busy(self) -> bool:
        """Whether a timeout may come soon, so that ticks should be frequent."""
        if self._streams or self._uploader.is_connected:
            # Their sockets wake it.
            return bool(self._client.in_flight)
        return bool(self._client.in_flight or self._outbox.undelivered or self._progressed)

    def on_assignment(self, assignment: Assignment) -> None:
        if self._assigned.take(assignment):
            self._adopt(assignment)

    def _use(self, outbox: Outbox) -> None:
        send_batch, connect, key = self._to_ground
        self._outbox, self._uploader = outbox, Uploader(outbox, connect, key)
        self._forwarder = Forwarder(outbox, send_batch, self._uploader)

    def _adopt(self, assignment: Assignment) -> None:
        self._commit(math.inf, everything=True)
        flight, uav = assignment.flight, assignment.uav.id
        if assignment.site and assignment.site.id != self._outbox.site:
            self._uploader.close()
            self._outbox.close()
            heads = {head.id: head.position for head in assignment.heads}
            self._use(Outbox(self._state, assignment.site, heads))
            self._flight = None
        if flight != self._flight:
            self._flight, self._sessions, self._unsaved, self._links = flight, {}, set(), {}
            self._set_problem("")
        for head in assignment.heads:
            if head.id not in self._sessions:
                self._sessions[head.id] = HeadSession(
                    *(self._outbox, flight, uav, head, self._time),
                    speedup=self._radio_speedup,
                    may_stream=self._may_stream,
                )
            newest_bytes = max(head.data_bytes, self._least_newest_bytes)
            self._sessions[head.id].assign(head, newest_bytes * assignment.newest_first)
        self._forwarder.ask(flight, uav, self._assigned.heads)
        self._patient_until_s, self._news = math.inf, True

    def on_link(self, now_s: float, report: LinkReport) -> None:
        self._link_s = now_s
        self._links = {id_: link for id_, link in report.heads.items() if link.open}

    def on_receipt(self, now_s: float, receipt: Receipt) -> None:
        self._time.hear(receipt.time_ms)
        self._deliver(lambda: self._forwarder.on_receipt(now_s, receipt))

    def _deliver(self, step: Callable[[], None]) -> None:
        before_bytes = self._outbox.undelivered_bytes
        step()
        if self._outbox.undelivered_bytes != before_bytes:
            self._progressed = True
            # What has been delivered can make room.
            self._disk_retry_s = -math.inf

    def tick(self, now_s: float) -> None:
        if now_s - self._link_s > self._stale_s:
            self._links = {}
        self._patient_until_s = min(self._patient_until_s, now_s + _RECEIPTS_WAIT_S)
        powers: dict[str, float] = {}
        self._take_answers(now_s, powers)
        self._commit(now_s)
        opened = [self._sessions[id_] for id_ in self._links if id_ in self._assigned.heads]
        contending = set(opened) if any(session.wants_share for session in opened) else set()
        for session in self._sessions.values():
            session.give_way(session in contending)
        while self._ask(now_s) and self._take_answers(now_s, powers):
            self._commit(now_s)
        rates_bps = {s: self._radio.rate_at_bps(self._links[s.head.id].rx_dbm) for s in opened}
        self._streams.ask(now_s, {} if self._problem else rates_bps)
        for head_id, rx_dbm in powers.items():
            self._send_power(MeasuredPower(head=head_id, rx_dbm=rx_dbm))
        self._publish(now_s)
        self._deliver(lambda: self._forwarder.tick(now_s))

    def _open_link(self, session: HeadSession) -> HeadLink | None:
        id_ = session.head.id
        current = id_ in self._assigned.heads and self._sessions[id_] is session
        return self._links.get(id_) if current else None

    def _take_answers(self, now_s: float, powers: dict[str, float]) -> bool:
        any_came = False
        for answer in chain(self._client.answers(now_s), self._streams.answers(now_s)):
            any_came, session = True, answer.tag.session
            link, failure = self._open_link(session), session.failure
            session.on_answer(now_s, answer, link)
            if link and answer.message:
                self._unsaved.add(session)
                self._progressed = True
                self._news |= session.failure != failure
            if link and answer.rx_dbm is not None:
                powers[session.head.id] = answer.rx_dbm
        return any_came

    def _commit(self, now_s: float, everything: bool = False) -> None:
        if now_s < self._disk_retry_s:
            return
        for session in sorted(self._unsaved, key=lambda session: session.turn):
            flowing = not (everything or self._problem) and self._open_link(session) is not None
            if session.needs_commit(flowing):
                try:
                    session.commit(flowing)
                except CannotStore as error:
                    self._set_problem(str(error))
                    self._disk_retry_s = -math.inf if everything else now_s + _DISK_RETRY_S
                    return
                self._set_problem("")
                self._forwarder.notify()
                self._news |= session.progress.done
            if not flowing or session.progress.done:
                self._unsaved.discard(session)

    def _set_problem(self, problem: str) -> None:
        if problem != self._problem:
            self._problem, self._news = problem, True
            log.error("%s", problem or "the store on board takes readings again")

    def _ask(self, now_s: float) -> bool:
        """Send what the window allows, to the open heads in turn."""
        if self._problem or not self._links:
            return False
        sessions = [self._sessions[id_] for id_ in self._links if self._may_ask(now_s, id_)]
        sessions.sort(key=lambda session: session.turn)
        before = self._client.in_flight
        # Heads that are not answering get one request each, outside the others' window.
        silent = [session for session in sessions if session.silent]
        idle = [session for session in silent if not session.in_flight]
        room = 2 * self._window - (len(silent) - len(idle))
        for session in idle:
            if room > 0 and self._ask_one(now_s, session):
                room -= 1
        turns = deque(session for session in sessions if not session.silent)
        room = self._window - sum(session.in_flight for session in turns)
        while turns and room > 0:
            if self._ask_one(now_s, session := turns.popleft()):
                turns.append(session)
                room -= 1
        return self._client.in_flight > before

    def _may_ask(self, now_s: float, head_id: str) -> bool:
        if head_id not in self._assigned.heads:
            return False
        return now_s >= self._patient_until_s or head_id in self._forwarder.receipts

    def _ask_one(self, now_s: float, session: HeadSession) -> bool:
        asking = session.question(now_s, self._forwarder.receipts.get(session.head.id, ()))
        if asking is None:
            return False
        question, request, reply_bytes = asking
        try:
            self._client.send(now_s, session.head, request, question, reply_bytes)
        except NoAddress as error:
            session.fail(str(error))
            self._news = True
            return False
        session.in_flight, session.turn = session.in_flight + 1, next(self._turns)
        return True

    def report(self) -> PickupReport:
        listed = self._assigned.heads.keys() | self._outbox.undelivered.keys()
        heads = {
            id_: session.state(self._problem, is_on_board=id_ in self._outbox.undelivered)
            for id_, session in self._sessions.items()
            if id_ in listed and (session.answered or (self._problem and id_ in self._links))
        }
        return PickupReport(
            flight=self._flight,
            heads=heads,
            undelivered=sum(self._outbox.undelivered.values()),
            problem=self._problem,
            undelivered_bytes=self._outbox.undelivered_bytes,
            warning=self._forwarder.problem,
        )

    def _publish(self, now_s: float) -> None:
        # The executor takes three seconds without a report for a dead collector.
        period_s = 1.0 if self._progressed or len(self._sessions) <= _SHORT_REPORT_HEADS else 2.0
        if self._news or now_s - self._reported_s >= max(period_s / self._speedup, 0.1):
            # News is sent once more soon, since the topic does not resend.
            self._reported_s, self._progressed, self._news = now_s, self._news, False
            self._send_report(self.report())

    def close(self) -> None:
        self._commit(math.inf, everything=True)
        self._streams.close()
        self._uploader.close()
        self._outbox.close()

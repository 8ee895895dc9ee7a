"""Collects from every assigned head whose gate is open, and forwards it all to the ground."""

import math
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

from uavwsn.files import FileWriter
from uavwsn.model.flight import Assignment, UavReport
from uavwsn.model.pickup import Batch, HeadLink, LinkReport, MeasuredPower, PickupReport, Receipt
from uavwsn.model.scenario import RadioSettings
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.assignment import StoredAssignment
from uavwsn.pickup.onboard.client import HeadTransport
from uavwsn.pickup.onboard.committer import Committer
from uavwsn.pickup.onboard.forwarder import Forwarder
from uavwsn.pickup.onboard.ground_stream import Connect
from uavwsn.pickup.onboard.ground_time import GroundTime
from uavwsn.pickup.onboard.head_datagrams import HeadDatagrams
from uavwsn.pickup.onboard.head_streams import HeadStreams
from uavwsn.pickup.onboard.outbox import Outbox
from uavwsn.pickup.onboard.report_timer import ReportTimer
from uavwsn.pickup.onboard.session import HeadSession
from uavwsn.pickup.onboard.wake_radio import NoWakeRadio, WakeRadio
from uavwsn.pickup.onboard.waker import Waker
from uavwsn.radio.link import STREAMS_FROM_BPS
from uavwsn.security.keys import Key
from uavwsn.wording import size

# A new assignment waits this long for receipts, so as not to carry what the ground holds.
_RECEIPTS_WAIT_S = 1.0
# Of a backlog, the newest data that is fetched first takes the link at least this long.
_NEWEST_S = 30.0
# The time between two ticks while a timeout may come soon, and otherwise.
_BUSY_PAUSE_S = 0.05
_IDLE_PAUSE_S = 0.25


class Collector:
    def __init__(
        self,
        state: Path,
        writer: FileWriter,
        radio: RadioSettings,
        transport: HeadTransport,
        *,
        send_batch: Callable[[Batch], None],
        send_report: Callable[[PickupReport], None] = lambda _: None,
        send_power: Callable[[MeasuredPower], None] = lambda _: None,
        connect_to_ground: Connect = lambda *_: None,
        wake_radio: WakeRadio | None = None,
        key: Key | None = None,
        speedup: float = 1,
        radio_speedup: float = 1,
        stale_s: float = 3,
    ) -> None:
        """`radio_speedup` is 1 for real heads, however fast the aircraft are simulated."""
        self._state = state
        self._radio = radio
        self._send_batch = send_batch
        self._send_report = send_report
        self._send_power = send_power
        self._connect_to_ground = connect_to_ground
        self._key = key
        self._radio_speedup = radio_speedup
        self._stale_s = stale_s
        self._least_rate_bps = radio.rate_at_bps(radio.threshold_dbm)

        self._time = GroundTime()
        self._datagrams = HeadDatagrams(transport, key, self._least_rate_bps, radio_speedup)
        self._streams = HeadStreams(transport, key)
        self._waker = Waker(radio, wake_radio or NoWakeRadio(), radio_speedup)
        self._report_timer = ReportTimer(speedup)
        self._assigned = StoredAssignment(state / "collector.json", writer)
        self._use(Outbox(state))

        self._flight: str | None = None
        self._sessions: dict[str, HeadSession] = {}
        # The heads whose gates are open, and when the gate last said so.
        self._links: dict[str, HeadLink] = {}
        self._links_heard_s = -math.inf
        self._receipts_awaited_until_s = math.inf
        self._has_just_committed = False
        self._plan_warning = ""
        if self._assigned.assignment:
            self._waker.assign(self._assigned.assignment)
            self._adopt(self._assigned.assignment)

    def _use(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._committer = Committer(outbox)
        self._forwarder = Forwarder(
            outbox, self._send_batch, self._connect_to_ground, self._key, self._time
        )

    @property
    def pause_s(self) -> float:
        """How long the next tick may wait, if nothing arrives."""
        if self._has_just_committed:
            return 0
        if self._datagrams.is_waiting:
            return _BUSY_PAUSE_S
        if self._streams.is_connected or self._forwarder.is_streaming:
            # Their sockets wake it.
            return _IDLE_PAUSE_S
        if self._outbox.undelivered or self._report_timer.has_progressed:
            return _BUSY_PAUSE_S
        return _IDLE_PAUSE_S

    def on_assignment(self, assignment: Assignment) -> None:
        self._waker.assign(assignment)
        if self._assigned.take(assignment):
            self._adopt(assignment)

    def _adopt(self, assignment: Assignment) -> None:
        self._committer.commit_all()
        if assignment.site and assignment.site.id != self._outbox.site:
            self._forwarder.close()
            self._outbox.close()
            places = {head.id: head.position for head in assignment.heads}
            self._use(Outbox(self._state, assignment.site, places))
            self._flight = None
        if assignment.flight != self._flight:
            self._flight = assignment.flight
            self._sessions = {}
            self._committer = Committer(self._outbox)
            self._links = {}
        for head in assignment.heads:
            self._assign_head(assignment, head)
        self._forwarder.assign(assignment.flight, assignment.uav.id, self._assigned.heads)
        self._receipts_awaited_until_s = math.inf
        self._report_timer.note_news()
        self._plan_warning = "; ".join(self._misfits(assignment))

    def _misfits(self, assignment: Assignment) -> Iterator[str]:
        """How this companion differs from the one that the plan counts on."""
        planned_bytes = sum(head.data_bytes for head in assignment.heads)
        if not self._outbox.has_room_for(planned_bytes):
            yield (
                f"its disk cannot hold the {size(planned_bytes)} that are planned, so it can "
                "collect only as fast as it delivers"
            )
        if assignment.radio_digest not in (None, self._radio.onboard_digest()):
            yield (
                "its scenario has other radio settings than the plan, so it may miss heads at "
                "their stops: deploy this plan.json to its companion"
            )

    def _assign_head(self, assignment: Assignment, head: Head) -> None:
        if head.id not in self._sessions:
            self._sessions[head.id] = HeadSession(
                self._outbox,
                assignment.flight,
                assignment.uav.id,
                head,
                self._time,
                speedup=self._radio_speedup,
                may_stream=self._radio.best_rate_bps >= STREAMS_FROM_BPS,
            )
        newest_bytes = 0
        if assignment.newest_first:
            newest_bytes = max(head.data_bytes, round(_NEWEST_S * self._least_rate_bps / 8))
        self._sessions[head.id].assign(head, newest_bytes)

    def on_link(self, now_s: float, report: LinkReport) -> None:
        self._links_heard_s = now_s
        self._links = {head_id: link for head_id, link in report.heads.items() if link.open}

    def on_uav_report(self, now_s: float, report: UavReport) -> None:
        if not self._waker.has_heads:
            return
        sessions = [self._sessions[head_id] for head_id in self._assigned.heads]
        left_bytes = {each.head.id: each.left_bytes for each in sessions if each.is_wanted}
        answering = [
            each.head.id for each in sessions if self._is_open(each) and not each.is_silent
        ]
        self._waker.follow(now_s, report, left_bytes, answering)

    def on_receipt(self, now_s: float, receipt: Receipt) -> None:
        undelivered_bytes = self._outbox.undelivered_bytes
        had_ground_time = self._time.ground_ms() is not None
        self._forwarder.on_receipt(now_s, receipt)
        self._note_delivery_since(undelivered_bytes)
        if not had_ground_time and self._time.ground_ms():
            for session in self._sessions.values():
                session.note_ground_time()
                self._committer.note_answer(session)

    def _note_delivery_since(self, undelivered_bytes: int) -> None:
        if self._outbox.undelivered_bytes != undelivered_bytes:
            self._report_timer.note_progress()
            # What has been delivered can make room.
            self._committer.retry_now()

    def tick(self, now_s: float) -> None:
        """What may wait for the disk comes last, so that no head is asked by a stale clock."""
        if now_s - self._links_heard_s > self._stale_s:
            self._links = {}
        self._receipts_awaited_until_s = min(
            self._receipts_awaited_until_s, now_s + _RECEIPTS_WAIT_S
        )
        self._assigned.log_if_unsaved()
        opened = [self._sessions[id_] for id_ in self._links if id_ in self._assigned.heads]
        outcomes = self._outcomes(opened)
        self._exchange(now_s, opened)
        # A slow disk must not add to a silence that has begun already.
        self._report_if_due(now_s)

        undelivered_bytes = self._outbox.undelivered_bytes
        self._forwarder.tick(now_s)
        self._note_delivery_since(undelivered_bytes)
        self._has_just_committed = self._committer.commit(now_s, self._is_open)
        if self._has_just_committed:
            self._forwarder.note_new_parcel()
        if self._outcomes(opened) != outcomes:
            self._report_timer.note_news()
            self._report_if_due(now_s)

    def _outcomes(self, sessions: list[HeadSession]) -> tuple[str, list[tuple[bool, str]]]:
        """What the executor must hear of at once when it changes."""
        ends = [(session.progress.done, session.failure) for session in sessions]
        return self._committer.problem, ends

    def _exchange(self, now_s: float, opened: list[HeadSession]) -> None:
        """Take the heads' answers, and ask those in `opened` for more."""
        self._take_answers(now_s)
        self._share_link(opened)
        # Nothing is fetched that cannot be stored.
        asked = [] if self._committer.problem else opened
        self._datagrams.ask(now_s, self._with_receipts(now_s, asked))
        self._streams.ask(now_s, {session: self._rate_bps(session) for session in asked})

    def _take_answers(self, now_s: float) -> None:
        powers_dbm = {}
        for answer in chain(self._datagrams.answers(now_s), self._streams.answers(now_s)):
            session = answer.tag.session
            link = self._open_link(session)
            session.on_answer(now_s, answer, link)
            if link and answer.message:
                self._committer.note_answer(session)
                self._report_timer.note_progress()
            if link and answer.rx_dbm is not None:
                powers_dbm[session.head.id] = answer.rx_dbm
        for head_id, rx_dbm in powers_dbm.items():
            self._send_power(MeasuredPower(head=head_id, rx_dbm=rx_dbm))

    def _open_link(self, session: HeadSession) -> HeadLink | None:
        """None if its gate is shut, or it is no longer part of the assignment."""
        head_id = session.head.id
        if head_id not in self._assigned.heads or self._sessions[head_id] is not session:
            return None
        return self._links.get(head_id)

    def _is_open(self, session: HeadSession) -> bool:
        return self._open_link(session) is not None

    def _rate_bps(self, session: HeadSession) -> float:
        return self._radio.rate_at_bps(self._links[session.head.id].rx_dbm)

    def _share_link(self, opened: list[HeadSession]) -> None:
        contending = set()
        if any(session.wants_share for session in opened):
            contending = set(opened)
        for session in self._sessions.values():
            session.give_way(session in contending)

    def _with_receipts(
        self, now_s: float, sessions: list[HeadSession]
    ) -> dict[HeadSession, tuple[bytes, ...]]:
        """Each with its receipts. One whose receipts may be on their way is left out."""
        found = {}
        for session in sessions:
            receipts = self._forwarder.receipts_of(session.head.id)
            if receipts is not None:
                found[session] = receipts
            elif now_s >= self._receipts_awaited_until_s:
                found[session] = ()
        return found

    def report(self) -> PickupReport:
        problem = self._committer.problem
        undelivered = self._outbox.undelivered
        heads = {}
        for head_id, session in self._sessions.items():
            is_on_board = head_id in undelivered
            is_listed = is_on_board or head_id in self._assigned.heads
            is_held_up = bool(problem) and head_id in self._links
            if is_listed and (session.has_answered or is_held_up):
                heads[head_id] = session.state(problem, is_on_board=is_on_board)
        return PickupReport(
            flight=self._flight,
            heads=heads,
            undelivered=sum(undelivered.values()),
            problem=problem,
            undelivered_bytes=self._outbox.undelivered_bytes,
            warning=self._waker.problem or self._forwarder.warning or self._plan_warning,
        )

    def _report_if_due(self, now_s: float) -> None:
        if self._report_timer.is_due(now_s, len(self._sessions)):
            self._report_timer.note_sent(now_s)
            self._send_report(self.report())

    def close(self) -> None:
        self._committer.commit_all()
        self._streams.close()
        self._forwarder.close()
        self._outbox.close()

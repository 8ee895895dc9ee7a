"""What operators see of each UAV."""

from collections.abc import Sequence

from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.pads import PadKeeper
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.takeoffs import TakeoffRules
from uavwsn.fleet.manager.terrain_reader import TerrainReader
from uavwsn.fleet.manager.traffic_watch import TrafficWatch
from uavwsn.fleet.manager.uav_commands import orders_open_to
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.windows import WindowWatch
from uavwsn.model.document import Waypoint
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.status import HeadState, HeadStatus, TrackPoint, UavStatus
from uavwsn.wording import distance


class UavStatuses:
    """Has no state of its own."""

    def __init__(
        self,
        schedule: Schedule,
        ledger: HeadLedger,
        takeoffs: TakeoffRules,
        traffic: TrafficWatch,
        pads: PadKeeper,
        terrain: TerrainReader,
        windows: WindowWatch,
    ) -> None:
        self._schedule = schedule
        self._ledger = ledger
        self._takeoffs = takeoffs
        self._traffic = traffic
        self._pads = pads
        self._terrain = terrain
        self._windows = windows

    def status(self, record: UavRecord, heads: Sequence[HeadStatus]) -> UavStatus:
        contact = record.contact
        report = contact.report
        live = record.live_report
        next_heads = self._next_heads(record)
        own_states = [head.state for head in heads if head.uav == record.id]
        heads_left = own_states.count(HeadState.ASSIGNED)
        position = record.position
        waiting_for = self._waiting_for(record)
        return UavStatus(
            id=record.id,
            state=_shown_state(record),
            airborne=live.airborne if live else record.duty.is_aloft,
            reason=self._reason(record),
            waiting_for=waiting_for,
            offers=self._offers(record, waiting_for),
            autopilot=report.autopilot if report else None,
            position=position,
            above_ground_m=self._above_ground_m(record.id, position),
            battery=report.battery if report else None,
            sorties=self._sorties_ahead(record),
            next_heads=next_heads,
            rx_dbm=_rx_dbm(record, next_heads),
            heads_done=len(own_states) - heads_left,
            heads_left=heads_left,
            message_age_s=round(record.silent_s, 1) if report else None,
            undelivered_bytes=contact.pickup.undelivered_bytes,
        )

    def track_point(self, record: UavRecord, time_s: float) -> TrackPoint | None:
        """Where the UAV is, if it is heard to be in the air."""
        live = record.live_report
        position = record.contact.position
        if live is None or not live.airborne or position is None or record.duty.is_overdue:
            return None
        next_heads = self._next_heads(record)
        return TrackPoint(
            time_s=time_s,
            position=position,
            head=next_heads[0] if next_heads else None,
            rx_dbm=_rx_dbm(record, next_heads),
        )

    def _above_ground_m(self, uav_id: str, position: Waypoint | None) -> float | None:
        ground_m = self._terrain.ground_m(position[:2]) if position else None
        if position is None or ground_m is None:
            return None
        # Less is an error of the model or the altimeter.
        return max(round(self._schedule.uavs[uav_id].ground_m + position[2] - ground_m, 1), 0)

    def _sorties_ahead(self, record: UavRecord) -> tuple[str, ...]:
        queue = self._schedule.queue(record.id)
        if record.duty.is_set_aside:
            # Of a route that it has left, no more is flown. One without stops is its way home.
            queue = [s for s in queue if self._ledger.heads_left(s) or not s.stops]
        return tuple(sortie.id for sortie in queue)

    def _next_heads(self, record: UavRecord) -> tuple[str, ...]:
        """The heads of the first stop that has any left."""
        sortie = self._schedule.sortie(record.id)
        if sortie is None:
            return ()
        heads_left = set(self._ledger.heads_left(sortie))
        for stop in sortie.stops:
            head_ids = tuple(head_id for head_id in stop.heads if head_id in heads_left)
            if head_ids:
                return head_ids
        return ()

    def _reason(self, record: UavRecord) -> str:
        reasons = [record.duty.reason]
        if record.duty.is_stranded:
            reasons.append(self._where_stranded(record))
        live = record.live_report
        if live and not _is_out_of_date(live, record):
            reasons.append(live.reason)
        # One that has a sortie says so itself.
        if self._pads.needs_set_pad(record) and not (live and _is_checking_itself(live)):
            reasons.append(f"it stands {distance(self._pads.off_pad_m(record))} from its pad")
        reasons.append(self._pads.refusal(record.id))
        reasons.append(self._windows.reason(record))
        if blocker := self._traffic.clearances.wait.get(record.id):
            reasons.append(f"waiting for {blocker} to clear")
        return "; ".join(dict.fromkeys(reason for reason in reasons if reason))

    def _where_stranded(self, record: UavRecord) -> str:
        remedy = "fetch it, and switch it on at its pad"
        if record.position is None:
            return remedy
        away_m = distance_m(record.position[:2], self._schedule.uavs[record.id].pad)
        return f"it is {distance(away_m)} from its pad: {remedy}"

    def _offers(self, record: UavRecord, waiting_for: str | None) -> tuple[str, ...]:
        duty = record.duty
        if duty.is_aloft:
            return tuple(orders_open_to(record))
        if duty.is_stranded:
            return ("set_pad",) if self._pads.off_pad_m(record) else ()
        offers = [waiting_for] if waiting_for else []
        if duty.is_set_aside and not duty.is_piloted:
            offers.append("add_uav")
        elif record.live_report is None:
            # It may be in the air, on a flight of which we have not heard.
            offers += orders_open_to(record)
        return tuple(dict.fromkeys(offers))

    def _waiting_for(self, record: UavRecord) -> str | None:
        if record.duty.paused:
            return "resume"
        if self._pads.needs_set_pad(record):
            return "set_pad"
        return self._takeoffs.step_awaited(record)


def _shown_state(record: UavRecord) -> UavState:
    if record.duty.is_stranded:
        return UavState.STRANDED
    if record.duty.is_overdue:
        return UavState.LOST
    live = record.live_report
    if live is None:
        return UavState.OFFLINE
    if live.state == UavState.NOT_READY and _is_out_of_date(live, record):
        return UavState.IDLE
    return live.state


def _is_out_of_date(report: UavReport, record: UavRecord) -> bool:
    """Whether a report's reason is history."""
    # The crew must know why the autopilot refused, until they bring it in.
    if report.state == UavState.NOT_READY and record.duty.is_set_aside:
        return False
    return _tells_of_last_landing(report)


def _tells_of_last_landing(report: UavReport) -> bool:
    """Until its next sortie, an executor repeats how the last one ended, true or not by now."""
    if report.airborne or not report.flown:
        return False
    is_between_sorties = report.state in (UavState.LANDED, UavState.NOT_READY)
    return is_between_sorties and report.reason == report.flown[-1].reason


def _is_checking_itself(report: UavReport) -> bool:
    return report.state == UavState.NOT_READY and not _tells_of_last_landing(report)


def _rx_dbm(record: UavRecord, next_heads: tuple[str, ...]) -> float | None:
    """The power that it receives from the head that it is flying to or serving."""
    if not next_heads or record.live_report is None:
        return None
    link = record.contact.link.heads.get(next_heads[0])
    return link.rx_dbm if link else None

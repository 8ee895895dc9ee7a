"""Noticing each landing, whether or not the UAV remembers it, and what follows from one."""

from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.pickups import PickupWatch
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.model.flight import FlownSortie, Outcome, UavReport, UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M

# Once or twice may be the wind. A UAV that was sent up again each time would fly for ever.
_MOST_LANDINGS_WITHOUT_HEAD = 3
# The outcomes after which a UAV is set aside, in words.
_MISHAPS: dict[Outcome, str] = {
    "refused": "refused to take off",
    "landed_away": "came down in the field",
    "taken_over": "landed under its pilot or a failsafe",
}


class LandingWatch:
    """Has no state of its own."""

    def __init__(
        self,
        flight: str,
        schedule: Schedule,
        ledger: HeadLedger,
        pickups: PickupWatch,
        recorder: FlightRecorder,
    ) -> None:
        self._flight = flight
        self._schedule = schedule
        self._ledger = ledger
        self._pickups = pickups
        self._recorder = recorder

    def expect_landing(self, record: UavRecord, report: UavReport) -> None:
        """Remember what the UAV flies, in case its executor does not when it lands."""
        # An executor that has lost its state cannot say whether it flew when it was cleared to.
        has_lost_state = record.duty.is_aloft and not report.serial
        if has_lost_state and record.logbook.sorties_in_air is None:
            sortie = self._schedule.sortie(record.id)
            record.seen_flying(sortie.id if sortie and not record.duty.is_piloted else None)
        elif report.airborne and report.state != UavState.CONNECTING:
            record.seen_flying(report.sortie_id if report.flight == self._flight else None)

    def note_reported_landings(self, record: UavRecord, report: UavReport) -> None:
        """New ones are known by their content, since a spare airframe counts from the start."""
        for flown in report.flown:
            if flown not in record.logbook.flown:
                self._note_landing(record, flown)

    def note_on_ground(self, record: UavRecord, report: UavReport) -> None:
        pad = self._schedule.uavs[record.id].pad
        off_pad_m = distance_m(report.position[:2], pad) if report.position else 0
        sortie_ids = record.logbook.sorties_in_air
        if sortie_ids is not None:
            self._note_landing(record, _forgotten_landing(record, sortie_ids, off_pad_m))
        record.seen_on_ground()
        if report.position and off_pad_m <= NEAR_PAD_M:
            record.seen_on_pad()

    def _note_landing(self, record: UavRecord, flown: FlownSortie) -> None:
        awaited_head = record.awaited_head
        record.landed(flown)
        # A sortie that was to begin in the air cannot begin now.
        self._schedule.close(
            sortie
            for sortie in self._schedule.queue(record.id)
            if sortie.id in flown.sortie_ids or sortie.starts_airborne
        )
        is_mishap = flown.outcome in _MISHAPS
        if is_mishap:
            self._note_mishap(record, flown)
        else:
            self._recorder.note(f"{record.id} landed after {flown.duration_s:.0f} s")
        if flown.unfit:
            reason = f"to be looked at, since {flown.reason}"
            self._recorder.note(f"{record.id} is set aside, {reason}", "error")
            record.found_unfit(reason)
        if not is_mishap:
            self._check_heads_reached(record, awaited_head)
        if record.duty.is_set_aside:
            self._ledger.free_heads_of(record.id)

    def _note_mishap(self, record: UavRecord, flown: FlownSortie) -> None:
        mishap = _MISHAPS[flown.outcome]
        self._recorder.note(f"{record.id} {mishap}: {flown.reason}".rstrip(": "), "warning")
        if flown.outcome == "landed_away":
            record.came_down_away(mishap)
        else:
            record.set_aside(mishap)

    def _check_heads_reached(self, record: UavRecord, awaited_head: str | None) -> None:
        """Set aside a UAV that keeps landing without having reached a head."""
        is_excused = record.logbook.reached_a_head or record.duty.is_set_aside
        if awaited_head and not is_excused and not self._ledger.carrier(awaited_head):
            # It did reach the head whose search took all its battery.
            reason = "it gave nothing for as long as the battery lasted"
            self._pickups.note_miss(record, awaited_head, reason)
        record.came_back()
        landings = record.logbook.landings_without_head
        if landings >= _MOST_LANDINGS_WITHOUT_HEAD and not record.duty.is_set_aside:
            reason = f"came back {landings} times without reaching a head"
            self._recorder.note(f"{record.id} {reason}", "error")
            record.set_aside(reason)


def _forgotten_landing(
    record: UavRecord, sortie_ids: tuple[str, ...], off_pad_m: float
) -> FlownSortie:
    """What can be said of a sortie that we saw, and of which the executor knows nothing."""
    outcome: Outcome = "taken_over" if record.duty.is_piloted else "returned"
    reason = "its companion has no record of the flight"
    if off_pad_m > NEAR_PAD_M:
        outcome = "landed_away"
        reason += f", and it stands {off_pad_m:.0f} m from its pad"
    return FlownSortie(
        sortie_ids=sortie_ids,
        duration_s=record.airborne_s,
        length_m=0,
        outcome=outcome,
        reason=reason,
    )

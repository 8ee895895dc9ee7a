"""All that the fleet manager knows of one UAV, and how each event changes that."""

from dataclasses import replace

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.contact import Contact
from uavwsn.fleet.manager.duty import (
    RECALLED,
    TAKEN_OVER,
    TOLD_TO_LAND,
    Controller,
    Duty,
    Location,
    StandingOrder,
)
from uavwsn.fleet.manager.progress import Logbook, UavProgress
from uavwsn.fleet.manager.twins import TwinDetector
from uavwsn.fleet.timing import CLEARANCE_TRAVEL_S
from uavwsn.model.document import Waypoint
from uavwsn.model.flight import Brief, FlownSortie, UavReport
from uavwsn.model.pickup import LinkReport, PickupReport

# The orders that only `add_uav` ends.
_UNTIL_ADDED = (StandingOrder.RETURN, StandingOrder.LAND)


class UavRecord:
    """Its duty and its logbook are stored. A restart of the fleet manager forgets the rest."""

    def __init__(
        self, uav_id: str, stored: UavProgress, clock: FlightClock, offline_after_s: float
    ) -> None:
        self._id = uav_id
        self._clock = clock
        self._offline_after_s = offline_after_s
        self._duty = stored.duty
        self._logbook = stored.logbook
        self._contact = Contact(heard_s=clock.now_s)
        self._twins = TwinDetector()
        self._is_started = False
        self._cleared_s: float | None = None
        self._airborne_s = 0.0
        self._awaited_head: str | None = None

    # Queries

    @property
    def id(self) -> str:
        return self._id

    @property
    def duty(self) -> Duty:
        return self._duty

    @property
    def logbook(self) -> Logbook:
        return self._logbook

    @property
    def contact(self) -> Contact:
        return self._contact

    @property
    def silent_s(self) -> float:
        """Real seconds since its last report."""
        return self._clock.now_s - self._contact.heard_s

    @property
    def is_silent(self) -> bool:
        return self.silent_s > self._offline_after_s

    @property
    def live_report(self) -> UavReport | None:
        """Its newest report, or None if it is offline."""
        return None if self.is_silent else self._contact.report

    @property
    def why_not_ready(self) -> str:
        report = self.live_report
        if report is None:
            return "no contact"
        return report.reason or report.state

    @property
    def has_twin(self) -> bool:
        return self._twins.has_twin(self._clock.now_s)

    @property
    def is_started(self) -> bool:
        """Whether it has the operator's start, which is good for one takeoff."""
        return self._is_started

    @property
    def is_launching(self) -> bool:
        """Whether a clearance to take off may still be on its way to it."""
        if self._cleared_s is None:
            return False
        return self._clock.now_s - self._cleared_s < CLEARANCE_TRAVEL_S

    @property
    def needs_battery(self) -> bool:
        return self._logbook.landed_s is not None

    @property
    def position(self) -> Waypoint | None:
        """Where it was last known to be. That of a stranded one outlasts a restart."""
        if self._contact.position is None and self._duty.is_stranded:
            return self._logbook.came_down_at
        return self._contact.position

    @property
    def airborne_s(self) -> float:
        """The last flying time that it reported since its last landing."""
        return self._airborne_s

    @property
    def awaited_head(self) -> str | None:
        """The head that it last waited for since its takeoff."""
        return self._awaited_head

    def believes(self, report: UavReport) -> bool:
        """Whether a report whose sender has just been heard is this UAV's, and not its twin's."""
        return self._twins.counts(report)

    # What it says

    def heard_sender(self, report: UavReport) -> None:
        self._twins.hear(self._clock.now_s, report)

    def heard_report(self, report: UavReport) -> None:
        self._contact = self._contact.with_report(self._clock.now_s, report)
        if report.airborne_s:
            self._airborne_s = report.airborne_s

    def heard_brief(self, brief: Brief) -> None:
        """Take the parts of a brief that are neither its report nor its pickups."""
        self._contact = replace(self._contact, link=brief.link, heads_ahead=brief.heads_ahead)

    def heard_link(self, link: LinkReport) -> None:
        self._contact = replace(self._contact, link=link)

    def heard_pickup(self, pickup: PickupReport) -> None:
        self._contact = replace(self._contact, pickup=pickup)

    # Where it is

    def cleared_for_takeoff(self) -> None:
        self._cleared_s = self._clock.now_s
        self.left_ground()

    def left_ground(self) -> None:
        if self._duty.is_aloft:
            return
        if self._duty.is_stranded:
            # We clear no takeoff from the field.
            self._change_duty(controller=Controller.PILOT)
        if self._duty.order == StandingOrder.AWAIT_PAD:
            self._change_duty(order=StandingOrder.RETURN)
        self._change_duty(location=Location.IN_AIR)

    def seen_flying(self, sortie_id: str | None) -> None:
        """From now on a landing is expected. `sortie_id` is None if it flies none of ours."""
        sortie_ids = self._logbook.sorties_in_air or ()
        if sortie_id and sortie_id not in sortie_ids:
            sortie_ids = (*sortie_ids, sortie_id)
        self._change_logbook(sorties_in_air=sortie_ids)

    def turned_back(self) -> None:
        if self._duty.location == Location.IN_AIR:
            self._change_duty(location=Location.HOMEBOUND)

    def became_overdue(self) -> None:
        self._change_duty(location=Location.OVERDUE)
        self._end_takeover_without_hand_back()

    def back_in_contact(self) -> None:
        """Its heads went to others when it became overdue, so it has only its way home left."""
        if self._duty.is_overdue:
            self._change_duty(location=Location.HOMEBOUND)

    def seen_on_ground(self) -> None:
        if self._duty.is_aloft:
            self._change_duty(location=Location.ON_GROUND)
        self._end_takeover_without_hand_back()
        self._end_order_to_land()

    def seen_on_pad(self) -> None:
        if self._duty.is_stranded:
            self._change_duty(location=Location.ON_GROUND)

    def landed(self, flown: FlownSortie) -> None:
        self.seen_on_ground()
        has_used_battery = flown.outcome != "refused"
        self._change_logbook(
            flown=(*self._logbook.flown, flown),
            landed_s=self._clock.now_s if has_used_battery else None,
            sorties_in_air=None,
        )
        self._cleared_s = None
        self._airborne_s = 0.0
        self._awaited_head = None

    def came_down_away(self, reason: str) -> None:
        self._change_duty(location=Location.STRANDED)
        self._change_logbook(came_down_at=self._contact.position)
        self._give_order(StandingOrder.RETURN, reason)

    # Who controls it

    def taken_over(self) -> None:
        if not self._duty.is_aloft:
            self.set_aside(TAKEN_OVER)
            return
        self._change_duty(controller=Controller.PILOT)
        if self._duty.order == StandingOrder.LAND:
            # The pilot has overruled that landing, and may hand it back over any ground.
            self._give_order(StandingOrder.RETURN, RECALLED)

    def handed_back(self) -> None:
        self._change_duty(controller=Controller.FLEET_MANAGER, location=Location.IN_AIR)

    def _end_takeover_without_hand_back(self) -> None:
        if self._duty.is_piloted:
            self._change_duty(controller=Controller.FLEET_MANAGER)
            self._give_order(StandingOrder.RETURN, TAKEN_OVER)

    # Its order

    def started(self) -> None:
        self._is_started = True

    def start_lapsed(self) -> None:
        self._is_started = False

    def paused(self) -> None:
        self._change_duty(paused=True)

    def resumed(self) -> None:
        self._change_duty(paused=False)

    def recalled(self) -> None:
        self.resumed()
        self._end_order_to_land()
        self.set_aside(RECALLED)

    def told_to_land(self) -> None:
        self.resumed()
        duty = self._duty
        # The operator still needs to know why one that stands on the ground was set aside.
        keeps_reason = not duty.is_aloft and duty.order in _UNTIL_ADDED
        self._give_order(StandingOrder.LAND, duty.order_reason if keeps_reason else TOLD_TO_LAND)

    def set_aside(self, reason: str) -> None:
        """Have it come home and stay down. An earlier order that keeps it down stands."""
        if self._duty.order not in _UNTIL_ADDED:
            self._give_order(StandingOrder.RETURN, reason)

    def found_unfit(self, reason: str) -> None:
        """It landed, and had not flown as it should. That matters more than any earlier reason."""
        self._give_order(StandingOrder.RETURN, reason)

    def did_not_get_ready(self, reason: str) -> None:
        if self._duty.order == StandingOrder.WORK:
            self._give_order(StandingOrder.AWAIT_PAD, reason)

    def given_pad(self) -> None:
        if self._duty.order == StandingOrder.AWAIT_PAD:
            self._give_order(StandingOrder.WORK, "")

    def brought_in(self) -> None:
        self._give_order(StandingOrder.WORK, "")
        self._change_logbook(landings_without_head=0)
        # One in the air is coming home from its recall.
        self.turned_back()

    def _end_order_to_land(self) -> None:
        if self._duty.order == StandingOrder.LAND:
            self._change_duty(order=StandingOrder.RETURN)

    def _give_order(self, order: StandingOrder, reason: str) -> None:
        self._change_duty(order=order, order_reason=reason)
        self._is_started = False

    # Its work

    def waited_for(self, head_id: str) -> None:
        self._awaited_head = head_id

    def reached_head(self) -> None:
        self._change_logbook(reached_a_head=True)

    def came_back(self) -> None:
        """Count the landings in a row before which it reached no head."""
        logbook = self._logbook
        count = 0 if logbook.reached_a_head else logbook.landings_without_head + 1
        self._change_logbook(landings_without_head=count, reached_a_head=False)

    def battery_swapped(self) -> None:
        self._change_logbook(landed_s=None)

    def clock_was_set(self, by_s: float) -> None:
        landed_s = self._logbook.landed_s
        if landed_s is not None:
            self._change_logbook(landed_s=min(landed_s + by_s, self._clock.now_s))

    def _change_duty(self, **changes: object) -> None:
        self._duty = self._duty.model_copy(update=changes)

    def _change_logbook(self, **changes: object) -> None:
        self._logbook = self._logbook.model_copy(update=changes)

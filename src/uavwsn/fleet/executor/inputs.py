"""The newest messages from the ground station, the link budget and the data collector."""

import math
from typing import NamedTuple

from uavwsn.fleet import timing
from uavwsn.fleet.executor.onboard_state import OnboardState, brings_new_sortie
from uavwsn.model.flight import Action, Assignment, LostLink, Orders
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.plan import Stop

# For orders that name no crossing ahead.
_NO_WAIT = LostLink(clear_m=1e9, wait_s=0)
# The collector and the link budget report several times a second.
_NODE_SILENT_S = 3.0
# By then the collector has heard of a new sortie too, and has forgotten its failures.
_COLLECTOR_INFORMED_S = 1.0


class _Flown(NamedTuple):
    """How long and how far the UAV has flown on this sortie."""

    time_s: float
    length_m: float


class ExecutorInputs:
    def __init__(self, onboard: OnboardState) -> None:
        self._onboard = onboard
        self.now_s = 0.0
        self.pickup = PickupReport()
        self.link = LinkReport()
        self._heard_s: dict[str, float] = {}
        # Stamped by the next tick, since only ticks know the time.
        self._just_heard: set[str] = set()
        stored = onboard.stored
        self._head_ids = _head_ids(stored.assignment)
        self._flown_at_last_orders = self._flown
        # Into the sortie: when it stopped for want of orders.
        self._stopped_s: float | None = None
        last = stored.orders or stored.assignment
        self._station = last.station if last else ""
        if stored.active:
            # A restart in the air must not hand the aircraft to whoever speaks first.
            self._just_heard.update(("station", "orders"))

    def tick(self, now_s: float) -> None:
        self.now_s = now_s
        while self._just_heard:
            self._heard_s[self._just_heard.pop()] = now_s
        if self._stopped_s is None and self._has_run_out_of_orders:
            self._stopped_s = self._flown.time_s

    def on_assignment(self, new: Assignment) -> None:
        old = self._onboard.stored.assignment
        if (old and new.serial <= old.serial) or not self._would_obey(new.station):
            return
        self._hear_station(new.station)
        if old and new.flight != old.flight:
            self.pickup = PickupReport()
        elif brings_new_sortie(old, new):
            self._just_heard.add("sortie")
        self._head_ids = _head_ids(new)
        self._onboard.take_assignment(new)

    def on_orders(self, new: Orders) -> None:
        old = self._onboard.stored.orders
        if (old and new.serial < old.serial) or not self._would_obey(new.station):
            return
        self._hear_station(new.station)
        self._just_heard.add("orders")
        self._flown_at_last_orders = self._flown
        self._stopped_s = None
        self._onboard.take_orders(new)

    def on_pickup(self, report: PickupReport) -> None:
        stored = self._onboard.stored
        if stored.assignment is None or report.flight != stored.assignment.flight:
            return
        self.pickup = report
        self._just_heard.add("pickup")
        failures_count = stored.active and self._age_s("sortie") > _COLLECTOR_INFORMED_S
        for head_id, pickup in report.heads.items():
            if pickup.state == "done":
                self._onboard.note_collected(head_id)
            elif pickup.state == "failed" and failures_count and head_id in self._head_ids:
                self._onboard.give_up_head(head_id, pickup.reason or "the pickup failed")

    def on_link(self, report: LinkReport) -> None:
        self.link = report
        self._just_heard.add("link")

    @property
    def station(self) -> str:
        """The ground station that is obeyed. Empty while any would be."""
        return self._station if self._age_s("station") <= timing.STATION_LAPSES_S else ""

    @property
    def action(self) -> Action:
        """What was ordered, or what those orders said to do if no more came."""
        orders = self._onboard.stored.orders
        if orders is None:
            return "fly"
        if self.waits_for_orders:
            return "give_way"
        if orders.action == "give_way" and self._has_run_out_of_orders:
            return "fly"
        return orders.action

    @property
    def waits_for_orders(self) -> bool:
        """Whether it gives way only because the ground station has fallen silent."""
        if not self._has_run_out_of_orders:
            return False
        waited_s = 0.0 if self._stopped_s is None else self._flown.time_s - self._stopped_s
        return waited_s < self._lost_link.wait_s or self._age_s("orders") < timing.ORDERS_STALE_S

    def clears(self, token: str) -> bool:
        """Whether the ground station says, now, that this takeoff may begin."""
        orders = self._onboard.stored.orders
        assignment = self._onboard.stored.assignment
        if orders is None or assignment is None or orders.flight != assignment.flight:
            return False
        is_fresh = self._age_s("orders") < timing.ORDERS_STALE_S
        return is_fresh and orders.action == "fly" and orders.launch == token

    def pending(self, stop: Stop) -> list[str]:
        """The heads of a stop that are still worth waiting for."""
        return [head_id for head_id in stop.heads if self._is_pending(head_id)]

    @property
    def fresh_pickup(self) -> PickupReport | None:
        return self.pickup if self._age_s("pickup") <= _NODE_SILENT_S else None

    def is_open(self, head_id: str) -> bool:
        link = self.link.heads.get(head_id)
        return link is not None and link.open

    def rx_dbm(self, head_id: str) -> float | None:
        link = self.link.heads.get(head_id)
        return link.rx_dbm if link else None

    def received_bytes(self, head_id: str) -> int:
        pickup = self.pickup.heads.get(head_id)
        return pickup.received_bytes if pickup else 0

    def yields(self, head_id: str) -> bool:
        """Whether the collector holds this head back, so that others get their turn."""
        pickup = self.pickup.heads.get(head_id)
        return pickup is not None and pickup.yields and not self.onboard_fault

    @property
    def onboard_fault(self) -> str:
        """The fault on board that stops every pickup, or an empty string."""
        if self._age_s("pickup") > _NODE_SILENT_S:
            return "the data collector is silent"
        if self._age_s("link") > _NODE_SILENT_S:
            return "the link budget is silent"
        return self.pickup.problem

    def _would_obey(self, station: str) -> bool:
        return station == self._station or self._age_s("station") > timing.STATION_LAPSES_S

    def _hear_station(self, station: str) -> None:
        self._station = station
        self._just_heard.add("station")

    @property
    def _has_run_out_of_orders(self) -> bool:
        """Whether orders have stopped coming, and it has flown as far as the last ones allow."""
        orders = self._onboard.stored.orders
        if orders is None or orders.action in ("pause", "land"):
            return False
        unordered_s = self._flown.time_s - self._flown_at_last_orders.time_s
        if unordered_s <= timing.ORDERS_MISSED_S:
            return False
        if self._age_s("orders") < timing.ORDERS_MISSED_REAL_S:
            return False
        unordered_m = self._flown.length_m - self._flown_at_last_orders.length_m
        return orders.action == "give_way" or unordered_m >= self._lost_link.clear_m

    @property
    def _lost_link(self) -> LostLink:
        orders = self._onboard.stored.orders
        return orders.lost_link if orders and orders.lost_link else _NO_WAIT

    @property
    def _flown(self) -> _Flown:
        active = self._onboard.stored.active
        return _Flown(active.airborne_s, active.length_m) if active else _Flown(0, 0)

    def _is_pending(self, head_id: str) -> bool:
        stored = self._onboard.stored
        if head_id not in self._head_ids or head_id in stored.given_up or head_id in stored.put_off:
            return False
        pickup = self.pickup.heads.get(head_id)
        return pickup is None or pickup.state != "done"

    def _age_s(self, what: str) -> float:
        if what in self._just_heard:
            return 0
        return self.now_s - self._heard_s.get(what, -math.inf)


def _head_ids(assignment: Assignment | None) -> set[str]:
    return {head.id for head in assignment.heads} if assignment else set()

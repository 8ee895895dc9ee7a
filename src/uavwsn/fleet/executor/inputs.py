"""The newest messages from the ground station, the link budget and the data collector."""

import math

from uavwsn.fleet.executor.stored_state import StateStore
from uavwsn.model.flight import Action, Assignment, LostLink, Orders
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.plan import Stop

# Orders are missed after this long, both on the vehicle's clock and on the real one.
_MISSED_S, _REALLY_MISSED_S = 2.0, 1.0
_NO_WAIT = LostLink(clear_m=1e9, wait_s=0)
# Longer than a short outage, and shorter than it takes to get a second laptop going.
STATION_LAPSES_S = 30.0
_STALE_S = 3.0
_SPREADS_S = 1.0


class ExecutorInputs:
    def __init__(self, store: StateStore) -> None:
        self._store, self._stored = store, store.stored
        self.now_s = 0.0
        self.pickup = PickupReport()
        self.link = LinkReport()
        self._heard_s: dict[str, float] = {}
        # Stamped by the next tick, since only ticks know the time.
        self._just_heard: set[str] = set()
        assignment = self._stored.assignment
        self._heads = {head.id for head in assignment.heads} if assignment else set()
        # How long and how far it had flown when the last orders came, and when it began to wait.
        self._ordered_at, self._waiting_s = self._flown, math.inf
        last = self._stored.orders or assignment
        self._station = last.station if last else ""
        if self._stored.active:
            # A restart in the air must not hand the aircraft to whoever speaks first.
            self._just_heard |= {"station", "orders"}

    @property
    def station(self) -> str:
        """The ground station that is obeyed. Empty while any would be."""
        return self._station if self._age_s("station") <= STATION_LAPSES_S else ""

    def _obeys(self, station: str) -> bool:
        """Note who is speaking, and say whether to listen."""
        if station != self._station and self._age_s("station") <= STATION_LAPSES_S:
            return False
        self._station = station
        self._just_heard.add("station")
        return True

    def tick(self, now_s: float) -> None:
        self.now_s = now_s
        while self._just_heard:
            self._heard_s[self._just_heard.pop()] = now_s

    def on_assignment(self, new: Assignment) -> None:
        stored, old = self._stored, self._stored.assignment
        if (old and new.serial <= old.serial) or not self._obeys(new.station):
            return
        if old and new.flight != old.flight:
            stored.flown, stored.given_up, stored.put_off = (), {}, set()
            self.pickup = PickupReport()
            if stored.active:
                stored.active.sortie_ids = ()
        elif new.sortie and not (old and old.sortie and old.sortie.id == new.sortie.id):
            for head in new.sortie.head_ids:
                stored.given_up.pop(head, None)
            stored.put_off = set()
            self._just_heard.add("sortie")
        stored.assignment, self._heads = new, {head.id for head in new.heads}
        self._store.save()

    def on_orders(self, new: Orders) -> None:
        old = self._stored.orders
        if (old and new.serial < old.serial) or not self._obeys(new.station):
            return
        self._stored.orders = new
        self._just_heard.add("orders")
        self._ordered_at, self._waiting_s = self._flown, math.inf
        if new.action != (old.action if old else "fly") or (old and old.station != new.station):
            self._store.save()

    def on_pickup(self, report: PickupReport) -> None:
        assignment, given_up = self._stored.assignment, self._stored.given_up
        if assignment and report.flight == assignment.flight:
            self.pickup = report
            self._just_heard.add("pickup")
            # A new sortie makes the collector forget its failures, but it may hear of it later.
            counts = self._stored.active and self._age_s("sortie") > _SPREADS_S
            for head, pickup in report.heads.items():
                if pickup.state == "done":
                    given_up.pop(head, None)
                elif pickup.state == "failed" and counts and head in self._heads:
                    given_up.setdefault(head, pickup.reason or "the pickup failed")

    def on_link(self, report: LinkReport) -> None:
        self.link = report
        self._just_heard.add("link")

    @property
    def action(self) -> Action:
        orders = self._stored.orders
        if orders is None or orders.action in ("pause", "land"):
            return orders.action if orders else "fly"
        (flown_s, flown_m), lost_link = self._flown, orders.lost_link or _NO_WAIT
        missed = flown_s - self._ordered_at[0] > _MISSED_S
        if not missed or self._age_s("orders") < _REALLY_MISSED_S:
            return orders.action
        if orders.action == "give_way" or flown_m - self._ordered_at[1] >= lost_link.clear_m:
            self._waiting_s = min(self._waiting_s, flown_s)
            if flown_s - self._waiting_s < lost_link.wait_s or self._age_s("orders") < _STALE_S:
                return "give_way"
        return "fly" if orders.action == "give_way" else orders.action

    @property
    def waits_unordered(self) -> bool:
        """Whether it gives way only because the ground station has fallen silent."""
        return self.action == "give_way" and self._waiting_s < math.inf

    @property
    def _flown(self) -> tuple[float, float]:
        active = self._stored.active
        return (active.airborne_s, active.length_m) if active else (0, 0)

    def clears(self, token: str) -> bool:
        """Whether the ground station says, now, that this takeoff may begin."""
        orders, assignment = self._stored.orders, self._stored.assignment
        if not (orders and assignment) or orders.flight != assignment.flight:
            return False
        fresh = self._age_s("orders") < _STALE_S
        return fresh and orders.action == "fly" and orders.launch == token

    def pending(self, stop: Stop) -> list[str]:
        """The heads of a stop that are still worth waiting for."""
        heads, given_up = self.pickup.heads, self._stored.given_up
        return [
            head
            for head in stop.heads
            if head in self._heads
            and head not in given_up
            and head not in self._stored.put_off
            and (head not in heads or heads[head].state != "done")
        ]

    @property
    def fresh_pickup(self) -> PickupReport | None:
        return self.pickup if self._age_s("pickup") <= _STALE_S else None

    def is_open(self, head: str) -> bool:
        return head in self.link.heads and self.link.heads[head].open

    def rx_dbm(self, head: str) -> float | None:
        return self.link.heads[head].rx_dbm if head in self.link.heads else None

    def received_bytes(self, head: str) -> int:
        return self.pickup.heads[head].received_bytes if head in self.pickup.heads else 0

    def yields(self, head: str) -> bool:
        return (
            not self.onboard_fault and head in self.pickup.heads and self.pickup.heads[head].yields
        )

    @property
    def onboard_fault(self) -> str:
        """The fault on board that stops every pickup, or an empty string."""
        if self._age_s("pickup") > _STALE_S:
            return "the data collector is silent"
        if self._age_s("link") > _STALE_S:
            return "the link budget is silent"
        return self.pickup.problem

    def _age_s(self, what: str) -> float:
        return 0 if what in self._just_heard else self.now_s - self._heard_s.get(what, -math.inf)

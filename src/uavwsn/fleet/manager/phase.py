"""Whether the flight is waiting, under way or over, and whether it did the whole job."""

from collections.abc import Set

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.model.status import HeadState, Phase

_TO_VISIT = {HeadState.PENDING, HeadState.ASSIGNED}
_DONE = {HeadState.COLLECTED, HeadState.DROPPED}


class PhaseTracker:
    def __init__(
        self, clock: FlightClock, uavs: UavRecords, store: StoreView, delivery_timeout_s: float
    ) -> None:
        self._clock = clock
        self._uavs = uavs
        self._store = store
        self._delivery_timeout_s = delivery_timeout_s
        self._phase: Phase = "waiting"
        # The readings and the bytes that the store had at the last tick.
        self._delivered = (0, 0)
        # When a UAV last flew, or data last came.
        self._active_s = clock.now_s
        # Since when nothing has been left to do.
        self._idle_since_s: float | None = None
        # How long the flight had lasted when it came to be over.
        self._lasted_s: float | None = None

    @property
    def phase(self) -> Phase:
        return self._phase

    @property
    def is_over(self) -> bool:
        return self._phase in ("complete", "incomplete")

    @property
    def flown_s(self) -> float:
        """The flight's time, which stands still while it is over."""
        return self._clock.elapsed_s if self._lasted_s is None else self._lasted_s

    def tick(self, head_states: Set[HeadState], *, is_planning: bool) -> None:
        """`head_states` are the states that at least one head is in."""
        self._follow_deliveries()
        if is_planning or self._has_work(head_states):
            self._idle_since_s = None
        elif self._idle_since_s is None:
            self._idle_since_s = self._clock.now_s
        self._phase = self._judge(head_states)
        self._lasted_s = self.flown_s if self.is_over else None

    def _follow_deliveries(self) -> None:
        holdings = self._store.holdings
        received_bytes = sum(transfer.received_bytes for transfer in holdings.transfers.values())
        delivered = (holdings.readings, received_bytes)
        if self._uavs.any_flying or delivered != self._delivered:
            self._delivered = delivered
            self._active_s = self._clock.now_s

    def _still_waits_for_data(self) -> bool:
        return self._clock.now_s - self._active_s < self._delivery_timeout_s

    def _has_work(self, head_states: Set[HeadState]) -> bool:
        if self._uavs.any_flying or head_states & _TO_VISIT:
            return True
        is_delivering = HeadState.ON_BOARD in head_states or self._any_uav_has_data()
        return is_delivering and self._still_waits_for_data()

    def _any_uav_has_data(self) -> bool:
        pickups = (record.contact.pickup for record in self._uavs.values() if record.live_report)
        return any(pickup.undelivered or pickup.undelivered_bytes for pickup in pickups)

    def _judge(self, head_states: Set[HeadState]) -> Phase:
        under_way: Phase = "waiting" if self._clock.started_s is None else "flying"
        if self._idle_since_s is None:
            return under_way
        # Only what the store has said since then counts: it may have been replaced meanwhile.
        if self._store.as_of_s < self._idle_since_s:
            return under_way if self._still_waits_for_data() else "incomplete"
        if head_states <= _DONE and self._are_heads_emptied() and self._are_all_home():
            return "complete"
        return "incomplete"

    def _are_heads_emptied(self) -> bool:
        holdings = self._store.holdings
        return not any(
            transfer.left_bytes or transfer.unsent
            for head_id, transfer in holdings.transfers.items()
            if head_id in holdings.collected
        )

    def _are_all_home(self) -> bool:
        duties = (record.duty for record in self._uavs.values())
        return not any(duty.is_overdue or duty.is_stranded for duty in duties)

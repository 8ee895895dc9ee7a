"""The ledger of heads: what has happened to each in this flight, and so how it stands."""

from collections.abc import Iterable, Mapping

from uavwsn.fleet.manager.misses import Misses
from uavwsn.fleet.manager.progress import HeadProgress, Miss, PutOff
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.model.pickup import HeadTransfer, Holdings
from uavwsn.model.plan import Backlog, Sortie
from uavwsn.model.status import HeadState, HeadStatus

# A backlog goes to another UAV only if that would fetch less than this share of it again.
_FETCHED_AGAIN = 0.02
_NOT_ON_BOARD = Miss(uav="", reason="its data was no longer on board")


class HeadLedger:
    def __init__(
        self,
        stored: HeadProgress,
        schedule: Schedule,
        store: StoreView,
        uavs: UavRecords,
        tries_per_head: int,
    ) -> None:
        self._schedule = schedule
        self._store = store
        self._uavs = uavs
        self._withdrawn = dict(stored.withdrawn)
        self._on_board = dict(stored.on_board)
        self._backlogged = dict(stored.backlogged)
        self._dropped = stored.dropped
        self._misses = Misses(stored, uavs, tries_per_head)

    @property
    def stored(self) -> HeadProgress:
        return HeadProgress(
            withdrawn=self._withdrawn,
            on_board=self._on_board,
            backlogged=self._backlogged,
            dropped=self._dropped,
            misses=dict(self._misses.by_head),
            radios=dict(self._misses.radios),
        )

    # How each head stands

    def states(self, *, expects_replan: bool = False) -> dict[str, HeadState]:
        """If a replan is expected, a head that it may serve has not failed."""
        visitors = self.visitors()
        return {
            head_id: self._state(head_id, visitors, expects_replan)
            for head_id in self._schedule.heads
        }

    def statuses(self, now_s: float, *, expects_replan: bool) -> tuple[HeadStatus, ...]:
        """What operators see."""
        visitors = self.visitors()
        return tuple(
            self._status(now_s, head_id, visitors, expects_replan)
            for head_id in self._schedule.heads
        )

    def _state(self, head_id: str, visitors: Mapping[str, str], expects_replan: bool) -> HeadState:
        if head_id in self._store.holdings.collected:
            return HeadState.COLLECTED
        if head_id in self._on_board:
            return HeadState.ON_BOARD
        if head_id in self._dropped:
            return HeadState.DROPPED
        if head_id in visitors:
            return HeadState.ASSIGNED
        if self._misses.is_given_up(head_id):
            return HeadState.FAILED
        if head_id in self._schedule.plan.unserved and not expects_replan:
            return HeadState.FAILED
        return HeadState.PENDING

    def _status(
        self, now_s: float, head_id: str, visitors: Mapping[str, str], expects_replan: bool
    ) -> HeadStatus:
        state = self._state(head_id, visitors, expects_replan)
        if state == HeadState.COLLECTED:
            return collected_status(head_id, self._store.holdings)
        uav_id = self.carrier(head_id) or visitors.get(head_id)
        return HeadStatus(
            id=head_id,
            state=state,
            uav=uav_id,
            reason=self._reason(now_s, head_id, state),
            **self.transfer(head_id, uav_id)._asdict(),
        )

    def _reason(self, now_s: float, head_id: str, state: HeadState) -> str:
        if state == HeadState.FAILED:
            return self.why_failed(head_id)
        if state == HeadState.ON_BOARD:
            return self._store.problem(now_s)
        if head_id in self._backlogged:
            return "its backlog takes further visits"
        return ""

    def why_failed(self, head_id: str) -> str:
        misses = self._misses.by_head.get(head_id)
        last_miss = misses[-1].reason if misses else ""
        unserved = self._schedule.plan.unserved.get(head_id, "")
        return "; ".join(reason for reason in (last_miss, unserved) if reason)

    def is_dropped(self, head_id: str) -> bool:
        return head_id in self._dropped

    def is_given_up(self, head_id: str) -> bool:
        """Whether it has had all its visits in vain."""
        return self._misses.is_given_up(head_id)

    def was_taken_on_board(self, head_id: str) -> bool:
        """Whether a UAV has said that it has all of it. The store may have it too by now."""
        return head_id in self._on_board

    def carrier(self, head_id: str) -> str | None:
        """The UAV that has taken this head's readings."""
        collected = self._store.holdings.collected.get(head_id)
        return collected.uav if collected else self._on_board.get(head_id)

    def visitors(self) -> dict[str, str]:
        """For each head that a sortie is still to visit, the UAV."""
        return {
            head_id: sortie.uav
            for sortie in self._schedule.open_sorties()
            for head_id in self.heads_left(sortie)
        }

    def heads_of(self, sortie: Sortie) -> list[str]:
        """The heads that have not been taken from a sortie, visited or not."""
        withdrawn = self._withdrawn.get(sortie.id, ())
        return [head_id for head_id in sortie.head_ids if head_id not in withdrawn]

    def heads_left(self, sortie: Sortie) -> list[str]:
        return [head_id for head_id in self.heads_of(sortie) if self.carrier(head_id) is None]

    def tried_by(self) -> dict[str, tuple[str, ...]]:
        """For each head that was visited in vain, the UAVs that did."""
        return {head_id: self._misses.missed_by(head_id) for head_id in self._misses.by_head}

    def doubts_radio_of(self, uav_id: str) -> bool:
        return self._misses.doubts(uav_id)

    def transfer(self, head_id: str, uav_id: str | None) -> HeadTransfer:
        """What the ground has of a head, or that UAV's word if it has come further."""
        stored = self._store.holdings.transfers.get(head_id, HeadTransfer())
        put_off = self._backlogged.get(head_id)
        if put_off:
            uav_id = uav_id or put_off.uav
            received_bytes = max(stored.received_bytes, put_off.received_bytes)
            stored = stored._replace(received_bytes=received_bytes)
        live = self._uavs[uav_id].contact.pickup.heads.get(head_id) if uav_id else None
        if live is None or live.settled or 0 < stored.left_bytes < live.left_bytes:
            return stored
        # Other UAVs may have brought the first part.
        before_bytes = stored.received_bytes + stored.left_bytes - live.left_bytes
        received_bytes = max(live.received_bytes, before_bytes)
        return HeadTransfer(received_bytes, live.rate_bps, live.left_bytes, stored.unsent)

    def backlogs(self, head_ids: Iterable[str]) -> dict[str, Backlog]:
        """What is left on each of these heads that a visit could not empty."""
        return {
            head_id: self._backlog(head_id) for head_id in head_ids if head_id in self._backlogged
        }

    def _backlog(self, head_id: str) -> Backlog:
        transfer = self.transfer(head_id, None)
        stored = self._store.holdings.transfers.get(head_id, HeadTransfer())
        on_board_bytes = transfer.received_bytes - stored.received_bytes
        carries_much = on_board_bytes > _FETCHED_AGAIN * transfer.left_bytes
        return Backlog(
            left_bytes=transfer.left_bytes,
            rate_bps=transfer.rate_bps or None,
            carrier=self._backlogged[head_id].uav if carries_much else None,
        )

    # What happens to heads

    def withdraw(self, sortie: Sortie, head_ids: list[str]) -> None:
        """Take heads from a sortie. Unless another has them, they are pending again."""
        if head_ids:
            withdrawn = self._withdrawn.get(sortie.id, frozenset())
            self._withdrawn[sortie.id] = withdrawn.union(head_ids)

    def free_heads_of(self, uav_id: str) -> None:
        """Take from a UAV all the heads that it has still to visit."""
        for sortie in self._schedule.queue(uav_id):
            self.withdraw(sortie, self.heads_left(sortie))

    def gave_data(self, head_id: str, uav_id: str) -> dict[str, tuple[str, ...]]:
        """Returns the UAVs whose radios this proves faulty, each with the heads that it missed."""
        return self._misses.heard(uav_id, head_id)

    def taken_on_board(self, head_id: str, uav_id: str) -> None:
        self._on_board[head_id] = uav_id

    def missed(self, head_id: str, uav_id: str, reason: str) -> None:
        self._withdraw_from(self._schedule.queue(uav_id), head_id)
        self._misses.add(head_id, Miss(uav_id, reason))

    def put_off(self, head_id: str, uav_id: str, received_bytes: int) -> None:
        """The head holds more than its share, and waits until the others have had theirs."""
        self._backlogged[head_id] = PutOff(uav_id, received_bytes)

    def carrier_lost(self, uav_id: str) -> None:
        """The heads still hold what the UAV carried, so others can fetch it again."""
        self._on_board = {
            head_id: carrier for head_id, carrier in self._on_board.items() if carrier != uav_id
        }
        self.free_heads_of(uav_id)

    def carrier_found_empty(self, uav_id: str) -> list[str]:
        """Free the heads whose data is neither on the ground nor on that UAV, and return them."""
        missing = [
            head_id
            for head_id, carrier in self._on_board.items()
            if carrier == uav_id
            and head_id not in self._store.holdings.collected
            # Only once, since a collector that is sure of it would only say the same again.
            and _NOT_ON_BOARD not in self._misses.by_head.get(head_id, ())
        ]
        for head_id in missing:
            del self._on_board[head_id]
            self._misses.add(head_id, _NOT_ON_BOARD)
        return missing

    def dropped(self, head_id: str) -> None:
        self._dropped = self._dropped | {head_id}
        self._withdraw_from(self._schedule.plan.sorties, head_id)

    def placed(self, head_id: str) -> None:
        """The head is new or has moved, so no sortie in force leads to it."""
        self._withdraw_from(self._schedule.plan.sorties, head_id)
        self.wanted_afresh(head_id)

    def wanted_afresh(self, head_id: str) -> None:
        """Forget that the head was dropped or missed."""
        self._dropped = self._dropped - {head_id}
        self._misses.forget(head_id)

    def _withdraw_from(self, sorties: Iterable[Sortie], head_id: str) -> None:
        for sortie in sorties:
            if head_id in sortie.head_ids:
                self.withdraw(sortie, [head_id])


def collected_status(head_id: str, holdings: Holdings) -> HeadStatus:
    """The status of a head that the store has collected."""
    collected = holdings.collected[head_id]
    return HeadStatus(
        id=head_id,
        state=HeadState.COLLECTED,
        uav=collected.uav,
        readings=collected.readings,
        rx_dbm=collected.rx_dbm,
        reason=collected.note,
        **holdings.transfers.get(head_id, HeadTransfer())._asdict(),
    )

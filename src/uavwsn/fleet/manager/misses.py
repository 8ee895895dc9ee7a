"""Visits that brought nothing, and whether the head or the UAV is to blame for them."""

from collections.abc import Mapping

from uavwsn.fleet.manager.progress import HeadProgress, Miss, RadioHistory
from uavwsn.fleet.manager.uav_records import UavRecords

# So many heads missed in a row cast doubt on a UAV's radio, since one or two may well be dead.
_DOUBTED_AFTER = 3
# A radio that has never heard a head is doubted one miss sooner.
_UNPROVEN_DOUBTED_AFTER = _DOUBTED_AFTER - 1
# A doubted UAV's visit counts for this much of a try, so that its visits too come to an end.
_DOUBTED_TRY = 0.5
_NO_HISTORY = RadioHistory()


class Misses:
    """A part of the `HeadLedger`, which alone holds it."""

    def __init__(self, stored: HeadProgress, uavs: UavRecords, tries_per_head: int) -> None:
        self._by_head = dict(stored.misses)
        self._radios = dict(stored.radios)
        self._uavs = uavs
        self._tries_per_head = tries_per_head

    @property
    def by_head(self) -> Mapping[str, tuple[Miss, ...]]:
        return self._by_head

    @property
    def radios(self) -> Mapping[str, RadioHistory]:
        return self._radios

    def missed_by(self, head_id: str) -> tuple[str, ...]:
        """The UAV of each visit that failed."""
        return tuple(miss.uav for miss in self._by_head.get(head_id, ()) if miss.uav)

    def doubts(self, uav_id: str) -> bool:
        """Whether it missed several heads in a row that no proven radio has missed as well."""
        radio = self._radio(uav_id)
        unexplained = [
            head_id
            for head_id in radio.missed_in_a_row
            if not self._is_missed_by_another_proven_radio(head_id, uav_id)
        ]
        limit = _DOUBTED_AFTER if radio.has_heard_a_head else _UNPROVEN_DOUBTED_AFTER
        return len(unexplained) >= limit

    def is_given_up(self, head_id: str) -> bool:
        visits = len(self._by_head.get(head_id, ()))
        if visits < self._tries_per_head:
            return False
        in_service = [record.id for record in self._uavs.values() if record.duty.is_in_service]
        if all(self.doubts(uav_id) for uav_id in in_service):
            return True
        doubted = len([uav_id for uav_id in self.missed_by(head_id) if self.doubts(uav_id)])
        return visits - doubted + doubted * _DOUBTED_TRY >= self._tries_per_head

    def add(self, head_id: str, miss: Miss) -> None:
        self._by_head[head_id] = (*self._by_head.get(head_id, ()), miss)
        if miss.uav:
            earlier = [other for other in self._radio(miss.uav).missed_in_a_row if other != head_id]
            self._set_missed_in_a_row(miss.uav, (*earlier, head_id))

    def forget(self, head_id: str) -> None:
        self._by_head.pop(head_id, None)

    def heard(self, uav_id: str, head_id: str) -> dict[str, tuple[str, ...]]:
        """Note that a head gives data to a UAV.

        Returns the UAVs whose radios this proves faulty, each with the heads that it missed.
        Those misses no longer count against the heads.
        """
        self._radios[uav_id] = RadioHistory(has_heard_a_head=True)
        faulty = {
            other: self._radio(other).missed_in_a_row
            for other in self.missed_by(head_id)
            if self.doubts(other) and head_id in self._radio(other).missed_in_a_row
        }
        for other, missed in faulty.items():
            self._set_missed_in_a_row(other, ())
            for missed_id in missed:
                self._strike_out(missed_id, other)
        return faulty

    def _strike_out(self, head_id: str, uav_id: str) -> None:
        kept = tuple(miss for miss in self._by_head.pop(head_id, ()) if miss.uav != uav_id)
        if kept:
            self._by_head[head_id] = kept

    def _is_missed_by_another_proven_radio(self, head_id: str, uav_id: str) -> bool:
        others = (other for other in self.missed_by(head_id) if other != uav_id)
        return any(self._radio(other).has_heard_a_head for other in others)

    def _radio(self, uav_id: str) -> RadioHistory:
        return self._radios.get(uav_id, _NO_HISTORY)

    def _set_missed_in_a_row(self, uav_id: str, head_ids: tuple[str, ...]) -> None:
        self._radios[uav_id] = self._radio(uav_id).model_copy(update={"missed_in_a_row": head_ids})

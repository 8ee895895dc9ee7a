"""Visits that brought nothing, and whether the head or the UAV is to blame for them."""

from uavwsn.fleet.manager.progress import FlightProgress, Miss

# So many heads missed in a row cast doubt on a UAV's radio. One fewer, if it never heard any.
_DOUBTED_AFTER = 3


class Misses:
    def __init__(self, progress: FlightProgress, tries_per_head: int) -> None:
        self._failures, self._duties = progress.failures, progress.duties
        self._tries = tries_per_head

    def add(self, uav_id: str, head_id: str, reason: str) -> None:
        self._failures.setdefault(head_id, []).append(Miss(uav_id, reason))
        duty = self._duties[uav_id]
        duty.unheard = (*(other for other in duty.unheard if other != head_id), head_id)

    def heard(self, uav_id: str, head_id: str) -> list[str]:
        """Note that a head gives data. Returns the UAVs whose radios this proves to be faulty."""
        self._duties[uav_id].unheard, self._duties[uav_id].has_heard = (), True
        missed_by = dict.fromkeys(self.by(head_id))
        faulty = [u for u in missed_by if self.doubts(u) and head_id in self._duties[u].unheard]
        for other in faulty:
            for missed in self._duties[other].unheard:
                kept = [miss for miss in self._failures.pop(missed, ()) if miss.uav != other]
                self._failures |= {missed: kept} if kept else {}
        return faulty

    def by(self, head_id: str) -> tuple[str, ...]:
        return tuple(miss.uav for miss in self._failures.get(head_id, ()) if miss.uav)

    def doubts(self, uav_id: str) -> bool:
        """Whether it missed several heads in a row that no proven radio has missed as well."""
        duty = self._duties[uav_id]
        unexplained = sum(
            not any(other != uav_id and self._duties[other].has_heard for other in self.by(head_id))
            for head_id in duty.unheard
        )
        return unexplained >= _DOUBTED_AFTER - (not duty.has_heard)

    def is_given_up(self, head_id: str) -> bool:
        misses = self._failures.get(head_id, ())
        if len(misses) < self._tries:
            return False
        usable = (u for u, duty in self._duties.items() if not (duty.out or duty.lost))
        if all(map(self.doubts, usable)):
            return True
        # A doubted UAV's visits count for half, so that they too come to an end.
        return len(misses) - sum(map(self.doubts, self.by(head_id))) / 2 >= self._tries

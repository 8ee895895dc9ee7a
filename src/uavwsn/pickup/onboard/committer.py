"""Moves what the sessions have fetched into the outbox, and knows whether the disk takes it."""

import logging
import math
from collections.abc import Callable

from uavwsn.pickup.onboard.outbox import Outbox, PickupStep
from uavwsn.pickup.onboard.session import HeadSession
from uavwsn.pickup.storage.database import CannotStore

log = logging.getLogger(__name__)

_DISK_RETRY_S = 2.0
# A parcel with one small reading.
_LEAST_PARCEL_BYTES = 1024


class Committer:
    """All that is due goes in one transaction, so any number of heads cost one wait for the disk.

    A wait for each could silence the collector until the executor gives a head up.
    """

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        # Those that may hold something uncommitted, as a set that keeps its order.
        self._sessions: dict[HeadSession, None] = {}
        self._retry_s = -math.inf
        self._looked_s = -math.inf
        # Why nothing can be stored. Empty while all is well.
        self.problem = ""

    def note_answer(self, session: HeadSession) -> None:
        self._sessions[session] = None

    def retry_now(self) -> None:
        self._retry_s = -math.inf

    def commit_all(self) -> None:
        self.commit(math.inf, is_open=lambda _: False)
        self.retry_now()

    def commit(self, now_s: float, is_open: Callable[[HeadSession], bool]) -> bool:
        """Commit what is due, and say whether anything was. `is_open` tells of a session's gate."""
        if now_s < self._retry_s:
            return False
        due: dict[HeadSession, PickupStep] = {}
        for session in list(self._sessions):
            pauses = bool(self.problem) or not is_open(session)
            if step := session.step_to_commit(pauses=pauses):
                due[session] = step
            elif pauses or session.progress.done:
                del self._sessions[session]
        if not due:
            self._look_at_disk(now_s)
            return False
        if self.problem:
            # A disk that has no room for all may have room for one, which can then be delivered.
            return self._store_each(now_s, due)
        return self._store(now_s, due)

    def _look_at_disk(self, now_s: float) -> None:
        """So that a full disk is known on the pad, and not only at the first head."""
        if 0 <= now_s - self._looked_s < _DISK_RETRY_S:
            return
        self._looked_s = now_s
        try:
            self._outbox.check_room(_LEAST_PARCEL_BYTES)
        except (CannotStore, OSError) as error:
            self._set_problem(str(error))
        else:
            self._set_problem("")

    def _store_each(self, now_s: float, due: dict[HeadSession, PickupStep]) -> bool:
        stored_any = False
        for session, step in due.items():
            if not self._store(now_s, {session: step}):
                break
            stored_any = True
        return stored_any

    def _store(self, now_s: float, steps: dict[HeadSession, PickupStep]) -> bool:
        try:
            self._outbox.commit(*steps.values())
        except CannotStore as error:
            self._set_problem(str(error))
            self._retry_s = now_s + _DISK_RETRY_S
            return False
        self._set_problem("")
        for session, step in steps.items():
            session.note_committed(step)
        return True

    def _set_problem(self, problem: str) -> None:
        if problem != self.problem:
            log.error("%s", problem or "the store on board takes readings again")
        self.problem = problem

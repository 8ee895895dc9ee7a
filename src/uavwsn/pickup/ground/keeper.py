"""The ground store as a service: it answers UAVs and the fleet manager, whatever its file does."""

import math
import sqlite3
from contextlib import suppress
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.pickup import Batch, Receipt, StoreQuery, StoreReport
from uavwsn.pickup.ground import stored
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.pickup.storage.database import CannotStore

_REOPEN_S = 2.0
# Without its manager's word, a UAV may by now be delivering to another ground station.
_SERVES_FOR_S = 10.0
# A UAV sends again anyway, and the manager's question must not wait behind it.
_LOCK_PATIENCE_S = 0.2


class StoreKeeper:
    def __init__(self, path: Path, station: str) -> None:
        self._path = path
        self._station = station
        self._receiver: Receiver | None = None
        self._problem = ""
        self._opened_s = -math.inf
        self._asked_s = -math.inf
        self.uav_ids: tuple[str, ...] = ()
        self._site = ""
        # At once, since a disk that fills up later still lets an open store be read.
        self._open()

    @property
    def newest_id(self) -> int:
        """That of the last reading that was stored, or 0 if the store cannot be read."""
        if self._receiver:
            with suppress(sqlite3.Error):
                return stored.newest_id(self._receiver.database)
        return 0

    def on_batch(self, now_s: float, uav_id: str, batch: Batch) -> Receipt | None:
        """None if this station does not take it."""
        if uav_id not in self.uav_ids or now_s - self._asked_s >= _SERVES_FOR_S:
            return None
        # Until its new assignment arrives, a UAV offers what it brought from the last site.
        if self._site and batch.site not in (None, self._site):
            return None
        if self._receiver is None:
            return None
        try:
            return self._receiver.receive(uav_id, batch)
        except sqlite3.Error as error:
            self._give_up(error)
            return None

    def on_query(self, now_s: float, query: StoreQuery) -> StoreReport | None:
        """None if it is another ground station's."""
        if query.station != self._station:
            return None
        self.uav_ids = query.uavs
        self._site = query.site
        self._asked_s = now_s
        if self._receiver is None and now_s - self._opened_s >= _REOPEN_S:
            self._opened_s = now_s
            self._open()
        if self._receiver:
            try:
                return _report(self._receiver, query)
            except CannotStore as error:
                self._problem = str(error)
            except sqlite3.Error as error:
                self._give_up(error)
        return StoreReport(number=query.number, problem=self._problem)

    def _open(self) -> None:
        try:
            self._receiver = Receiver(self._path, _LOCK_PATIENCE_S)
        except (InputError, OSError) as error:
            self._problem = str(error)

    def _give_up(self, error: sqlite3.Error) -> None:
        self._problem = f"cannot read {self._path}: {error}"
        self.close()

    def close(self) -> None:
        if self._receiver:
            self._receiver.close()
        self._receiver = None


def _report(receiver: Receiver, query: StoreQuery) -> StoreReport:
    holdings, amends = receiver.changes(query.flight, query.digest)
    return StoreReport(
        number=query.number,
        digest=receiver.revision,
        holdings=None if receiver.revision == query.digest else holdings,
        amends=amends,
        problem=receiver.problem,
    )

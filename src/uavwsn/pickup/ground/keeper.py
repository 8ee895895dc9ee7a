"""The ground store as a service: it answers UAVs and the fleet manager, whatever its file does."""

import math
import sqlite3
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.pickup import Batch, Receipt, StoreQuery, StoreReport
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.pickup.storage.database import CannotStore

_REOPEN_S = 2.0
# Without its manager's word, a UAV may by now be delivering to another ground station.
_SERVES_FOR_S = 10.0
# A UAV sends again anyway, and the manager's question must not wait behind it.
_LOCK_PATIENCE_S = 0.2


class StoreKeeper:
    def __init__(self, path: Path, station: str) -> None:
        self._path, self._station = path, station
        self._receiver: Receiver | None = None
        self._problem = ""
        self._opened_s = self._asked_s = -math.inf
        self.uav_ids: tuple[str, ...] = ()
        self._site = ""
        # At once, since a disk that fills up later still lets an open store be read.
        self._open()

    def on_batch(self, now_s: float, uav_id: str, batch: Batch) -> Receipt | None:
        served = uav_id in self.uav_ids and now_s - self._asked_s < _SERVES_FOR_S
        # Until its new assignment arrives, a UAV offers what it brought from the last site.
        is_ours = not self._site or batch.site in (None, self._site)
        if not (served and is_ours and self._receiver):
            return None
        try:
            return self._receiver.receive(uav_id, batch)
        except sqlite3.Error as error:
            self._give_up(error)
            return None

    def on_query(self, now_s: float, query: StoreQuery) -> StoreReport | None:
        if query.station != self._station:
            return None
        self.uav_ids, self._site, self._asked_s = query.uavs, query.site, now_s
        if self._receiver is None and now_s - self._opened_s >= _REOPEN_S:
            self._opened_s = now_s
            self._open()
        if self._receiver:
            try:
                holdings, amends = self._receiver.changes(query.flight, query.digest)
            except CannotStore as error:
                self._problem = str(error)
            except sqlite3.Error as error:
                self._give_up(error)
            else:
                digest = self._receiver.revision
                return StoreReport(
                    number=query.number,
                    digest=digest,
                    holdings=None if digest == query.digest else holdings,
                    amends=amends,
                    problem=self._receiver.problem,
                )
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

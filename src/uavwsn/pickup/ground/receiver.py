"""The ground's end of custody: stores what UAVs deliver and says what it holds."""

import logging
import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.pickup import Batch, Collected, HeadTransfer, Holdings, Receipt
from uavwsn.model.site import Head
from uavwsn.pickup.ground.store import GroundStore
from uavwsn.pickup.protocol.frames import Damaged, body_of, is_intact, mark_of, whole_frames
from uavwsn.pickup.protocol.parcel import Parcel
from uavwsn.pickup.storage import outbox_file
from uavwsn.pickup.storage.database import CannotStore, Database
from uavwsn.security.machine import wall_ms

log = logging.getLogger(__name__)


class Receiver:
    def __init__(self, path: Path, lock_patience_s: float = 5.0) -> None:
        self._store = GroundStore(path, lock_patience_s)
        self._opening = secrets.token_hex(4)
        # For each UAV, the start of the parcel that it is sending.
        self._partial: defaultdict[str, bytearray] = defaultdict(bytearray)
        self._problems: dict[str, str] = {}
        self._cached_for: tuple[str, int] | None = None
        self._collected: dict[str, Collected] = {}
        self._transfers: dict[str, HeadTransfer] = {}
        # Heads whose cached figures are out of date.
        self._changed: set[str] = set()
        self._readings = 0
        self._offsets_db: dict[str, tuple[tuple[float, float, float], ...]] = {}

    @property
    def problem(self) -> str:
        return next(iter(self._problems.values()), "")

    def receive(self, uav_id: str, batch: Batch) -> Receipt:
        problem = ""
        try:
            self._store.database.check_in_place()
            self._take(uav_id, batch)
        except Damaged as error:
            problem = f"readings from {uav_id} arrived damaged: {error}"
        except CannotStore as error:
            problem = str(error)
        if problem:
            self._complain(uav_id, problem)
        return Receipt(
            number=batch.number,
            store=self._opening,
            after=self._store.last_parcel(uav_id),
            offset=len(self._partial[uav_id]),
            heads={} if problem else {head: self._store.receipts(head) for head in batch.heads},
            problem=problem,
            time_ms=wall_ms(),
        )

    def _take(self, uav_id: str, batch: Batch) -> None:
        partial = self._partial[uav_id]
        in_step = batch.offset in (0, len(partial))
        if not (batch.data and in_step and batch.after == self._store.last_parcel(uav_id)):
            return
        del partial[batch.offset :]
        partial += batch.data
        try:
            frames = whole_frames(partial)
            self._store_all(frames, uav_id)
        except Damaged:
            partial.clear()
            raise
        except CannotStore:
            del partial[batch.offset :]
            raise
        if frames:
            del partial[: sum(map(len, frames))]
            self._problems.pop(uav_id, None)

    def _complain(self, uav_id: str, problem: str) -> None:
        if self._problems.get(uav_id) != problem:
            log.error("%s", problem)
        self._problems[uav_id] = problem

    def _store_all(self, frames: list[bytes], from_uav: str | None = None) -> int:
        if not frames:
            return 0
        parcels = [(mark_of(frame), Parcel.decode(body_of(frame))) for frame in frames]
        with self._store.database.writing(sum(map(len, frames))):
            new = [self._store.add(mark, parcel) for mark, parcel in parcels]
            if from_uav:
                self._store.set_last_parcel(from_uav, parcels[-1][0].hex())
        for (_, parcel), count in zip(parcels, new, strict=True):
            self._changed.add(parcel.label.head)
            if self._cached_for and parcel.label.flight == self._cached_for[0]:
                self._readings += count
        return sum(new)

    def merge(self, state: Path) -> int:
        """Take everything from a UAV's store or its folder. Returns the number of new readings."""
        path = state if state.is_file() else state / outbox_file.FILE_NAME
        if not path.is_file():
            return 0
        new = 0
        with closing(Database(path, outbox_file.SCHEMA, read_only=True)) as source:
            # In the order of an index, or SQLite would first copy it all to sort it.
            sql = "SELECT seq, CAST(frame AS BLOB) FROM frames ORDER BY queue, seq"
            try:
                for seq, frame in () if source.is_blank else source.run(sql):
                    if is_intact(frame):
                        new += self._store_all([frame])
                    else:
                        log.error("parcel %d of %s is damaged; its head keeps it", seq, path)
            except (CannotStore, Damaged, sqlite3.DatabaseError) as error:
                raise InputError(f"cannot bring in all of {path}: {error}") from None
        return new

    def _refresh(self, flight: str) -> None:
        # The version changes when another process writes, as `uavwsn export --merge` does.
        current = flight, self._store.database.value("PRAGMA data_version")
        if current != self._cached_for:
            self._cached_for = current
            self._collected = self._store.collected(flight)
            self._readings = self._store.readings(flight)
            self._transfers = self._store.transfers(flight)
            self._offsets_db = {head: self._store.offsets_db(head) for head in self._store.heads()}
        while self._changed:
            head = self._changed.pop()
            self._collected |= self._store.collected(flight, head)
            self._transfers |= self._store.transfers(flight, head)
            self._offsets_db[head] = self._store.offsets_db(head)

    def holdings(self, flight: str) -> Holdings:
        self._store.database.check_in_place()
        self._refresh(flight)
        offsets_db = {head: places for head, places in self._offsets_db.items() if places}
        return Holdings(
            collected=self._collected,
            transfers=self._transfers,
            readings=self._readings,
            offsets_db=offsets_db,
        )

    def collected(self, flight: str) -> Mapping[str, Collected]:
        """The heads whose finished pickup in this flight is wholly in the store."""
        self._refresh(flight)
        return self._collected

    def readings(self, flight: str) -> int:
        self._refresh(flight)
        return self._readings

    def offsets_db(self, heads: Iterable[Head]) -> dict[str, float]:
        """Measured minus modelled power, for those heads that were measured where they stand."""
        offsets = {head.id: self._store.offset_db(head.id, head.position) for head in heads}
        return {id_: offset for id_, offset in offsets.items() if offset is not None}

    def close(self) -> None:
        self._store.database.close()

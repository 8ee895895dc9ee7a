"""The ground's end of custody: stores what UAVs deliver and says what it holds."""

import logging
import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.pickup import Batch, Collected, HeadTransfer, Holdings, Receipt
from uavwsn.model.season import Season
from uavwsn.model.site import SAME_HEAD_M, Head, Sensor
from uavwsn.pickup.ground import summaries
from uavwsn.pickup.ground.season import read_season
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
        # It rises with each change, from the first of this cache. For each head, its last.
        self.revision = self._first = 0
        self._revised: dict[str, int] = {}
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

    @property
    def site(self) -> str:
        return self._store.site

    @site.setter
    def site(self, site: str) -> None:
        if site != self.site:
            self._store.set_site(site)

    def places(self) -> dict[str, LatLon]:
        """Where each head stood when it was last visited."""
        db = self._store.database
        return {head: summaries.visits(db, head, 1)[0].position for head in summaries.heads(db)}

    def season(self, heads: Sequence[Head], sensors: Sequence[Sensor] = ()) -> Season:
        return read_season(self._store.database, heads, sensors, wall_ms() / 1000)

    def merge(self, state: Path) -> int:
        """Take all of this site from a UAV's store or its folder. Returns the new readings."""
        return sum(self.merge_file(path) or 0 for path in outbox_file.outboxes_in(state))

    def merge_file(self, path: Path) -> int | None:
        """None if it holds another site's readings."""
        new = 0
        with closing(Database(path, outbox_file.SCHEMA, read_only=True)) as source:
            # In the order of an index, or SQLite would first copy it all to sort it.
            sql = "SELECT seq, CAST(frame AS BLOB) FROM frames ORDER BY queue, seq"
            try:
                if not self._is_ours(source):
                    return None
                self.site = self.site or outbox_file.site_of(source)
                for seq, frame in () if source.is_blank else source.run(sql):
                    if is_intact(frame):
                        new += self._store_all([frame])
                    else:
                        log.error("parcel %d of %s is damaged; its head keeps it", seq, path)
            except (CannotStore, Damaged, sqlite3.DatabaseError) as error:
                raise InputError(f"cannot bring in all of {path}: {error}") from None
        return new

    def _is_ours(self, source: Database) -> bool:
        """By its site's name, or else by where the heads stand that both have visited."""
        site = outbox_file.site_of(source)
        if site and site == self.site:
            return True
        own, visited = self.places(), outbox_file.visited(source)
        apart_m = [distance_m(own[head], visited[head]) for head in own.keys() & visited.keys()]
        is_named = bool(site and self.site and visited)
        return max(apart_m) < SAME_HEAD_M if apart_m else not is_named

    def _refresh(self, flight: str) -> None:
        # The version changes when another process writes, as `uavwsn export --merge` does.
        current = flight, self._store.database.value("PRAGMA data_version")
        if current != self._cached_for:
            self._cached_for = current
            self._collected = self._store.collected(flight)
            self._readings = self._store.readings(flight)
            self._transfers = self._store.transfers(flight)
            heads = summaries.heads(self._store.database)
            self._offsets_db = {head: self._store.offsets_db(head) for head in heads}
            # At random, so that no number from an earlier process is taken for one of these.
            self._first = self.revision = secrets.randbits(48) + 1
            self._revised.clear()
        while self._changed:
            head = self._changed.pop()
            self._collected |= self._store.collected(flight, head)
            self._transfers |= self._store.transfers(flight, head)
            self._offsets_db[head] = self._store.offsets_db(head)
            self._revised[head] = self.revision = self.revision + 1

    def holdings(self, flight: str) -> Holdings:
        return self.changes(flight, None)[0]

    def changes(self, flight: str, since: int | None) -> tuple[Holdings, int | None]:
        """What differs from that revision, and the revision. Or else everything, and None."""
        self._store.database.check_in_place()
        self._refresh(flight)
        if since is not None and self._first <= since <= self.revision:
            heads = {head for head, revision in self._revised.items() if revision > since}
        else:
            heads, since = self._offsets_db.keys() | self._transfers.keys(), None
        holdings = Holdings(
            collected={head: self._collected[head] for head in heads if head in self._collected},
            transfers={head: self._transfers[head] for head in heads if head in self._transfers},
            readings=self._readings,
            offsets_db={head: places for head in heads if (places := self._offsets_db.get(head))},
        )
        return holdings, since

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

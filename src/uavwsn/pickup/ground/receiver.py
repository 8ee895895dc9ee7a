"""The ground's end of custody: stores what UAVs deliver and says what it holds."""

import logging
import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.pickup import Batch, Collected, Holdings, Receipt
from uavwsn.model.season import Season
from uavwsn.model.site import SAME_HEAD_M, Head
from uavwsn.pickup.ground import health, summaries
from uavwsn.pickup.ground.holdings import HoldingsCache
from uavwsn.pickup.ground.season import read_season
from uavwsn.pickup.ground.store import GroundStore
from uavwsn.pickup.protocol.frames import Damaged, body_of, is_intact, mark_of
from uavwsn.pickup.protocol.joiner import FrameJoiner
from uavwsn.pickup.protocol.parcel import Parcel
from uavwsn.pickup.storage import outbox_file
from uavwsn.pickup.storage.database import CannotStore, Database
from uavwsn.security.machine import wall_ms

log = logging.getLogger(__name__)


class Receiver:
    def __init__(self, path: Path, lock_patience_s: float = 5.0) -> None:
        self._store = GroundStore(path, lock_patience_s)
        # Receipts carry it, so that a UAV can tell when the store may have been replaced.
        self._opening = secrets.token_hex(4)
        # By UAV. Each holds the start of the parcel that is arriving.
        self._joiners: defaultdict[str, FrameJoiner] = defaultdict(FrameJoiner)
        self._problems: dict[str, str] = {}
        self._cache: HoldingsCache | None = None

    @property
    def database(self) -> Database:
        return self._store.database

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
            offset=self._joiners[uav_id].tail_bytes,
            heads={} if problem else {head: self._store.receipts(head) for head in batch.heads},
            problem=problem,
            time_ms=wall_ms(),
        )

    def _take(self, uav_id: str, batch: Batch) -> None:
        joiner = self._joiners[uav_id]
        if not batch.data or batch.offset not in (0, joiner.tail_bytes):
            return
        if batch.after != self._store.last_parcel(uav_id):
            return
        joiner.rewind(batch.offset)
        try:
            frames = joiner.add(batch.data)
            self._store_all(frames, uav_id)
        except Damaged:
            joiner.rewind(0)
            raise
        except CannotStore:
            # As it was before this batch, which the UAV will send again.
            self._joiners[uav_id] = FrameJoiner(frames[0][: batch.offset])
            raise
        if frames:
            self._problems.pop(uav_id, None)

    def _complain(self, uav_id: str, problem: str) -> None:
        if self._problems.get(uav_id) != problem:
            log.error("%s", problem)
        self._problems[uav_id] = problem

    def _store_all(self, frames: list[bytes], from_uav: str | None = None) -> int:
        """Store the parcels in these frames, all or none. Returns the number of new readings."""
        if not frames:
            return 0
        marks = [mark_of(frame) for frame in frames]
        parcels = [Parcel.decode(body_of(frame)) for frame in frames]
        flight = self._cache.flight if self._cache else None
        with self._store.database.writing(sum(map(len, frames))):
            counts = [
                self._store.add(mark, parcel, flight)
                for mark, parcel in zip(marks, parcels, strict=True)
            ]
            if from_uav:
                self._store.set_last_parcel(from_uav, marks[-1].hex())
        if self._cache:
            for parcel, new_readings in zip(parcels, counts, strict=True):
                self._cache.note_parcel(parcel.label.head, new_readings)
        return sum(counts)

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

    def season(self, heads: Sequence[Head]) -> Season:
        return read_season(self._store.database, heads, wall_ms() / 1000)

    def season_with_health(self, heads: Sequence[Head]) -> Season:
        reports = {head.id: health.reports_of(self._store.database, head.id) for head in heads}
        return replace(self.season(heads), health=reports)

    def merge(self, state: Path) -> int:
        """Take all of this site from a UAV's store or its folder. Returns the new readings."""
        return sum(self.merge_file(path) or 0 for path in outbox_file.outboxes_in(state))

    def merge_file(self, path: Path) -> int | None:
        """The number of new readings, or None if it holds another site's."""
        with closing(Database(path, outbox_file.SCHEMA, read_only=True)) as source:
            try:
                if not self._is_ours(source):
                    return None
                self.site = self.site or outbox_file.site_of(source)
                return self._merge_parcels(source)
            except (CannotStore, Damaged, sqlite3.DatabaseError) as error:
                raise InputError(f"cannot bring in all of {path}: {error}") from None

    def _merge_parcels(self, source: Database) -> int:
        if source.is_blank:
            return 0
        new_readings = 0
        # In the order of an index, or SQLite would first copy it all to sort it.
        for seq, frame in source.run(
            "SELECT seq, CAST(frame AS BLOB) FROM frames ORDER BY queue, seq"
        ):
            if is_intact(frame):
                new_readings += self._store_all([frame])
            else:
                log.error("parcel %d of %s is damaged; its head keeps it", seq, source.path)
        return new_readings

    def _is_ours(self, source: Database) -> bool:
        """By its site's name, or else by where the heads stand that both have visited."""
        site = outbox_file.site_of(source)
        if site and site == self.site:
            return True
        own = self.places()
        visited = outbox_file.visited(source)
        apart_m = [distance_m(own[head], visited[head]) for head in own.keys() & visited.keys()]
        if apart_m:
            return max(apart_m) < SAME_HEAD_M
        # With no head in common, only two different names keep out one that has visited any.
        return not (site and self.site and visited)

    def _current(self, flight: str) -> HoldingsCache:
        if self._cache is None or not self._cache.is_valid_for(flight):
            self._cache = HoldingsCache(self._store, flight)
        self._cache.refresh()
        return self._cache

    @property
    def revision(self) -> int:
        """That of the holdings that were given last."""
        return self._cache.revision if self._cache else 0

    def holdings(self, flight: str) -> Holdings:
        holdings, _ = self.changes(flight, None)
        return holdings

    def changes(self, flight: str, since: int | None) -> tuple[Holdings, int | None]:
        """What differs from that revision, and the revision. Or else everything, and None."""
        self._store.database.check_in_place()
        return self._current(flight).changes(since)

    def collected(self, flight: str) -> Mapping[str, Collected]:
        """The heads whose finished pickup in this flight is wholly in the store."""
        return self._current(flight).collected

    def readings(self, flight: str) -> int:
        return self._current(flight).readings

    def offsets_db(self, heads: Iterable[Head]) -> dict[str, float]:
        """Measured minus modelled power, for those heads that were measured where they stand."""
        offsets = {head.id: self._store.offset_db(head.id, head.position) for head in heads}
        return {id_: offset for id_, offset in offsets.items() if offset is not None}

    def close(self) -> None:
        self._store.database.close()

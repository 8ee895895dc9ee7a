"""What the ground store holds of one flight, kept in memory for the fleet manager's questions."""

import secrets
from collections.abc import Set

from uavwsn.model.pickup import Holdings
from uavwsn.pickup.ground import summaries
from uavwsn.pickup.ground.store import GroundStore


class HoldingsCache:
    """It reads everything once, and then only the heads that have changed."""

    def __init__(self, store: GroundStore, flight: str) -> None:
        self._store = store
        self.flight = flight
        self._data_version = store.data_version
        self.collected = store.collected(flight)
        self.readings = store.readings(flight)
        self._transfers = store.transfers(flight)
        heads = summaries.heads(store.database)
        self._offsets_db = {head: store.offsets_db(head) for head in heads}
        self._stale_heads: set[str] = set()
        # At random, so that no number from an earlier process is taken for one of these.
        self._first_revision = secrets.randbits(48) + 1
        # It rises with each change.
        self.revision = self._first_revision
        self._revision_of_head: dict[str, int] = {}

    def is_valid_for(self, flight: str) -> bool:
        """False also once another process has written, as `uavwsn export --merge` does."""
        return flight == self.flight and self._store.data_version == self._data_version

    def note_parcel(self, head: str, new_readings: int) -> None:
        self._stale_heads.add(head)
        self.readings += new_readings

    def refresh(self) -> None:
        while self._stale_heads:
            head = self._stale_heads.pop()
            self.collected.update(self._store.collected(self.flight, head))
            self._transfers.update(self._store.transfers(self.flight, head))
            self._offsets_db[head] = self._store.offsets_db(head)
            self.revision += 1
            self._revision_of_head[head] = self.revision

    def changes(self, since: int | None) -> tuple[Holdings, int | None]:
        """What differs from that revision, and the revision. Or else everything, and None."""
        if since is None or not self._first_revision <= since <= self.revision:
            return self._of_heads(self._offsets_db.keys() | self._transfers.keys()), None
        changed = {head for head, revision in self._revision_of_head.items() if revision > since}
        return self._of_heads(changed), since

    def _of_heads(self, heads: Set[str]) -> Holdings:
        measured = (head for head in heads if self._offsets_db.get(head))
        return Holdings(
            collected={head: self.collected[head] for head in heads if head in self.collected},
            transfers={head: self._transfers[head] for head in heads if head in self._transfers},
            readings=self.readings,
            offsets_db={head: self._offsets_db[head] for head in measured},
        )

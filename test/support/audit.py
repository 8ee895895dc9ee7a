"""Comparing what the simulated heads were given with what the ground holds."""

import hashlib
from collections import Counter
from contextlib import closing
from dataclasses import dataclass

from uavwsn.model.folder import Folder
from uavwsn.pickup.ground import export
from uavwsn.pickup.storage.database import Database
from uavwsn.sim.field.ledger import SCHEMA, store_path

# Head, sensor and sequence number.
Name = tuple[str, str, int]


@dataclass(frozen=True)
class Audit:
    given: int
    # Not on the ground.
    missing: list[Name]
    # Not on the ground, and no longer on its head.
    lost: list[Name]
    doubled: list[Name]
    # On the ground, but not as any head was given it.
    foreign: list[Name]


def audit(folder: Folder) -> Audit:
    # The heads are read first: whatever they have released by then is already on the ground.
    with closing(Database(store_path(folder), SCHEMA, read_only=True)) as field:
        given = field.run("SELECT head, sensor, seq, sha256 FROM ledger").fetchall()
        kept = set(field.run("SELECT queue, seq FROM frames"))
    rows = export.rows(folder.readings, lambda _: None) if folder.readings.exists() else ()
    held = Counter(
        (row["head"], row["sensor"], row["seq"], hashlib.sha256(row["payload"]).digest())
        for row in rows
    )
    missing = [entry[:3] for entry in given if entry not in held]
    return Audit(
        given=len(given),
        missing=missing,
        lost=[(head, sensor, seq) for head, sensor, seq in missing if (head, seq) not in kept],
        doubled=[entry[:3] for entry, count in held.items() if count > 1],
        foreign=sorted(entry[:3] for entry in held.keys() - set(given)),
    )

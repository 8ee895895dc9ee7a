"""A record of the readings that the simulated heads were given."""

import hashlib
from dataclasses import replace
from pathlib import Path

from uavwsn.model.folder import Folder
from uavwsn.pickup.head import schema, store
from uavwsn.pickup.protocol.frames import Reading

# All heads share one file with the ledger, so a reading is in both or in neither.
SCHEMA = replace(
    schema.SCHEMA,
    name="a simulated field's store",
    tag=b"UWSF",
    tables=f"""{schema.SCHEMA.tables};
    CREATE TABLE IF NOT EXISTS ledger (
        flight TEXT, head TEXT, sensor TEXT, seq INTEGER, sha256 BLOB
    )""",
)


def store_path(folder: Folder) -> Path:
    return folder.state("field") / "heads.sqlite"


def give(head: store.HeadStore, flight: str, reading: Reading) -> None:
    with head.database.writing():
        seq = head.queue.append(reading.body()).seq
        row = flight, head.id, reading.sensor, seq, hashlib.sha256(reading.payload).digest()
        head.database.run("INSERT INTO ledger VALUES (?, ?, ?, ?, ?)", *row)

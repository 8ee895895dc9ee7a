"""The tables of a head's store, and the steps from each version to the next."""

from uavwsn.pickup.storage import queue
from uavwsn.pickup.storage.database import Schema

_VERSION_1 = f"{queue.TABLES}; CREATE TABLE IF NOT EXISTS last_claim (name TEXT)"
# A piece's `length` is what it has left in its file, and so 0 for one that was copied.
_VERSION_2 = """
CREATE TABLE files (
    id INTEGER PRIMARY KEY AUTOINCREMENT, location BLOB UNIQUE, path BLOB,
    file_bytes INTEGER, changed_ns INTEGER, identity TEXT,
    queued_bytes INTEGER, crc INTEGER, header_crc INTEGER, body_crc INTEGER, start INTEGER
);
CREATE TABLE pieces (
    seq INTEGER PRIMARY KEY, file INTEGER, offset INTEGER, length INTEGER, watched INTEGER
);
CREATE INDEX pieces_by_file ON pieces (file);
CREATE TABLE gaps (queue TEXT, seq INTEGER, size INTEGER, UNIQUE (queue, seq))
"""
# No identity of version 2 equals one of today. So each file is compared once more, and one that
# was taken for sent on a likeness is sent after all.
_VERSION_3 = """
ALTER TABLE files ADD end INTEGER;
ALTER TABLE files ADD header BLOB;
ALTER TABLE files ADD is_copy INTEGER DEFAULT 0;
UPDATE files SET end = file_bytes, header_crc = NULL, body_crc = NULL;
CREATE INDEX files_by_header ON files (header);
CREATE INDEX files_by_path ON files (path);
CREATE TABLE digests (
    file INTEGER, offset INTEGER, length INTEGER, digest BLOB, PRIMARY KEY (file, offset)
) WITHOUT ROWID;
CREATE TABLE losses (
    text TEXT, is_certain INTEGER, file INTEGER UNIQUE, searched_to INTEGER DEFAULT 0,
    told_end INTEGER
);
CREATE TABLE folders (given BLOB, target BLOB, was_mounted INTEGER, PRIMARY KEY (given, target));
CREATE TABLE boots (
    boot BLOB PRIMARY KEY, clock BLOB, zero_ms INTEGER, first_seq INTEGER, last_seq INTEGER
);
CREATE TABLE subscriptions (broker TEXT, topic TEXT, had_qos_0 INTEGER DEFAULT 0);
CREATE TABLE deliveries (id INTEGER PRIMARY KEY, packet INTEGER UNIQUE, digest BLOB);
CREATE TABLE starts (restarts INTEGER, is_asleep INTEGER);
INSERT INTO starts VALUES (0, 1)
"""
SCHEMA = Schema("a head's store", b"UWHD", _VERSION_1, (_VERSION_2, _VERSION_3))

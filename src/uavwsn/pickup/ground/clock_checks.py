"""What UAVs have measured of the heads' clocks, as the ground store keeps it."""

from collections import defaultdict

from uavwsn.pickup.protocol.clocks import Epoch, HeadClockCheck
from uavwsn.pickup.protocol.parcel import CLOCK_IS, Label
from uavwsn.pickup.storage.database import Database

TABLES = """
    CREATE TABLE clock_checks (
        head TEXT, clock TEXT, is_steady INTEGER, head_ms INTEGER, ground_ms INTEGER,
        error_ms INTEGER, drift_ppm INTEGER, PRIMARY KEY (head, clock, ground_ms)
    );
    CREATE TABLE epochs (
        head TEXT, boot TEXT, clock TEXT, zero_ms INTEGER, PRIMARY KEY (head, boot)
    )
"""


def add(db: Database, label: Label) -> None:
    if check := label.clock:
        row = check.model_dump().values()
        db.run("INSERT OR IGNORE INTO clock_checks VALUES (?, ?, ?, ?, ?, ?, ?)", label.head, *row)
    for epoch in label.epochs:
        db.run("INSERT OR IGNORE INTO epochs VALUES (?, ?, ?, ?)", label.head, *epoch)


def _has_tables(db: Database) -> bool:
    """A store that is only read is not upgraded."""
    return bool(db.value("SELECT 1 FROM sqlite_master WHERE name = 'epochs'"))


def checks_of(db: Database, head: str) -> dict[bytes, list[HeadClockCheck]]:
    """By clock, in the order of time."""
    checks = defaultdict(list)
    sql = """SELECT clock, is_steady, head_ms, ground_ms, error_ms, drift_ppm FROM clock_checks
             WHERE head = ? ORDER BY ground_ms"""
    for row in db.run(sql, head) if _has_tables(db) else ():
        check = HeadClockCheck(**dict(zip(HeadClockCheck.model_fields, row, strict=True)))
        checks[bytes.fromhex(check.clock)].append(check)
    return dict(checks)


def epochs_of(db: Database, head: str) -> list[Epoch]:
    sql = "SELECT boot, clock, zero_ms FROM epochs WHERE head = ?"
    rows = db.run(sql, head) if _has_tables(db) else ()
    return [Epoch(bytes.fromhex(boot), bytes.fromhex(clock), ms) for boot, clock, ms in rows]


def flights_with_wrong_clock(db: Database, head: str) -> set[str]:
    """By their notes, which the earlier releases wrote too."""
    sql = "SELECT DISTINCT flight FROM parcels WHERE head = ? AND instr(note, ?)"
    return {flight for (flight,) in db.run(sql, head, CLOCK_IS)}

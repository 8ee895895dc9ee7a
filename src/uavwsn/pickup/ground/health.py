"""What heads have said of their health, as the ground store keeps it: once for each visit."""

from uavwsn.model.health import Health, HealthReport
from uavwsn.pickup.protocol.frames import EARLIEST_MS
from uavwsn.pickup.protocol.parcel import Label
from uavwsn.pickup.storage.database import Database

TABLES = """
    CREATE TABLE health (
        head TEXT, flight TEXT, time_ms INTEGER, battery_v REAL, charge_percent REAL,
        free_bytes INTEGER, uptime_s INTEGER, restarts INTEGER, PRIMARY KEY (head, flight)
    )
"""
_FIGURES = ("battery_v", "charge_percent", "free_bytes", "uptime_s", "restarts")
# Over a year of daily visits.
_MOST_VISITS = 400


def add(db: Database, label: Label) -> None:
    if label.health:
        figures = (getattr(label.health, name) for name in _FIGURES)
        row = label.head, label.flight, label.time_ms, *figures
        db.run("REPLACE INTO health VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *row)


def reports_of(db: Database, head: str) -> list[HealthReport]:
    """The latest that have a date, in the order of time."""
    sql = f"""SELECT time_ms, {", ".join(_FIGURES)} FROM health WHERE head = ? AND time_ms >= ?
              ORDER BY time_ms DESC LIMIT ?"""
    rows = db.run(sql, head, EARLIEST_MS, _MOST_VISITS).fetchall()
    return [
        HealthReport(time_ms / 1000, Health(**dict(zip(_FIGURES, figures, strict=True))))
        for time_ms, *figures in reversed(rows)
    ]

"""How a head is doing, in its own words."""

from typing import NamedTuple

from pydantic import Field

from uavwsn.model.document import Record


class Health(Record):
    """What a head does not know is None."""

    battery_v: float | None = Field(None, ge=0)
    charge_percent: float | None = Field(None, ge=0)
    # How much more data it can take in.
    free_bytes: int | None = Field(None, ge=0, lt=2**63)
    uptime_s: int | None = Field(None, ge=0, lt=2**63)
    # In all the life of its store. Waking from a planned sleep is none.
    restarts: int | None = Field(None, ge=0, lt=2**63)


class HealthReport(NamedTuple):
    # Of the visit, in Unix time.
    time_s: float
    health: Health

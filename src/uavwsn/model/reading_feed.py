"""Readings on their way from the ground store to a user's program.

A program asks for one page at a time, and says where the last one ended. So it gets each reading
once, in order and no faster than it takes them, whatever is lost or restarted in between.
"""

import math
import re
from datetime import datetime
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field, NonNegativeFloat, field_serializer, field_validator
from typing_extensions import Self

from uavwsn.model.document import Document, Record

# Where a program may begin, beside a bookmark.
NOW = "now"
START = "start"
# A program repeats its request this often, and so shows that it is still there.
ASK_EVERY_S = 2.0
# Each costs the ground station a process.
MOST_LISTENERS = 8
_BOOKMARK = re.compile(r"([0-9]{1,18})\.([0-9]{1,18}|all)\.([0-9a-f]{1,64})")


class Bookmark(NamedTuple):
    """A place in a store's table: after so many of the rows that one stored reading gives."""

    reading_id: int
    # Infinite for all of them.
    rows: float
    # Tells this store from another that has the same ids.
    mark: str

    @classmethod
    def parse(cls, text: str) -> Self | None:
        found = _BOOKMARK.fullmatch(text)
        if found is None:
            return None
        return cls(int(found[1]), math.inf if found[2] == "all" else int(found[2]), found[3])

    def __str__(self) -> str:
        return f"{self.reading_id}.{'all' if self.rows == math.inf else self.rows}.{self.mark}"

    def covers(self, reading_id: int, row: float = math.inf) -> bool:
        """Whether that row, counted from 1, or else all of that reading lies before it."""
        return (reading_id, row) <= (self.reading_id, self.rows)


def checked_beginning(text: str) -> str:
    if text not in (NOW, START) and Bookmark.parse(text) is None:
        raise ValueError(f"must be {NOW!r}, {START!r} or the bookmark of a reading")
    return text


def _from_json(value: Any) -> Any:
    return bytes.fromhex(str(value.get("hex"))) if isinstance(value, dict) else value


def _to_json(value: Any) -> Any:
    return {"hex": value.hex()} if isinstance(value, bytes) else value


class SensorReading(Record):
    """One message, line or row of a logger's file, as `Fleet.on_reading` passes it on.

    Its `values` are the rows that `uavwsn.readings` has for it.
    """

    sensor: str
    """The sensor's id. For one that is not in the sensor file, the name that the reading gave."""
    values: dict[str, bool | int | float | str | bytes]
    """What was measured, such as `{"temp_c": 21.5}`. Empty for a picture or another such file."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of each field whose source states one."""
    time: datetime | None = None
    """When it was measured, in UTC. None if that is not known."""
    lat: float | None = None
    """The sensor's latitude. None if it is not in the sensor file."""
    lon: float | None = None
    """The sensor's longitude."""
    head: str
    """The head that held it."""
    uav: str
    """The UAV that collected it."""
    flight: str
    """The flight on which it was collected, as in `Status.flight`."""
    payload: bytes | None = None
    """The message as the head got it. None if it is from a file, or has 16 KiB or more."""
    path: str | None = None
    """The file that it is from, as `uavwsn export --format jsonl` names it. None for a message."""
    bookmark: str
    """Give this as `since` to carry on after this reading, as when your program starts again."""

    # JSON has no bytes, and a text in their place could not be told from a value that is text.
    @field_serializer("values", "payload", when_used="json")
    def _write_bytes(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: _to_json(each) for name, each in value.items()}
        return _to_json(value)

    @field_validator("values", mode="before")
    @classmethod
    def _read_values(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return {name: _from_json(each) for name, each in values.items()}

    @field_validator("payload", mode="before")
    @classmethod
    def _read_payload(cls, payload: Any) -> Any:
        return _from_json(payload)


class FeedRequest(Document):
    # It names the topic of the pages.
    listener: str = Field(pattern=r"^[a-z][a-z0-9]{1,32}$")
    # That of the page which it wants.
    number: int
    after: Annotated[str, AfterValidator(checked_beginning)]
    # When `now` was, by that machine's steady clock, and how long ago for any other machine.
    machine: str
    began_s: float
    waited_s: NonNegativeFloat
    # The program is ending, and wants only what has been stored so far.
    closing: bool = False


class FeedPage(Document):
    number: int = 0
    readings: tuple[SensorReading, ...] = ()
    # What to ask after next.
    until: str
    warning: str = ""
    # The answer to `closing`, once nothing is left.
    is_last: bool = False

"""The scenario's section that says how readings become rows of the table."""

import codecs
import re
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator
from typing_extensions import Self

from uavwsn.model.document import Settings

_OFFSET = re.compile(r"(?:UTC|GMT)?(?:([+-])(0?\d|1[0-4])(?::?([0-5]\d))?)?")


def zone_of(name: str) -> tzinfo:
    """Such as Europe/Rome, UTC or +01:00."""
    if offset := _OFFSET.fullmatch(name.upper()):
        sign, hours, minutes = offset.groups()
        ahead = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
        return timezone(-ahead if sign == "-" else ahead)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("must be a time zone such as Europe/Rome, UTC or +01:00") from None


def _checked_zone(name: str) -> str:
    zone_of(name)
    return name


def _checked_encoding(name: str) -> str:
    try:
        codecs.getincrementaldecoder(name)
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError("must be a code page such as cp1252 or utf-16") from None
    return name


def _checked_time_format(pattern: str) -> str:
    try:
        sample = datetime.now(timezone.utc)
        has_date = datetime.strptime(f"{sample:{pattern}}", pattern).year == sample.year
    except (ValueError, re.error):
        has_date = False
    if not has_date:
        raise ValueError("must be a pattern with a year, such as '%d/%m/%Y %H:%M'")
    return pattern


TimeZone = Annotated[str, AfterValidator(_checked_zone)]
Name = Annotated[str, Field(min_length=1)]


class ReadingFormat(Settings):
    """Where the name, the time and the values are in some messages, lines or files."""

    # Of the topic, the line's name or the file's path.
    match: str = Field("*", min_length=1, max_length=200)
    # Keys of JSON, with dots for nested ones, or columns.
    sensor: Name | None = None
    time: tuple[Name, ...] = ()
    values: tuple[Name, ...] = ()
    # For lines, and for files without a header.
    columns: tuple[Name, ...] = ()
    separator: str | None = Field(None, min_length=1, max_length=1)
    time_format: Annotated[str, AfterValidator(_checked_time_format)] | None = None
    timezone: TimeZone | None = None
    encoding: Annotated[str, AfterValidator(_checked_encoding)] | None = None

    @property
    def named_keys(self) -> tuple[str, ...]:
        return (*filter(None, [self.sensor]), *self.time, *self.values)

    @model_validator(mode="after")
    def _names_its_own_columns(self) -> Self:
        unknown = [name for name in self.named_keys if name not in self.columns]
        if self.columns and unknown:
            raise ValueError(f"names {unknown[0]!r}, which is not among its columns")
        return self


class ReadingSettings(Settings):
    # Of times that name none.
    timezone: TimeZone | None = None
    # The sensor of a folder, a topic or a name. HEAD/NAME holds at that head alone.
    names: dict[str, Name] = Field(default_factory=dict)
    formats: tuple[ReadingFormat, ...] = Field((), max_length=100)

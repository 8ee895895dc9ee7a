"""The scenario's readings.formats, and which of them holds for a topic, a name or a path."""

import re
from functools import lru_cache
from typing import NamedTuple

from uavwsn.model.reading_settings import ReadingFormat, ReadingSettings
from uavwsn.table.decoding.times import TimeReader
from uavwsn.table.notes import Notes

_WILDCARDS = {"*": ".*", "?": ".", "+": "[^/]*", "#": ".*", "{sensor}": "([^/]+)"}
_PART = re.compile(r"\{sensor\}|\*+|.", re.DOTALL)
_REMEMBERED = 4096


class ActiveFormat:
    def __init__(self, given: ReadingFormat, timezone: str | None, notes: Notes) -> None:
        self.given = given
        self.times = TimeReader(given.time_format, given.timezone or timezone, notes)
        self.was_used = False
        parts = ("*" if part[0] == "*" else part for part in _PART.findall(given.match))
        pattern = "".join(_WILDCARDS.get(part) or re.escape(part) for part in parts)
        self.pattern = re.compile(pattern, re.IGNORECASE | re.DOTALL)


class Matched(NamedTuple):
    format: ActiveFormat
    # What stood in the place of {sensor}, if the pattern has that.
    names: tuple[str, ...] = ()


class Formats:
    def __init__(self, settings: ReadingSettings, notes: Notes) -> None:
        self.notes = notes
        self._formats = [
            ActiveFormat(given, settings.timezone, notes) for given in settings.formats
        ]
        # For what none of them describes.
        self.usual = Matched(ActiveFormat(ReadingFormat(), settings.timezone, notes))
        self.matching = lru_cache(_REMEMBERED)(self._matching)

    def _matching(self, name: str) -> tuple[Matched, ...]:
        found = ((each, each.pattern.fullmatch(name)) for each in self._formats)
        return tuple(Matched(each, match.groups()) for each, match in found if match)

    def unused(self) -> list[str]:
        numbered = enumerate(self._formats, 1)
        return [f"readings.formats[{number}]" for number, each in numbered if not each.was_used]

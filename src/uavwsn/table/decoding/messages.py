"""What is in a reading that came as a line or as a broker's message."""

import re
from functools import lru_cache

from uavwsn.table.decoding import cells
from uavwsn.table.decoding.columns import ColumnRoles
from uavwsn.table.decoding.decoded import Decoded
from uavwsn.table.decoding.formats import ActiveFormat, Formats, Matched
from uavwsn.table.decoding.json_messages import decode_document
from uavwsn.table.decoding.log_file import LogFile
from uavwsn.table.decoding.times import LOOKS_LIKE_DATE
from uavwsn.table.measurement import Value
from uavwsn.table.sensor_names import SensorNames

# What gateways say of themselves, and what others tell their devices.
_HOUSEKEEPING = re.compile(
    r"zigbee2mqtt/(bridge/.*|.*/(availability|[gs]et(/.*)?))"
    r"|(.*/)?gateway/[0-9a-f]{16}/(event|state|command)/.*"
    r"|application/.*/command/\w+|v3/.*/down/\w+|homeassistant/.*/config|\$SYS/.*",
    re.DOTALL,
)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_NAMED_VALUE = re.compile(r"([^\W\d][\w.-]*) ?[=:] ?(.*)")
_REMEMBERED = 2**16


@lru_cache(_REMEMBERED)
def names_of_topic(topic: str) -> tuple[str, ...]:
    """Itself, and its levels from the back. Empty for one that carries no sensor's data."""
    if _HOUSEKEEPING.fullmatch(topic):
        return ()
    return (topic, *reversed(topic.split("/"))) if "/" in topic else (topic,)


def decode_message(
    name: str, separator: str, payload: bytes, formats: Formats, sensors: SensorNames
) -> list[Decoded]:
    """`separator` is the one after a line's name, if the head has said which."""
    names = names_of_topic(name)
    if not names:
        return []
    if payload.lstrip()[:1] in (b"{", b"["):
        found = decode_document(payload, name, names, formats)
        if found is not None:
            return found
    matches = formats.matching(name)
    encoding = matches[0].format.given.encoding if matches else None
    try:
        line = payload.decode(encoding or "utf-8").strip(" \r\n\ufeff")
    except UnicodeError:
        return [Decoded(names, {"value": payload})]
    if _CONTROL.search(line):
        return [Decoded(names, {"value": payload})]
    if "\n" in line and (rows := _as_file(name, names, payload, formats)):
        return rows
    for matched in matches:
        given = matched.format.given
        if given.columns:
            decoded = _as_described(name, line, separator, matched)
        elif given.named_keys or (given.separator and given.separator not in line):
            # It is about JSON, about a file's header or about other lines.
            continue
        else:
            decoded = _by_its_look(name, line, separator, matched, sensors)
        if decoded:
            matched.format.was_used = True
            return [decoded]
    return [_by_its_look(name, line, separator, formats.usual, sensors)]


def _as_file(name: str, names: tuple[str, ...], payload: bytes, formats: Formats) -> list[Decoded]:
    """A head of version 1 sends a logger's file as one reading."""
    log = LogFile(name, formats, names)
    return [*log.add(payload), *log.end_reading(ends_file=True)]


def _by_its_look(
    name: str, line: str, separator: str, matched: Matched, sensors: SensorNames
) -> Decoded:
    separator = matched.format.given.separator or separator or cells.separator_of(line)
    row = cells.split(line, separator)
    if separator == " " and not all(cells.is_number(cell) or "=" in cell for cell in row):
        row = [line.removeprefix('"').removesuffix('"')]
    names = matched.names + names_of_topic(name)
    found = sensors.match(names)
    if found.name is None and sensors.has_list:
        names, row = _with_name_mended(name, names, row, sensors)
    decoded = Decoded(names, {})
    if len(row) > 1 and LOOKS_LIKE_DATE.match(row[0]):
        decoded.time_ms = matched.format.times.read(row[0], name)
        if decoded.time_ms is not None:
            row = row[1:]
    fields = cells.numbered_fields(len(row))
    if len(row) == 1 and found.name:
        # As in farm/oak1/temp_c.
        _, _, rest = f"/{name}".rpartition(f"/{found.name}/")
        if not rest.startswith("/") and rest:
            fields = [rest.replace("/", ".")]
    decoded.values = _values(fields, row, separator)
    return decoded


def _values(fields: list[str], row: list[str], separator: str) -> dict[str, Value]:
    values = {}
    for field, cell in zip(fields, row, strict=True):
        named = _NAMED_VALUE.fullmatch(cell) if cell[:1].isalpha() else None
        if named and ("=" in cell or cells.is_number(named[2])) and named[1] not in values:
            field, cell = named.groups()
        if (value := cells.value_of(cell, separator)) is not None:
            values[field] = value
    return values


def _with_name_mended(
    name: str, names: tuple[str, ...], row: list[str], sensors: SensorNames
) -> tuple[tuple[str, ...], list[str]]:
    """A head cannot know where a name with a space ends, but the list of sensors can tell."""
    first_word, _, rest = name.partition(" ")
    others = [(first_word, [rest, *row])] if cells.is_number(rest) else []
    if len(row) > 1:
        others.append((f"{name} {row[0]}", row[1:]))
        if not cells.is_number(row[0]):
            others.append((row[0], row[1:]))
    for other, values in others:
        if sensors.match((other,)).name:
            return (other,), values
    return names, row


def _as_described(name: str, line: str, separator: str, matched: Matched) -> Decoded | None:
    """None if the format is not about a line with so many cells."""
    given = matched.format.given
    separator = given.separator or separator or cells.separator_of(line)
    columns = _column_roles(matched.format, separator)
    row = cells.split(line, separator)
    if len(row) != len(given.columns) and columns.may_begin_with_name:
        # The head has taken the first cell for the sensor's name.
        row = cells.split(f"{name}{separator}{line}", separator)
    if len(row) != len(given.columns):
        return None
    return columns.decode(row, name, matched.names + names_of_topic(name))


@lru_cache(256)
def _column_roles(format_: ActiveFormat, separator: str) -> ColumnRoles:
    return ColumnRoles(format_.given.columns, separator, format_)

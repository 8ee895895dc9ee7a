"""What a head's file is called on the ground. A path from a head is never trusted."""

import hashlib
import os
import re
from collections.abc import Iterator
from datetime import datetime, timezone
from itertools import count

from uavwsn.pickup.protocol.frames import split_mark

# What a file is called while it is being written.
DRAFT = ".uavwsn-draft"
# The longest name that Linux takes.
_MOST_BYTES = 255
# With what is added to tell versions apart.
_MOST_STEM_BYTES = 180
# A dot that is part of a number, as in `Plot 1.2` and `Plot1.2_soil`, but not `soil3.2026-05-01`.
_DECIMAL = re.compile(r"[^.]* [^.]*\d\.\d{1,3}(?!\d)|[^.]*\d\.\d{1,3}[ _-][^\W\d]")
_EXTENSION = re.compile(r"\.[^\W\d]\w{0,4}$")
# Also the bytes that are not UTF-8, and the dots and spaces at a name's end.
_NOT_PORTABLE = re.compile(r'[\x00-\x1f"*:<>?\\|\ud800-\udfff]|[. ]$')
# In the year 3058. A head's clock may give a time that no date can hold.
_LATEST_S = 2**35


def sensor_of(path: str) -> str:
    """soil3 for soil3/anything and for soil3.anything."""
    first, in_folder, _ = path.partition("/")
    if in_folder:
        return first
    if _DECIMAL.match(first):
        return _EXTENSION.sub("", first)
    return first.split(".")[0]


def safe_name(name: bytes) -> str:
    """One name in a folder."""
    safe = re.sub(rb"[/\0]", b"_", name)
    is_only_dots = not name.strip(b".")
    if is_only_dots or safe.lower() == DRAFT.encode():
        safe = b"_" + safe
    if len(safe) > _MOST_BYTES:
        digest = hashlib.sha256(name).hexdigest()[:8]
        safe = safe[:_MOST_STEM_BYTES] + b"~" + digest.encode()
    return os.fsdecode(safe)


def portable(name: str) -> str:
    """A safe name as FAT, exFAT and NTFS take it."""
    return _NOT_PORTABLE.sub("_", name)


def safe_parts(head: str, path: bytes) -> list[str]:
    names = [name for name in path.split(b"/") if name] or [b""]
    return [safe_name(name) for name in (head.encode(), *names)]


def path_of_reading(sensor: bytes, mark: bytes) -> bytes:
    """For one that came without a path."""
    boot, seq, _ = split_mark(mark)
    return os.fsencode(f"{safe_name(sensor)}/{boot.hex()}-{seq}.bin")


def with_note(name: str, note: str) -> str:
    stem, suffix = os.path.splitext(os.fsencode(name))  # noqa: PTH122
    return os.fsdecode(b"%s (%s)%s" % (stem[:_MOST_STEM_BYTES], note.encode(), suffix[:20]))


def alternatives(name: str, time_ms: int) -> Iterator[str]:
    """The name, and then those for when a different file has it."""
    yield name
    date = datetime.fromtimestamp(max(min(time_ms // 1000, _LATEST_S), 0), timezone.utc)
    note = f"{date:%Y%m%dT%H%M%SZ}"
    yield with_note(name, note)
    for number in count(2):
        yield with_note(name, f"{note} {number}")

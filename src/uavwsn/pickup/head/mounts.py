"""Telling one mounting of a card from the next, for file systems that keep no sign of a change."""

import os
import secrets
import select
from collections import defaultdict
from functools import cache

# More than the table of any head.
_MOST_BYTES = 2**20


class MountTable:
    def __init__(self) -> None:
        self._file = os.open("/proc/self/mountinfo", os.O_RDONLY)
        self._changes = select.poll()
        self._changes.register(self._file, select.POLLPRI)
        self._lines = self._read()
        self._tokens: defaultdict[int, str] = defaultdict(lambda: secrets.token_hex(4))

    def token(self, device: int) -> str:
        """It stays the same for as long as this process has seen the device stay mounted."""
        self.refresh()
        return self._tokens[device]

    def refresh(self) -> None:
        """Call it often, since the table says only that something has changed."""
        if not self._changes.poll(0):
            return
        before = self._lines
        self._lines = self._read()
        if self._lines == before:
            # Something has gone and come back, and it may be any of them.
            self._tokens.clear()
        for line in before - self._lines:
            major, minor = line.split()[2].split(b":")
            self._tokens.pop(os.makedev(int(major), int(minor)), None)

    def _read(self) -> set[bytes]:
        os.lseek(self._file, 0, os.SEEK_SET)
        text = b""
        while part := os.read(self._file, _MOST_BYTES):
            text += part
        return set(text.splitlines())


@cache
def mount_table() -> MountTable:
    return MountTable()

"""The store's one small file: whose it is, where its queue begins, and what it has lost."""

import binascii
import errno
import os
import struct

# Every format's file begins with these bytes and its number, and ends in a CRC-32.
_MAGIC = b"UWMP"
_FORMAT = 1
# The head's id follows. littlefs keeps up to 128 bytes without a block, and so even when full.
_FIELDS = "!4sB17I"
_CRC_BYTES = 4
_MAX_FILE_BYTES = 1024

# What a head loses, as indices of `State.lost`.
NO_ROOM = 0
TOO_LONG = 1
DAMAGED = 2
SENSOR_FAILED = 3


class StoreError(Exception):
    """The folder is not a store that this head may use."""


class State:
    """Whoever changes a field calls `save`."""

    def __init__(self, folder: str, head_id: str) -> None:
        self._path = folder + "/state"
        self._id = head_id.encode()
        # Those that did not follow a planned sleep.
        self.starts = 0
        # The oldest segment that may be on the flash, and the one to append to.
        self.first_segment = 0
        self.last_segment = 0
        # The ground has all before this place in the queue, up to this sequence number.
        self.front_segment = 0
        self.front_offset = 0
        self.released_seq = 0
        # Frames that are missing up to this one are counted in `lost` already.
        self.checked_seq = 0
        self.is_full = False
        self.lost = [0, 0, 0, 0]
        # So much of that was reported with the offer that ended at this frame.
        self.reported = [0, 0, 0, 0]
        self.reported_seq = 0
        self._saved = self._read()
        # Otherwise the store is new, or this file is damaged.
        self.was_read = bool(self._saved)
        if self.was_read:
            self._unpack(folder)

    def save(self) -> bool:
        """Write it, if it has changed. A power cut leaves the old file or the new one."""
        data = self._pack()
        if data == self._saved:
            return True
        try:
            write(self._path + ".new", "wb", data + _crc(data))
            os.rename(self._path + ".new", self._path)
        except OSError as error:
            print("error: cannot write", self._path, error)
            return False
        self._saved = data
        return True

    def _read(self) -> bytes:
        try:
            with open(self._path, "rb") as file:
                content = file.read(_MAX_FILE_BYTES)
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
            return b""
        data = content[:-_CRC_BYTES]
        return data if data.startswith(_MAGIC) and content[-_CRC_BYTES:] == _crc(data) else b""

    def _pack(self) -> bytes:
        numbers = [self.starts, self.front_segment, self.front_offset, self.released_seq]
        numbers += [self.checked_seq, int(self.is_full), self.reported_seq]
        numbers += [self.first_segment, self.last_segment] + self.lost + self.reported
        return struct.pack(_FIELDS, _MAGIC, _FORMAT, *numbers) + self._id

    def _unpack(self, folder: str) -> None:
        if self._saved[len(_MAGIC)] != _FORMAT:
            raise StoreError(f"{folder} was written by a newer release")
        owner = self._saved[struct.calcsize(_FIELDS) :]
        if owner != self._id:
            raise StoreError(f"{folder} belongs to head {owner.decode()}")
        numbers = list(struct.unpack_from(_FIELDS, self._saved)[2:])
        self.starts = numbers[0]
        self.front_segment = numbers[1]
        self.front_offset = numbers[2]
        self.released_seq = numbers[3]
        self.checked_seq = numbers[4]
        self.is_full = bool(numbers[5])
        self.reported_seq = numbers[6]
        self.first_segment = numbers[7]
        self.last_segment = numbers[8]
        self.lost = numbers[9:13]
        self.reported = numbers[13:17]


def write(path: str, mode: str, data: bytes) -> None:
    """Raises OSError unless all of it is on the flash."""
    with open(path, mode) as file:
        if file.write(data) != len(data):
            raise OSError(errno.EIO)
        file.flush()


def _crc(data: bytes) -> bytes:
    return struct.pack("!I", binascii.crc32(data))

"""NOR flash as a block device for littlefs. It counts its wear, and can lose power in a write."""

import random
from array import array

import vfs

BLOCK_BYTES = 4096
MOUNT = "/flash"
_EIO = -5
_ERASED = b"\xff" * 256


class Flash:
    def __init__(self, stream, blocks):
        """`stream` holds the bytes, so that they need not be in the heap."""
        self.stream = stream
        self.blocks = blocks
        self.erases = array("I", bytes(4 * blocks))
        self.writes = 0
        self.read_bytes = 0
        # The power fails in the write or erase with this number.
        self.cut_at = None
        self._device = None

    @property
    def has_lost_power(self):
        return not self._device.has_power

    def format(self):
        self.stream.seek(0)
        for _ in range(self.blocks * BLOCK_BYTES // len(_ERASED)):
            self.stream.write(_ERASED)
        vfs.VfsLfs2.mkfs(_Device(self))

    def mount(self):
        """As at a start. What the earlier mount had open can no longer reach the flash."""
        if self._device:
            self._device.has_power = False
            vfs.umount(MOUNT)
        self._device = _Device(self)
        vfs.mount(vfs.VfsLfs2(self._device), MOUNT)


class _Device:
    def __init__(self, flash):
        self._flash = flash
        self.has_power = True

    def readblocks(self, block, buffer, offset):
        if not self.has_power:
            return _EIO
        self._flash.read_bytes += len(buffer)
        self._flash.stream.seek(block * BLOCK_BYTES + offset)
        self._flash.stream.readinto(buffer)
        return 0

    def writeblocks(self, block, data, offset):
        if not self.has_power:
            return _EIO
        present = bytearray(len(data))
        self._flash.stream.seek(block * BLOCK_BYTES + offset)
        self._flash.stream.readinto(present)
        data = bytes(data)
        if self._is_cut():
            done = random.randrange(len(data))
            data = data[:done] + bytes([data[done] | random.getrandbits(8)]) + _ERASED[done + 1 :]
        # Programming only clears bits.
        bits = int.from_bytes(present, "big") & int.from_bytes(data[: len(present)], "big")
        self._flash.stream.seek(block * BLOCK_BYTES + offset)
        self._flash.stream.write(bits.to_bytes(len(present), "big"))
        return 0 if self.has_power else _EIO

    def ioctl(self, operation, block):
        if operation == 4:
            return self._flash.blocks
        if operation == 5:
            return BLOCK_BYTES
        return self._erase(block) if operation == 6 else 0

    def _erase(self, block):
        if not self.has_power:
            return _EIO
        self._flash.erases[block] += 1
        is_cut = self._is_cut()
        for start in range(0, BLOCK_BYTES, len(_ERASED)):
            if not is_cut or random.getrandbits(1):
                self._flash.stream.seek(block * BLOCK_BYTES + start)
                self._flash.stream.write(_ERASED)
        return _EIO if is_cut else 0

    def _is_cut(self):
        self._flash.writes += 1
        if self._flash.writes == self._flash.cut_at:
            self.has_power = False
        return not self.has_power

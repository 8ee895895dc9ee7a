"""What a file's status shows of whether it has changed."""

import os
import time
from typing import NamedTuple

from typing_extensions import Self

from uavwsn.pickup.head.mounts import mount_table

# FAT and exFAT count in whole multiples of this, and FAT in steps of 2 s.
_COARSE_NS = 10_000_000
_COARSE_TICK_S = 2.01
# Linux's own file systems take their times from a clock that ticks at least so often.
_FINE_TICK_S = 0.011
_UNSURE = " unsure"


class Stamp(NamedTuple):
    """Two that are equal and sure are of the same bytes. Anything less is only a likeness."""

    size_bytes: int
    changed_ns: int
    # The inode, and the time of its last change, which no program can set. On a card that keeps
    # neither, also which mounting of it this is.
    identity: str

    @classmethod
    def of(cls, status: os.stat_result) -> Self:
        # Within what SQLite can store.
        changed_ns = max(min(status.st_mtime_ns, 2**63 - 1), 0)
        mounting = mount_table().token(status.st_dev) if _is_coarse(status) else "any"
        identity = f"{status.st_ino:x} {status.st_ctime_ns:x} {mounting}"
        return cls(status.st_size, changed_ns, identity)

    @property
    def is_sure(self) -> bool:
        return not self.identity.endswith(_UNSURE)

    def unsure(self) -> "Stamp":
        """For a file that can change without a sign, as through a memory map or a journal."""
        return self._replace(identity=self.identity.removesuffix(_UNSURE) + _UNSURE)

    def looks_like(self, other: "Stamp") -> bool:
        return self.size_bytes == other.size_bytes and self.changed_ns == other.changed_ns

    @property
    def inode(self) -> str:
        return self.identity.split()[0]


def _is_coarse(status: os.stat_result) -> bool:
    return status.st_ctime_ns % _COARSE_NS == 0


def blind_s(status: os.stat_result) -> float:
    """For how much longer a write could leave the file's times as they are."""
    tick_s = _COARSE_TICK_S if _is_coarse(status) else _FINE_TICK_S
    age_s = (time.time_ns() - status.st_ctime_ns) / 1e9
    # A recorder's clock may have dated it in the future.
    return max(tick_s - age_s, 0) if age_s > -tick_s else 0

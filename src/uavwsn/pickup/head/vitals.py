"""What a Linux head tells a UAV of its own health."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress

from uavwsn.model.health import Health
from uavwsn.pickup.head.battery import BatteryState
from uavwsn.pickup.head.clock import steady_ms
from uavwsn.pickup.head.folders import SourceFolder
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.storage.database import CannotStore


class Vitals:
    """Making it counts a restart, unless the head last stopped in order to sleep."""

    def __init__(
        self,
        store: HeadStore,
        folders: Sequence[SourceFolder] = (),
        battery: Callable[[], BatteryState] = BatteryState,
    ) -> None:
        self._store = store
        self._folders = folders
        self._battery = battery
        self._write("UPDATE starts SET restarts = restarts + NOT is_asleep, is_asleep = 0")

    def note_sleep(self) -> None:
        self._write("UPDATE starts SET is_asleep = 1")

    def _write(self, sql: str) -> None:
        """A head with a failing disk must still serve what it has."""
        with suppress(CannotStore), self._store.database.writing():
            self._store.database.run(sql)

    @property
    def remark(self) -> str:
        return self._battery().problem

    def health(self) -> Health:
        battery = self._battery()
        return Health(
            battery_v=battery.voltage_v,
            charge_percent=battery.charge_percent,
            free_bytes=self._free_bytes(),
            uptime_s=steady_ms() // 1000,
            restarts=self._store.database.value("SELECT restarts FROM starts"),
        )

    def _free_bytes(self) -> int | None:
        """Data is lost as much by a recorder's full card as by a full store."""
        found = []
        with suppress(OSError):
            found.append(self._store.free_bytes())
        for folder in self._folders:
            with suppress(OSError):
                disk = os.statvfs(folder.location)
                found.append(disk.f_bavail * disk.f_frsize)
        return min(found, default=None)

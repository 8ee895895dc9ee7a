"""What an autopilot keeps through a reboot."""

from dataclasses import dataclass, field
from typing import NamedTuple

from uavwsn.model.document import LatLon
from uavwsn.sim.vehicle.port import mavlink


class StoredItem(NamedTuple):
    """One item of a mission or a fence. `x` and `y` are in 1e-7 degrees."""

    command: int
    frame: int
    params: tuple[float, float, float, float]
    x: int
    y: int
    z: float

    @property
    def latlon(self) -> LatLon:
        return self.x / 1e7, self.y / 1e7


@dataclass
class Storage:
    parameters: dict[str, float]
    mission: list[StoredItem] = field(default_factory=list)
    fence: list[StoredItem] = field(default_factory=list)
    rally: list[StoredItem] = field(default_factory=list)
    index: int = 0
    signing: mavlink.MAVLinkSigning = field(default_factory=mavlink.MAVLinkSigning)

"""How ArduCopter reads on through a mission's jumps, and finds the nearest return path."""

from collections.abc import Iterator, Sequence

import numpy as np

from uavwsn.model.legs import project
from uavwsn.sim.vehicle.arducopter.transfer import JUMP, POSITIONED, RETURN_PATH_START
from uavwsn.sim.vehicle.core import AutopilotCore
from uavwsn.sim.vehicle.port import mavlink
from uavwsn.sim.vehicle.storage import StoredItem

MOST_SEARCHED = 1000


def onward(mission: Sequence[StoredItem], index: int) -> Iterator[int]:
    """The numbers of the items that are met from `index` on. Every jump is taken."""
    for _ in range(MOST_SEARCHED):
        if not 0 < index < len(mission):
            return
        if mission[index].command == JUMP:
            index = int(mission[index].params[0])
        else:
            yield index
            index += 1


def nearest_leg(pilot: AutopilotCore) -> int | None:
    """The item that ends the nearest leg of any return path. A half-written path counts too."""
    mission, left = pilot.storage.mission, MOST_SEARCHED
    best: tuple[float, int] | None = None
    for start in (i for i, item in enumerate(mission) if item.command == RETURN_PATH_START):
        numbers = []
        for index in onward(mission, start):
            left -= 1
            if mission[index].command in POSITIONED:
                numbers.append(index)
            if mission[index].command == mavlink.MAV_CMD_NAV_LAND or left <= 0:
                break
        if left <= 0:
            break
        if numbers:
            points = np.array([pilot.place_of(mission[index]) for index in numbers])
            legs = np.stack((np.vstack((points[0], points[:-1])), points), axis=1)
            offs_m = project(np.array(pilot.body.position), legs).distances_m
            if best is None or offs_m.min() <= best[0]:
                best = offs_m.min(), numbers[int(offs_m.argmin())]
    return best[1] if best else None

"""Names, system ids and simulation ports, which all follow from a UAV's place in the fleet."""

import os
from dataclasses import dataclass

from uavwsn.errors import InputError
from uavwsn.model.scenario import FleetSettings, UavSettings

EVERYWHERE = "0.0.0.0"


@dataclass(frozen=True)
class Member:
    index: int
    id: str
    settings: UavSettings

    @property
    def system_id(self) -> int:
        return self.settings.system_id or self.index + 1

    # Above ArduPilot's ports and below 7000, from where Fast DDS takes one for each node.
    @property
    def vehicle_port(self) -> int:
        """Where the executor listens for a simulated vehicle."""
        return 6900 + self.index

    @property
    def truth_port(self) -> int:
        """Where the simulated field listens for the vehicle's true position."""
        return 6700 + self.index

    @property
    def radio_port(self) -> int:
        """Where the simulated field answers this UAV's CoAP requests."""
        return 6400 + self.index


def roster(fleet: FleetSettings) -> list[Member]:
    if fleet.uavs == "auto":
        raise InputError("fleet.uavs is 'auto': give the plan.json that settled the number")
    listed = fleet.uavs if isinstance(fleet.uavs, tuple) else [UavSettings()] * fleet.uavs
    return [Member(i, uav.id or f"uav{i + 1}", uav) for i, uav in enumerate(listed)]


def member(fleet: FleetSettings, uav_id: str) -> Member:
    members = {member.id: member for member in roster(fleet)}
    if uav_id not in members:
        raise InputError(f"the scenario has no UAV {uav_id!r}; it has {', '.join(members)}")
    return members[uav_id]


def domain_id() -> int:
    domain = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not domain.isdecimal() or int(domain) > 232:
        raise InputError(f"ROS_DOMAIN_ID is {domain!r}: use a number from 0 to 232")
    return int(domain)


def simulation_host() -> str:
    """A loopback address for each ROS domain, so that simulations can share a machine."""
    return f"127.0.{domain_id()}.1"

"""The ground station's state machine."""

from uavwsn.fleet.manager.manager import FleetManager, Outgoing
from uavwsn.fleet.manager.settings import ManagerSettings

__all__ = ["FleetManager", "ManagerSettings", "Outgoing"]

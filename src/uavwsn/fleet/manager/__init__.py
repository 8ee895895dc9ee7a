"""The ground station's state machine."""

from uavwsn.fleet.manager.manager import FleetManager, Outbox
from uavwsn.fleet.manager.settings import ManagerSettings

__all__ = ["FleetManager", "ManagerSettings", "Outbox"]

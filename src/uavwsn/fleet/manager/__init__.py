"""The ground station's logic. docs/architecture.md says which class owns each part of its state."""

from uavwsn.fleet.manager.manager import FleetManager
from uavwsn.fleet.manager_settings import ManagerSettings

__all__ = ["FleetManager", "ManagerSettings"]

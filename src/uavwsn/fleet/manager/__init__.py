"""The ground station's state machine."""

from uavwsn.fleet.manager.manager import FleetManager
from uavwsn.fleet.manager.settings import ManagerSettings
from uavwsn.fleet.manager.state import FleetState

__all__ = ["FleetManager", "FleetState", "ManagerSettings"]

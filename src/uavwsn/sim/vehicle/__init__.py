"""A multicopter that speaks MAVLink as PX4 or ArduCopter does.

It shares no protocol logic with `uavwsn.autopilot`, so that each is a check on the other.
"""

from uavwsn.sim.vehicle.storage import StoredItem
from uavwsn.sim.vehicle.vehicle import MAX_STEP_S, SimulatedVehicle

__all__ = ["MAX_STEP_S", "SimulatedVehicle", "StoredItem"]

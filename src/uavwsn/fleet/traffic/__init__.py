"""Live separation: who may take off, and who must hold."""

from uavwsn.fleet.timing import SILENT_AFTER_S as SILENT_S
from uavwsn.fleet.traffic.control import Clearances, TrafficControl
from uavwsn.fleet.traffic.track import Observation

__all__ = ["SILENT_S", "Clearances", "Observation", "TrafficControl"]

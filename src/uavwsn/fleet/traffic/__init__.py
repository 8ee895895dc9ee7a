"""Live separation: who may take off, and who must hold."""

from uavwsn.fleet.traffic.control import Clearances, TrafficControl
from uavwsn.fleet.traffic.track import SILENT_S, Observation

__all__ = ["SILENT_S", "Clearances", "Observation", "TrafficControl"]

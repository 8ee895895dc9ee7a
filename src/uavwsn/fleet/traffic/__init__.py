"""Live separation: who may take off, and who must hold."""

from uavwsn.fleet.traffic.control import Clearances, TrafficControl
from uavwsn.fleet.traffic.track import Observation

__all__ = ["Clearances", "Observation", "TrafficControl"]

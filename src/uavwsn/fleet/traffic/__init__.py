"""Live separation: who may take off, and who must hold."""

from uavwsn.fleet.traffic.control import Advice, Traffic
from uavwsn.fleet.traffic.craft import Track

__all__ = ["Advice", "Track", "Traffic"]

"""Collect data from wireless sensor networks with a fleet of drones."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from uavwsn.errors import InputError, NoAnswer

if TYPE_CHECKING:
    from uavwsn.model.commands import Reply
    from uavwsn.model.reading_feed import SensorReading
    from uavwsn.model.status import HeadStatus, Status, UavStatus
    from uavwsn.nodes.client.fleet import Fleet
    from uavwsn.planning.heads import PlacementProblem, place_heads
    from uavwsn.planning.routes import RoutingProblem, plan_routes
    from uavwsn.radio.coverage import coverage_radius
    from uavwsn.run.job import plan_mission
    from uavwsn.table.out.frame import readings

__all__ = [
    "Fleet",
    "HeadStatus",
    "InputError",
    "NoAnswer",
    "PlacementProblem",
    "Reply",
    "RoutingProblem",
    "SensorReading",
    "Status",
    "UavStatus",
    "coverage_radius",
    "place_heads",
    "plan_mission",
    "plan_routes",
    "readings",
]
__version__ = "0.3.0"

# Loaded on first use, so that a companion computer needs no planning libraries.
_HOMES = {
    "Fleet": "uavwsn.nodes.client.fleet",
    "HeadStatus": "uavwsn.model.status",
    "PlacementProblem": "uavwsn.planning.heads",
    "Reply": "uavwsn.model.commands",
    "RoutingProblem": "uavwsn.planning.routes",
    "SensorReading": "uavwsn.model.reading_feed",
    "Status": "uavwsn.model.status",
    "UavStatus": "uavwsn.model.status",
    "coverage_radius": "uavwsn.radio.coverage",
    "place_heads": "uavwsn.planning.heads",
    "plan_mission": "uavwsn.run.job",
    "plan_routes": "uavwsn.planning.routes",
    "readings": "uavwsn.table.out.frame",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'uavwsn' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)

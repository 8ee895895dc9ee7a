"""Every topic that carries a JSON document."""

from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

from pydantic import BaseModel
from typing_extensions import Self

from uavwsn.model.commands import Reply
from uavwsn.model.flight import Assignment, Brief, Orders, UavReport
from uavwsn.model.pickup import (
    Batch,
    LinkReport,
    MeasuredPower,
    PickupReport,
    Receipt,
    StoreQuery,
    StoreReport,
)
from uavwsn.model.plan import LayoutRequest, LayoutResult, Plan, PlanRequest, PlanResult
from uavwsn.model.reading_feed import FeedPage, FeedRequest
from uavwsn.model.station import ClockCheck, Presence
from uavwsn.model.status import Status

T = TypeVar("T", bound=BaseModel)

# latched: reliable, and a late subscriber gets the last one.
# stream: repeated anyway, so a lost one is not resent.
# queue: reliable, each one matters.
Delivery = Literal["latched", "stream", "queue"]


@dataclass(frozen=True)
class Topic(Generic[T]):
    name: str
    document: type[T]
    delivery: Delivery
    # Whether a fleet key, when there is one, must vouch for it.
    authenticated: bool = True

    def of(self, uav_id: str) -> Self:
        return replace(self, name=f"/{uav_id}/{self.name}")


COMMAND = "/uavwsn/command"
COMMAND_SERVICE = "/uavwsn/send_command"
REPLY = Topic("/uavwsn/reply", Reply, "queue", authenticated=False)
STATUS = Topic("/uavwsn/status", Status, "latched", authenticated=False)
# The status without its heads and events, for a tool that may be across the radio.
SUMMARY = Topic("/uavwsn/summary", Status, "stream", authenticated=False)
PLAN = Topic("/uavwsn/plan", Plan, "latched", authenticated=False)
PLAN_REQUEST = Topic("/uavwsn/plan_request", PlanRequest, "latched")
PLAN_RESULT = Topic("/uavwsn/plan_result", PlanResult, "latched")
LAYOUT_REQUEST = Topic("/uavwsn/layout_request", LayoutRequest, "latched")
LAYOUT_RESULT = Topic("/uavwsn/layout_result", LayoutResult, "latched")
STORE_QUERY = Topic("/uavwsn/store_query", StoreQuery, "stream")
STORE_REPORT = Topic("/uavwsn/store_report", StoreReport, "stream")
FEED_REQUEST = Topic("/uavwsn/feed_request", FeedRequest, "queue")
PRESENCE = Topic("/uavwsn/presence", Presence, "stream")

# Under each UAV's namespace.
ASSIGNMENT = Topic("assignment", Assignment, "latched")
# The executor's copy, so that all nodes on board work from the same one whatever the radio does.
ADOPTED = Topic("adopted_assignment", Assignment, "latched")
ORDERS = Topic("orders", Orders, "stream")
REPORT = Topic("report", UavReport, "stream")
BRIEF = Topic("brief", Brief, "stream")
LINK = Topic("link", LinkReport, "stream")
MEASURED_POWER = Topic("measured_power", MeasuredPower, "stream", authenticated=False)
PICKUP = Topic("pickup", PickupReport, "stream")
BATCH = Topic("readings", Batch, "stream")
RECEIPT = Topic("receipt", Receipt, "stream")
# A ground station that is not in command, and its echo: stations may hear only the companions.
VISITOR = Topic("visitor", Presence, "stream")
VISITOR_ECHO = Topic("visitor_echo", Presence, "stream")

# In each namespace that has sealed topics. An answer carries its own proof.
CLOCK = Topic("clock_check", ClockCheck, "stream", authenticated=False)


def feed_of(listener: str) -> Topic[FeedPage]:
    """Each program has its own, so that no link carries another's readings."""
    return Topic(f"/uavwsn/feed/{listener}", FeedPage, "latched")

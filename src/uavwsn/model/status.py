"""What operators see: the live status, and the record of a flight."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from uavwsn.enums import StrEnum
from uavwsn.model.document import Document, Record, Waypoint
from uavwsn.model.flight import Alarm, FlownSortie, UavState
from uavwsn.model.plan import Sortie

Phase = Literal["waiting", "flying", "complete", "incomplete"]
NEWEST_EVENTS = 30
_OF_A_TRANSFER = ("received_bytes", "rate_bps", "left_bytes", "unsent")


class HeadState(StrEnum):
    PENDING = "pending"
    ASSIGNED = "assigned"
    ON_BOARD = "on_board"
    COLLECTED = "collected"
    FAILED = "failed"
    DROPPED = "dropped"


class HeadStatus(Record):
    id: str
    state: HeadState
    uav: str | None = None
    readings: int = 0
    rx_dbm: float | None = None
    reason: str = ""
    # Taken in this flight, on board or on the ground, and how fast.
    received_bytes: int = 0
    rate_bps: float | None = None
    # What the head still has, as far as it has said, and the files that it cannot send.
    left_bytes: int = 0
    unsent: int = 0

    @model_serializer(mode="wrap")
    def _briefly(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {name: it for name, it in dump(self).items() if it or name not in _OF_A_TRANSFER}

    @property
    def is_missing(self) -> bool:
        """Whether it is wanted, and has not been collected."""
        return self.state not in (HeadState.COLLECTED, HeadState.DROPPED)

    @property
    def has_more(self) -> bool:
        """Whether data stays behind although the pickup went to its end."""
        return self.state == HeadState.COLLECTED and bool(self.left_bytes or self.unsent)


class UavStatus(Record):
    id: str
    state: UavState
    airborne: bool
    reason: str = ""
    # What it needs from the operator, such as `start` or `battery_swapped`.
    waiting_for: str | None = None
    # The commands that make sense for it now, with its next step first.
    offers: tuple[str, ...] = ()
    autopilot: str | None = None
    position: Waypoint | None = None
    # By the terrain model. None without one, or where it has no height.
    above_ground_m: float | None = None
    battery: float | None = None
    # The plan's sorties that it is flying or is still to fly.
    sorties: tuple[str, ...] = ()
    next_heads: tuple[str, ...] = ()
    rx_dbm: float | None = None
    heads_done: int = 0
    heads_left: int = 0
    message_age_s: float | None = None
    undelivered_bytes: int = 0

    @property
    def height_m(self) -> float | None:
        """Above the ground where that is known, and else above the pad."""
        if self.above_ground_m is not None:
            return self.above_ground_m
        return self.position[2] if self.position else None


class Event(Record):
    number: int = 0
    time_s: float
    level: Literal["info", "warning", "error"] = "info"
    text: str


class Status(Document):
    flight: str
    revision: int
    phase: Phase
    # Whether the ground station has stopped, so that this status is its last.
    stopped: bool = False
    # Whether no aircraft is real.
    simulated: bool = False
    elapsed_s: float = 0
    time_left_s: float = 0
    threshold_dbm: float
    readings: int = 0
    least_separation_m: float | None = None
    uavs: tuple[UavStatus, ...]
    heads: tuple[HeadStatus, ...]
    # The newest only; the flight record has them all.
    events: tuple[Event, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    # The ground station's ROS_DISTRO, where that is set.
    ros_distro: str | None = None

    @property
    def is_over(self) -> bool:
        return self.phase in ("complete", "incomplete")

    @property
    def has_ended(self) -> bool:
        """Whether it is over, or was stopped before that."""
        return self.is_over or self.stopped

    @property
    def head_counts(self) -> Counter[HeadState]:
        return Counter(head.state for head in self.heads)

    @property
    def heads_collected(self) -> int:
        return self.head_counts[HeadState.COLLECTED]

    @property
    def heads_wanted(self) -> int:
        return len(self.heads) - self.head_counts[HeadState.DROPPED]


@dataclass
class ProbeResult:
    """What `uavwsn doctor` heard from a ground station."""

    status: Status | None = None
    # How far the ground station's clock is ahead of ours.
    offset_s: float = 0
    # One message of orders as it was sent, with its seal, and the UAV that it was for.
    orders: str | None = None
    uav_id: str = ""


class TrackPoint(Record):
    time_s: float
    position: Waypoint
    # The power from the head it was heading for or serving.
    head: str | None = None
    rx_dbm: float | None = None


class FlightRecord(Document):
    """Stored as flights/<flight>.json. Times count from the start command."""

    status: Status
    events: tuple[Event, ...] = ()
    flown: dict[str, tuple[FlownSortie, ...]] = Field(default_factory=dict)
    tracks: dict[str, tuple[TrackPoint, ...]] = Field(default_factory=dict)
    # By id: each that took off or is still to, as planned. `start_s` counts like all times here.
    sorties: dict[str, Sortie] = Field(default_factory=dict)
    # For each UAV that has not landed, the sortie that it took off with and those that followed.
    in_air: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    # The sorties of the plan in force that have not taken off.
    to_fly: tuple[str, ...] = ()


class ClosingNote(Document):
    """Stored last when a flight is closed, for a console that is still showing it."""

    status: Status
    has_report: bool
    # What could not be stored or written, as on a full disk.
    failures: tuple[str, ...] = ()

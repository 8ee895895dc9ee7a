"""What operators see: the live status, and the record of a flight."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from uavwsn.enums import StrEnum
from uavwsn.model.document import Document, Record, Waypoint
from uavwsn.model.flight import Alarm, FlownSortie, UavState
from uavwsn.model.plan import Sortie

Phase = Literal["waiting", "flying", "complete", "incomplete"]
NEWEST_EVENTS = 30
_OF_A_TRANSFER = ("received_bytes", "rate_bps", "left_bytes", "unsent")


class HeadState(StrEnum):
    """How far a head's readings have come. Each equals its text, such as `"collected"`."""

    PENDING = "pending"
    ASSIGNED = "assigned"
    ON_BOARD = "on_board"
    COLLECTED = "collected"
    FAILED = "failed"
    DROPPED = "dropped"


class HeadStatus(Record):
    """One head in a `Status`."""

    id: str
    """Its name in the plan, such as `h7`."""
    state: HeadState
    """`pending`, `assigned` to a UAV, `on_board` of one, `collected`, `failed` or `dropped`."""
    uav: str | None = None
    """The UAV that is to visit it, or has."""
    readings: int = 0
    """How many of its readings this flight has brought to the ground."""
    rx_dbm: float | None = None
    """The power with which it was heard when it was collected."""
    reason: str = ""
    """Why it has failed, or what else the operator should know of it."""
    received_bytes: int = 0
    """What was taken from it in this flight, whether that is on board or on the ground."""
    rate_bps: float | None = None
    """How fast that came."""
    left_bytes: int = 0
    """What it still has, as far as it has said."""
    unsent: int = 0
    """How many files and sources it cannot send, or has lost."""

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
    """One UAV in a `Status`."""

    id: str
    """Its name, such as `uav1`."""
    state: UavState
    """What it is doing. It equals a text such as `"ready"`, `"flying"` or `"offline"`."""
    airborne: bool
    """Whether it is in the air. For one that is not heard, whether it may be."""
    reason: str = ""
    """Why it is in that state, or why it was set aside."""
    waiting_for: str | None = None
    """The command that it needs next: `start`, `battery_swapped`, `resume` or `set_pad`."""
    offers: tuple[str, ...] = ()
    """The commands that make sense for it now, with its next step first."""
    autopilot: str | None = None
    """`PX4` or `ArduCopter`, once it has been heard."""
    position: Waypoint | None = None
    """Its latitude, its longitude and its height above its pad in metres, as last heard."""
    above_ground_m: float | None = None
    """Its height by the terrain model. None without one, or where that has no height."""
    battery: float | None = None
    """The charge that is left, from 0 to 1, as its autopilot estimates it."""
    sorties: tuple[str, ...] = ()
    """The ids of the plan's sorties that it is flying or is still to fly."""
    next_heads: tuple[str, ...] = ()
    """The heads of the stop that it is at, or is to fly to next."""
    rx_dbm: float | None = None
    """The power with which it hears the first of those."""
    heads_done: int = 0
    """How many heads it has emptied in this flight."""
    heads_left: int = 0
    """How many it is still to visit."""
    message_age_s: float | None = None
    """How long ago the ground station last heard it. All the above is at least that old."""
    undelivered_bytes: int = 0
    """What it has on board and has not sent to the ground yet."""

    @property
    def height_m(self) -> float | None:
        """Above the ground where that is known, and else above the pad."""
        if self.above_ground_m is not None:
            return self.above_ground_m
        return self.position[2] if self.position else None


class Event(Record):
    """Something that happened in a flight: its `text`, its `level` and its `time_s`."""

    number: int = 0
    time_s: float
    level: Literal["info", "warning", "error"] = "info"
    text: str


class Status(Document):
    """How a flight stands. Its attributes are the keys of `/uavwsn/status`."""

    flight: str
    """The flight's id. It stays the same when the ground station carries on after a restart."""
    revision: int
    """Rises with each plan."""
    phase: Phase
    """`waiting` for the first start, `flying`, or over and `complete` or `incomplete`."""
    stopped: bool = False
    """Whether the ground station has stopped, so that this status is its last."""
    simulated: bool = False
    """Whether no aircraft is real."""
    elapsed_s: float = 0
    """The time since the first start. It stands still while the flight is over."""
    time_left_s: float = 0
    """About how long the flight will still take."""
    threshold_dbm: float
    """The least power with which a head can be collected."""
    readings: int = 0
    """How many readings this flight has brought to the ground."""
    least_separation_m: float | None = None
    """The closest that two UAVs have come in the air."""
    uavs: tuple[UavStatus, ...]
    """Each UAV, also those on standby."""
    heads: tuple[HeadStatus, ...]
    """Each head."""
    events: tuple[Event, ...] = ()
    """The last 30 events, each with its `text`, `level` and `time_s`."""
    alarms: tuple[Alarm, ...] = ()
    """What a person must act on now, each with its `text`, the `action` to take and any `uav`."""
    ros_distro: str | None = None
    """The ground station's `ROS_DISTRO`, where that is set."""
    number: int = 0
    """Counts the statuses since the ground station was started, from 1."""
    key_id: str | None = None
    """Tells the ground station's fleet key from another. None if it has no key."""

    def uav(self, uav_id: str) -> UavStatus:
        """The UAV of that name. Raises `KeyError` if there is none."""
        return _named(self.uavs, uav_id, "UAV")

    def head(self, head_id: str) -> HeadStatus:
        """The head of that name. Raises `KeyError` if there is none."""
        return _named(self.heads, head_id, "head")

    @property
    def is_over(self) -> bool:
        """Whether nothing is left to do, with or without something missing."""
        return self.phase in ("complete", "incomplete")

    @property
    def has_ended(self) -> bool:
        """Whether it is over, or was stopped before that."""
        return self.is_over or self.stopped

    @property
    def head_counts(self) -> Counter[HeadState]:
        """How many heads are in each state."""
        return Counter(head.state for head in self.heads)

    @property
    def heads_collected(self) -> int:
        """How many heads' readings are on the ground."""
        return self.head_counts[HeadState.COLLECTED]

    @property
    def heads_wanted(self) -> int:
        """How many heads there are, without those that were dropped."""
        return len(self.heads) - self.head_counts[HeadState.DROPPED]


_Member = TypeVar("_Member", UavStatus, HeadStatus)


def _named(members: tuple[_Member, ...], name: str, kind: str) -> _Member:
    for member in members:
        if member.id == name:
            return member
    raise KeyError(f"there is no {kind} {name!r}")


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

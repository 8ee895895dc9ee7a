"""What the fleet manager and a mission executor tell each other.

Each is a whole state that is safe to send twice. `flight` names one flying of a campaign.
"""

from typing import Literal

from pydantic import Field

from uavwsn.enums import StrEnum
from uavwsn.model.document import Document, Record, Waypoint
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.plan import Conditions, Sortie, Uav
from uavwsn.model.site import Head, HeightPremises, SiteTag, Zone

# A head that has not answered its wake call gets another after this long.
WAKE_REPEAT_S = 10.0


class UavState(StrEnum):
    CONNECTING = "connecting"
    NOT_READY = "not_ready"
    IDLE = "idle"
    UPLOADING = "uploading"
    READY = "ready"
    TAKING_OFF = "taking_off"
    FLYING = "flying"
    COLLECTING = "collecting"
    PAUSED = "paused"
    GIVING_WAY = "giving_way"
    RETURNING = "returning"
    LANDING = "landing"
    LANDED = "landed"
    TAKEN_OVER = "taken_over"
    # Only the fleet manager says these.
    OFFLINE = "offline"
    LOST = "lost"
    # On the ground, away from its pad.
    STRANDED = "stranded"


class Alarm(Record):
    """Something that a person must act on now. It stands for as long as its cause does."""

    # None for the ground station's own.
    uav: str | None = None
    # Names the cause. With `uav` it tells a new alarm from one whose words have changed.
    kind: str
    text: str
    # What the pilot should do.
    action: str
    # Where the aircraft was last known to be.
    position: Waypoint | None = None


class WokenHead(Record):
    """From how far a head hears the UAV's call, and how long it then takes to answer."""

    range_m: float
    boot_s: float


class Assignment(Document):
    """The one sortie that a UAV flies now or next. The highest serial wins."""

    flight: str
    serial: int
    # Names the ground station that sent it.
    station: str = ""
    uav: Uav
    sortie: Sortie | None = None
    site: SiteTag | None = None
    # The heads that this UAV may take data from: those of its sortie, and those near its pilot.
    heads: tuple[Head, ...] = ()
    # Those of them that are off until it calls them.
    woken: dict[str, WokenHead] = Field(default_factory=dict)
    newest_first: bool = False
    # Of the radio that was planned for. Its settings may be too long to send.
    radio_digest: int | None = None
    zones: tuple[Zone, ...] = ()
    premises: HeightPremises | None = None
    # The origin of the frame `map`, with its height above sea level.
    map_origin: Waypoint | None = None


Action = Literal["fly", "pause", "give_way", "return", "land"]


class LostLink(Record):
    """What to do if no further orders come, where another UAV's way lies ahead."""

    # How far it may still fly.
    clear_m: float
    # How long it then waits, or goes on giving way, before it flies on alone.
    wait_s: float


class Orders(Document):
    """Small and repeated, so it is the ground station's heartbeat too. The highest serial wins."""

    flight: str
    serial: int
    station: str = ""
    action: Action = "fly"
    # Clears one takeoff, by echoing the `ready_token` of a report.
    launch: str | None = None
    lost_link: LostLink | None = None


Outcome = Literal["completed", "returned", "landed_away", "taken_over", "refused"]


class FlownSortie(Record):
    """One takeoff to its landing."""

    # The sortie it took off with, then each that replaced it in the air.
    sortie_ids: tuple[str, ...]
    duration_s: float
    length_m: float
    outcome: Outcome
    reason: str = ""
    measured: Conditions | None = None
    # It did not fly as it should, so nobody should send it up again unseen.
    unfit: bool = False


class UavReport(Document):
    uav: str
    # New each time an executor starts, so that two of one name can be told apart.
    executor: str = ""
    # Those of the newest assignment received.
    flight: str | None = None
    serial: int = 0
    orders_serial: int = 0
    # The ground station that it obeys.
    station: str = ""
    state: UavState
    # Why it is in this state, in the autopilot's words where it gave any.
    reason: str = ""
    autopilot: str | None = None
    airborne: bool = False
    armed: bool = False
    position: Waypoint | None = None
    # East, north and up.
    velocity_mps: tuple[float, float, float] = (0, 0, 0)
    # Whether orders move it at all, and whether an order to hold would.
    obeys: bool = True
    can_hold: bool = True
    battery: float | None = None
    # Flying time until the battery is empty, reserve included.
    endurance_left_s: float | None = None
    # How long it can wait, and still come straight home with half its reserve.
    spare_s: float | None = None
    # The sortie that the autopilot holds, and how far along it the UAV is.
    sortie_id: str | None = None
    next_path_index: int = 0
    airborne_s: float = 0
    # How long it has been at the stop ahead.
    waited_s: float = 0
    # New each time the UAV becomes ready, and good for one takeoff.
    ready_token: str | None = None
    # Heads tried as closely as possible in this flight and left, each with the reason.
    given_up: dict[str, str] = Field(default_factory=dict)
    # Heads that had their share of this sortie, and hold more.
    put_off: tuple[str, ...] = ()
    flown: tuple[FlownSortie, ...] = ()
    # As found so far in the air.
    measured: Conditions | None = None
    alarms: tuple[Alarm, ...] = ()
    # What preflight found that this aircraft cannot do by itself.
    notices: tuple[str, ...] = ()


class Brief(Document):
    """The part of a UAV's three reports that crosses the radio."""

    report: UavReport
    # None while the collector is silent.
    pickup: PickupReport | None = None
    link: LinkReport = LinkReport()
    # Of its newest sortie: neither collected nor left.
    heads_ahead: int = 0
    # A simulated vehicle's own time.
    clock_s: float | None = None

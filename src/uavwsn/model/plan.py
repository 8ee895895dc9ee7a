"""The plan, as stored in plan.json."""

import hashlib
from collections.abc import Iterable

from pydantic import Field, PositiveFloat

from uavwsn.model.document import Document, LatLon, Record, Waypoint
from uavwsn.model.geo import distance_m
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import (
    UNNAMED_SITE,
    DoubtfulLink,
    Head,
    HeadsByUav,
    HeightPremises,
    Layout,
    Place,
    Sensor,
    SiteId,
    SiteTag,
    TerrainEffect,
    Zone,
    ZoneRuling,
)
from uavwsn.model.wind import CALM, WrittenWind
from uavwsn.model.windows import DAY_S, Window

# What nearly any multicopter makes through the air.
_USUAL_AIRSPEED_MPS = 10.0
# A UAV takes off only from this near to its pad.
ON_PAD_M = 3.0
# A pad follows a UAV that stands this near to it.
NEAR_PAD_M = 10.0


class Uav(Record):
    id: str
    pad: LatLon
    # The pad's height above sea level from the terrain model; 0 on flat ground.
    ground_m: float = 0
    altitude_m: float
    radius_m: float
    speed_mps: float
    endurance_s: float
    standby: bool = False
    max_airspeed_mps: PositiveFloat | None = None

    @property
    def airspeed_mps(self) -> float:
        """Its greatest speed through the air, as given or as assumed."""
        return self.max_airspeed_mps or max(self.speed_mps, _USUAL_AIRSPEED_MPS)


class Conditions(Record):
    """What a UAV flies in and can do, as planned or as measured. None is the UAV's own figure."""

    wind: WrittenWind = CALM
    max_airspeed_mps: PositiveFloat | None = None
    # Flying time on a full battery.
    endurance_s: PositiveFloat | None = None


class Stop(Place):
    hold_s: float
    heads: tuple[str, ...]
    path_index: int
    # Seconds from the sortie's start.
    arrive_s: float = 0
    rx_dbm: dict[str, float] = Field(default_factory=dict)
    # For a head that needs several visits: what this one is to take.
    share_bytes: int | None = None
    # Added to each wait for a head that does not answer.
    patience_s: float = 0
    # For heads that the UAV wakes. It is added to the first and the last such wait.
    boot_s: float = 0
    # For each head, other points to try: closer, round it and over it. The legs are clear.
    approach: dict[str, tuple[Waypoint, ...]] = Field(default_factory=dict)
    # A clear way from here to above the pad.
    way_home: tuple[Waypoint, ...] = ()


class Sortie(Record):
    # Unique within a flight, and kept by a replan that leaves the route alone.
    id: str
    uav: str
    altitude_m: float
    length_m: float
    # With every stop flown to and every hold used up. Batteries are planned on this.
    duration_s: float
    # If the radio behaves as modelled, so that most data is collected on the way.
    expected_s: float | None = None
    # The plan that made it, and the seconds from that plan's start.
    revision: int = 1
    start_s: float = 0
    # A replanned sortie begins where the UAV is, not on its pad.
    starts_airborne: bool = False
    # Whether a UAV may cut corners. It may not near zones, terrain or another UAV's way.
    open_sky: bool = True
    # Those in which it was timed.
    conditions: Conditions = Conditions()
    path: tuple[LatLon, ...]
    # The height above the pad at each point of the path; the ends are above the pad.
    heights_m: tuple[float, ...]
    stops: tuple[Stop, ...]
    # Where the ground hides the UAV from the dock: from and to so many metres along the path.
    hidden_m: tuple[tuple[float, float], ...] = ()
    # Their share of the path's length over the ground.
    hidden_share: float = 0
    # From and to which times of day a takeoff meets its heads' windows. Empty if any time will do.
    takeoff_times_s: tuple[tuple[int, int], ...] = ()

    def takeoff_wait_s(self, time_s: float) -> float:
        """How long it is from this time of day until it may take off."""
        windows = (Window(from_s, to_s - from_s, DAY_S) for from_s, to_s in self.takeoff_times_s)
        return min((window.shut_for_s(time_s) for window in windows), default=0)

    @property
    def likely_s(self) -> float:
        return self.expected_s or self.duration_s

    @property
    def head_ids(self) -> list[str]:
        return [head for stop in self.stops for head in stop.heads]

    @property
    def waypoints(self) -> list[Waypoint]:
        return [(*point, height) for point, height in zip(self.path, self.heights_m, strict=True)]


class HeadCount(Record):
    """The best plan found with up to `allowed` heads. Without that, the one for the fewest."""

    allowed: int | None = None
    heads: int
    mission_s: float
    # All that one UAV flies.
    longest_m: float


def expected_end_s(sorties: Iterable[Sortie]) -> float:
    """When the last is back, if each takes its expected time and its UAV's next follows sooner."""
    saved_s: dict[str, float] = {}
    end_s = 0.0
    for sortie in sorted(sorties, key=lambda sortie: sortie.start_s):
        saved_s[sortie.uav] = saved_s.get(sortie.uav, 0) + sortie.duration_s - sortie.likely_s
        end_s = max(end_s, sortie.start_s + sortie.duration_s - saved_s[sortie.uav])
    return end_s


class Plan(Document):
    revision: int = 1
    scenario: Scenario
    # That of the folder that it is flown into.
    site: SiteId | None = None
    # Also the origin of the local plane.
    dock: LatLon
    sensors: tuple[Sensor, ...]
    heads: tuple[Head, ...]
    heads_lower_bound: int
    heads_by_paper: int | None = None
    terrain_effect: TerrainEffect | None = None
    doubtful_links: tuple[DoubtfulLink, ...] = ()
    zones: tuple[Zone, ...] = ()
    # Where the autopilots cannot hold the zones as they are: coarser ones that close all they do.
    fence: tuple[Zone, ...] | None = None
    zone_rulings: tuple[ZoneRuling, ...] = ()
    # Zones were left out that a UAV could reach from a pad further than this from the dock.
    pads_within_m: float | None = None
    premises: HeightPremises | None = None
    # Where the pads were carried to, away from the dock. The greatest distance counts from both.
    crew_at: LatLon | None = None
    uavs: tuple[Uav, ...]
    # Each UAV's sorties stand in the order it flies them.
    sorties: tuple[Sortie, ...]
    # When the first plan begins, in seconds after midnight in UTC, if heads have windows.
    start_time_s: float | None = None
    # Heads that no sortie serves, each with the reason.
    unserved: dict[str, str] = Field(default_factory=dict)
    least_separation_m: float | None = None
    # Mission time for each fleet size tried by `uavs: auto`.
    fleet_sizes_s: dict[int, float] = Field(default_factory=dict)
    # What `heads.goal: flight` tried.
    head_counts: tuple[HeadCount, ...] = ()
    # For `routes`, `heads` and `propagation`, the name of a user's own function that gave them.
    own_functions: dict[str, str] = Field(default_factory=dict)
    # The order that a file or such a function gave.
    given_routes: HeadsByUav | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # Only in the plan in force of a rehearsal: how far the pads stand below their true height.
    pads_lowered_m: float = 0

    @property
    def map_origin(self) -> Waypoint:
        """The dock, at the height of the first pad above sea level."""
        if not self.uavs:
            return *self.dock, 0
        return *self.dock, self.uavs[0].ground_m + self.pads_lowered_m

    @property
    def uploaded_zones(self) -> tuple[Zone, ...]:
        return self.zones if self.fence is None else self.fence

    @property
    def mission_s(self) -> float:
        return max((sortie.start_s + sortie.duration_s for sortie in self.sorties), default=0.0)

    @property
    def longest_m(self) -> float:
        """The most that one UAV flies."""
        return max(sum(sortie.length_m for sortie in self.sorties_of(uav.id)) for uav in self.uavs)

    @property
    def left_out(self) -> int:
        """Counts the heads that no sortie serves, and the sensors whose data may not arrive."""
        lost = [s for s in self.sensors if s.head in self.unserved or s.is_doubtful]
        return len(lost) + len(self.unserved)

    @property
    def furthest_m(self) -> float:
        """How far from the dock any sortie's path goes."""
        return max((distance_m(self.dock, at) for s in self.sorties for at in s.path), default=0.0)

    @property
    def site_tag(self) -> SiteTag:
        site = self.site or self.scenario.field.site
        if site is None:
            places = sorted(f"{p.id} {p.lat:.5f} {p.lon:.5f}" for p in self.sensors or self.heads)
            site = UNNAMED_SITE + hashlib.sha256(ascii(places).encode()).hexdigest()[:10]
        centre = self.heads[0].position if self.heads else self.dock
        centre = min((centre, self.dock), key=self._furthest_head_m)
        return SiteTag(id=site, centre=centre, radius_m=round(self._furthest_head_m(centre)))

    def _furthest_head_m(self, place: LatLon) -> float:
        return max((distance_m(place, head.position) for head in self.heads), default=0)

    def sorties_of(self, uav_id: str) -> list[Sortie]:
        return [sortie for sortie in self.sorties if sortie.uav == uav_id]


class PlanningCancelled(KeyboardInterrupt):
    """Ctrl-C ended the search. `plan` is the best found until then, and has passed its check."""

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.plan = plan


class UavStart(Record):
    """Where and with what a UAV enters a replan."""

    id: str
    # None on the pad.
    position: Waypoint | None = None
    # Flying time until the battery is empty, reserve included. None for a full battery.
    endurance_left_s: float | None = None
    ready_in_s: float = 0
    # False for a recalled UAV: it gets a way home and no heads.
    takes_heads: bool = True
    # What has been measured in flight. Without it, the scenario's wind and the UAV's own figures.
    conditions: Conditions | None = None


class Backlog(Record):
    """What a head still holds after a visit."""

    left_bytes: int
    rate_bps: PositiveFloat | None = None
    # The UAV whose data from it is not yet on the ground. Another would fetch that again.
    carrier: str | None = None


class PlanRequest(Document):
    """Asks for new sorties. A UAV that is not in `starts` keeps the sorties it has."""

    revision: int
    # The present plan, with today's heads and UAVs and only the sorties not yet finished.
    plan: Plan
    head_ids: tuple[str, ...]
    starts: tuple[UavStart, ...]
    # Heads that were tried in vain, and by which UAVs. They go to the lowest of the others.
    tried: tuple[str, ...] = ()
    tried_by: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    # UAVs whose radios may be faulty. They get only the heads that no other can take.
    doubted: tuple[str, ...] = ()
    backlogs: dict[str, Backlog] = Field(default_factory=dict)
    # Sorties that still lead to heads which were taken from them, and so are not to be kept.
    outdated: tuple[str, ...] = ()
    # UAVs that stand still in the air, in `starts` or not. New routes go round them.
    standing: dict[str, Waypoint] = Field(default_factory=dict)
    # For heads that have windows. None before the flight has begun.
    time_of_day_s: float | None = None


class PlanResult(Document):
    revision: int
    plan: Plan | None = None
    error: str | None = None


class LayoutRequest(Document):
    """Asks which heads a new sensor list needs beside those there are."""

    serial: int
    scenario: Scenario
    sensors: tuple[Sensor, ...]
    heads: tuple[Head, ...]
    # From where, and round what, the new heads must be served.
    dock: LatLon | None = None
    zones: tuple[Zone, ...] = ()


class LayoutResult(Document):
    serial: int
    layout: Layout | None = None
    error: str | None = None

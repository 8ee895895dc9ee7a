"""What stands on the ground: sensors, heads and zones."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from uavwsn.model.document import Latitude, LatLon, Longitude, Record
from uavwsn.model.geo import distance_m
from uavwsn.model.units import FOOT_M
from uavwsn.model.windows import WrittenWindow

# It becomes part of a file's name.
SiteId = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]
UNNAMED_SITE = "site-"
# Two heads of one name that stand further apart are two heads.
SAME_HEAD_M = 100.0
OUT_OF_REACH = "out of the fleet's reach"

ZoneKind = Literal["keep_out", "boundary"]
HeightReference = Literal["ground", "sea", "ellipsoid", "pressure"]


class Place(Record):
    lat: Latitude
    lon: Longitude

    @property
    def position(self) -> LatLon:
        return self.lat, self.lon


class Sensor(Place):
    id: str
    # What else the sensor file calls it, such as its DevEUI or its folder.
    aliases: tuple[str, ...] = ()
    head: str | None = None
    range_m: float | None = None
    data_bytes: int | None = None
    elevation_m: float | None = None
    # Of its antenna above the ground, if it has one of its own.
    height_m: NonNegativeFloat | None = None
    # Whether the user chose its head, in the file of heads.
    head_is_given: bool = False
    # What the link to its head has to spare. None over terrain, if the head was moved in flight.
    margin_db: float | None = None

    @property
    def has_elevation(self) -> bool:
        """Loggers write 0 or -9999 for an elevation that they lack."""
        return bool(self.elevation_m and self.elevation_m > -999)

    @property
    def is_doubtful(self) -> bool:
        """Whether the link to its head is not expected to close."""
        return self.margin_db is not None and self.margin_db < 0


class Head(Place):
    id: str
    # What it has gained since the last flight, and what that flight left behind.
    data_bytes: int = 0
    backlog_bytes: int = 0
    # What the scenario gives, where earlier flights have shown otherwise.
    listed_bytes: int | None = None
    installed: bool = False
    address: str | None = None
    # The height of its antenna, unless it is left to the scenario.
    mast_m: PositiveFloat | None = None
    # Ground height above sea level from the terrain model; 0 on flat ground.
    ground_m: float = 0
    # Measured minus modelled power, learnt on earlier visits.
    offset_db: float = 0
    priority: bool = False
    # Its name among the scenario's `heads.kinds`.
    kind: str | None = None
    # In place of those of its kind.
    windows: tuple[WrittenWindow, ...] = ()
    # What the wake command is given, if not its id.
    wake_address: str | None = None


class LaunchSite(Place):
    """A place where a crew can stand."""

    # Fit to be a folder's name.
    id: str


class Zone(Record):
    """A polygon, or a circle round its one point, without the buffer."""

    name: str
    kind: ZoneKind
    points: tuple[LatLon, ...]
    radius_m: float | None = None


class Height(Record):
    metres: float
    above: HeightReference

    @property
    def in_words(self) -> str:
        if self.above == "pressure":
            return f"flight level {self.metres / FOOT_M / 100:.0f}"
        return f"{self.metres:.0f} m above the {self.above}"


class OverheadZone(Record):
    """A zone that holds only from some height up."""

    zone: Zone
    floor: Height
    source: str


class ZoneRuling(Record):
    """What became of one feature of a zone file, or of `count` like it."""

    name: str
    source: str
    applied: bool
    reason: str
    count: int = 1


class HeightPremises(Record):
    """What a plan takes for granted about heights. Each real aircraft checks it on its pad."""

    # From a pad that is higher above the sea, the ceiling would reach into `zone`.
    highest_pad_m: float | None = None
    zone: str = ""
    # Whether a terrain model that names no unit was read as metres.
    unit_assumed: bool = False


# By a UAV's id, those of its heads in visiting order.
HeadsByUav = dict[str, tuple[str, ...]]


class Site(Record):
    """The contents of the files that a scenario names."""

    sensors: tuple[Sensor, ...]
    installed_heads: tuple[Head, ...] = ()
    head_sites: tuple[LatLon, ...] = ()
    routes: HeadsByUav | None = None
    zones: tuple[Zone, ...] = ()
    overhead: tuple[OverheadZone, ...] = ()
    rulings: tuple[ZoneRuling, ...] = ()
    # Zones were left out that a UAV could reach from a pad further than this from the dock.
    pads_within_m: float | None = None
    premises: HeightPremises | None = None
    # For the summary: the columns used, where on Earth this is.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class SiteTag(Record):
    """Names a field, and gives a circle round its heads."""

    id: SiteId
    centre: LatLon
    radius_m: float

    def may_have(self, visited: Mapping[str, LatLon], own: Mapping[str, LatLon]) -> bool:
        """Whether heads that were visited before sites had names can be those of this one."""
        return all(
            distance_m(place, self.centre) < self.radius_m + SAME_HEAD_M
            and distance_m(place, own.get(head, place)) < SAME_HEAD_M
            for head, place in visited.items()
        )


class TerrainEffect(Record):
    """How the hills changed the placement of heads."""

    # The places among which the lower bound holds, in words. Empty if it holds anywhere.
    bound_over: str = ""
    # Than level ground would need.
    more_heads: int = 0
    # The links that the hills would cut if the heads were placed for level ground.
    level_lost_links: int = 0
    # For taller masts, in metres, how many heads fewer there would be.
    saved_by_mast: dict[int, int] = Field(default_factory=dict)


class DoubtfulLink(Record):
    """A link that is not expected to close. Each of the last three would cure it."""

    sensor: str
    head: str
    margin_db: float
    other_head: str | None = None
    mast_m: float | None = None
    extra_head: LatLon | None = None


class Layout(Record):
    """Heads, and the sensors that send to each."""

    sensors: tuple[Sensor, ...]
    heads: tuple[Head, ...]
    lower_bound: int
    terrain_effect: TerrainEffect | None = None
    doubtful_links: tuple[DoubtfulLink, ...] = ()
    warnings: tuple[str, ...] = ()
    # Those of the heads at other launch sites.
    ids_elsewhere: tuple[str, ...] = ()

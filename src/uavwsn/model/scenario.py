"""The scenario: everything a user says about field, radio and fleet."""

import math
import zlib
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from uavwsn.model.document import LatLon, Settings
from uavwsn.model.head_kind import HeadKind, NamedKind
from uavwsn.model.loss_table import LossTable
from uavwsn.model.radio_presets import PRESETS, PresetName
from uavwsn.model.reading_settings import ReadingSettings
from uavwsn.model.site import Head, Sensor, SiteId
from uavwsn.model.wind import CALM, WrittenWind
from uavwsn.model.windows import WrittenTime

MAX_UAVS = 100
MAX_POPULATION = 10_000
USUAL_MAST_M = 3.0
# The keys of a sensor's radio that stand in for a range.
POWER_FIGURES = ("tx_power_w", "noise_w", "min_snr")
UavName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,31}$")]
HostName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,252}$")]
EnvironmentName = Literal["suburban", "urban", "dense_urban", "high_rise", "paper_urban"]
SimName = Literal["builtin", "px4_gz", "px4_sih", "ardupilot", "external"]
FlavourName = Literal["px4", "ardupilot"]


class SensorRadio(Settings):
    """The link from a sensor to its head. The first three figures give a range, if all are set."""

    tx_power_w: PositiveFloat | None = None
    noise_w: PositiveFloat | None = None
    min_snr: PositiveFloat | None = None
    path_loss_exponent: PositiveFloat = 3
    frequency_hz: PositiveFloat = 868e6


class Columns(Settings):
    """Header names, where they cannot be recognised."""

    id: str | None = None
    lat: str | None = None
    lon: str | None = None
    x: str | None = None
    y: str | None = None
    elevation: str | None = None
    height: str | None = None
    range: str | None = None
    data: str | None = None
    crs: str | None = None


class FieldSettings(Settings):
    site: SiteId | None = None
    sensors: Path | None = None
    columns: Columns = Columns()
    sheet: str | None = None
    encoding: str | None = None
    crs: str | None = None
    origin: LatLon | None = None
    # Of two numbers in one cell.
    order: Literal["lat-lon", "lon-lat"] | None = None
    range_m: PositiveFloat | None = None
    sensor_radio: SensorRadio | None = None
    # Of a sensor's antenna, above the ground.
    sensor_height_m: float = Field(1, ge=0, le=500)
    data_bytes_per_sensor: PositiveInt = 1024
    dock: LatLon | None = None
    # In place of the dock: where a crew can stand.
    launch_sites: Literal["auto"] | Path | None = Field(None, union_mode="left_to_right")
    # Above the sea, for airspace that counts from there. A terrain model takes its place.
    dock_elevation_m: float | None = Field(None, ge=-500, le=9000)
    # A picture to draw under the plan.
    map: Path | None = None

    @property
    def radio(self) -> SensorRadio:
        return self.sensor_radio or SensorRadio()

    def height_of(self, sensor: Sensor) -> float:
        return self.sensor_height_m if sensor.height_m is None else sensor.height_m


class AccessPointSettings(Settings):
    """On each companion, the Wi-Fi network that heads join."""

    # Without it, whichever radio is an access point: a USB one has a name of its own.
    interface: str | None = Field(None, pattern=r"^\w[\w.-]{0,14}$")
    leases: Path = Path("/var/lib/misc/dnsmasq.leases")
    ssid: str = Field("uavwsn", pattern=r"^[A-Za-z0-9_.-]([A-Za-z0-9_. -]{0,30}[A-Za-z0-9_.-])?$")
    country: str | None = Field(None, pattern=r"^[A-Za-z]{2}$")
    channel: int = Field(6, ge=1, le=13)


class HeadSettings(HeadKind):
    """As a kind, it describes the heads that name none."""

    method: Literal["cover", "kmeans"] = "cover"
    goal: Literal["fewest", "flight"] = "fewest"
    budget: PositiveInt | None = None
    # The share of each sensor's range that new heads leave unused.
    range_reserve: float = Field(0, ge=0, le=0.9)
    installed: Path | None = None
    add_heads: bool = False
    sites: Literal["anywhere", "sensors"] | Path = Field("anywhere", union_mode="left_to_right")
    max_sensors: PositiveInt | None = None
    # The height of a head's antenna above the ground.
    mast_m: PositiveFloat = USUAL_MAST_M
    # A template such as coap://{id}.local. An address column in the heads file overrides it.
    address: str | None = None
    access_point: AccessPointSettings | None = None
    # Which end of a backlog comes first.
    backlog: Literal["oldest", "newest"] = "oldest"
    kinds: tuple[NamedKind, ...] = Field((), max_length=100)
    # The time between two flights, for the heads' expected life.
    visit_days: float = Field(7, ge=0.01, le=1000)
    # The heads that will be flat or full before this are named. Without it, in `visit_days`.
    next_visit: date | None = None

    @property
    def any_is_woken(self) -> bool:
        return any(kind.wake_range_m for kind in (self, *self.kinds))

    @property
    def next_visit_day(self) -> date:
        """A date that has passed is that of an old scenario, and would hide every head at risk."""
        now = datetime.now(timezone.utc)
        if self.next_visit and self.next_visit >= now.date():
            return self.next_visit
        return (now + timedelta(self.visit_days)).date()

    def kind_of(self, head: Head) -> HeadKind:
        kind = next((kind for kind in self.kinds if kind.name == head.kind), self)
        return kind.model_copy(update={"windows": head.windows}) if head.windows else kind

    def mast_of(self, head: Head) -> float:
        return head.mast_m or self.mast_m

    def address_of(self, head_id: str) -> str | None:
        template = self.address or ("coap://{id}" if self.access_point else None)
        return template.replace("{id}", head_id) if template else None


class Environment(Settings):
    """Al-Hourani's line-of-sight curve and excess losses."""

    a: PositiveFloat
    b: PositiveFloat
    los_db: NonNegativeFloat
    nlos_db: NonNegativeFloat


class Rate(Settings):
    from_dbm: float
    rate_bps: PositiveFloat


# The radio's settings that a companion reads from its own scenario.
_USED_ON_BOARD = {
    "environment",
    "propagation",
    "frequency_hz",
    "tx_power_dbm",
    "threshold_dbm",
    "hysteresis_db",
    "rate_bps",
    "rates",
    "join_s",
}


class RadioSettings(Settings):
    preset: PresetName | None = None
    environment: EnvironmentName | Environment = "urban"
    # In place of `environment`.
    propagation: LossTable | None = None
    frequency_hz: PositiveFloat = 2e9
    tx_power_dbm: float = 20
    threshold_dbm: float = -100
    margin_db: NonNegativeFloat = 6
    hysteresis_db: NonNegativeFloat = 1
    position_error_m: NonNegativeFloat = 5
    rate_bps: PositiveFloat = 250_000
    # In place of `rate_bps`.
    rates: tuple[Rate, ...] = Field((), max_length=100)
    join_s: float = Field(0, ge=0, le=3600)
    # The longest that a head sleeps before it looks for a UAV.
    sleep_s: float = Field(0, ge=0, le=3600)

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        """What is not given comes from the preset, and the threshold from the lowest rate."""
        if not isinstance(given, dict):
            return given
        filled = PRESETS.get(str(given.get("preset")), {}) | given
        with suppress(KeyError, TypeError, ValueError):
            least_dbm = min(Rate.model_validate(rate).from_dbm for rate in filled["rates"])
            filled.setdefault("threshold_dbm", least_dbm)
        if "rate_bps" in given and "rates" not in given:
            filled.pop("rates", None)
        return filled

    def rate_at_bps(self, rx_dbm: float) -> float:
        """Under the table's lowest power, that row's rate."""
        reached = [rate.rate_bps for rate in self.rates if rate.from_dbm <= rx_dbm]
        return max(reached, default=min((r.rate_bps for r in self.rates), default=self.rate_bps))

    @property
    def rate_steps_dbm(self) -> list[float]:
        """The powers at which the rate rises, upward."""
        return sorted({rate.from_dbm for rate in self.rates})[1:]

    @property
    def best_rate_bps(self) -> float:
        return self.rate_at_bps(math.inf)

    def onboard_digest(self) -> int:
        """The same on the ground and on a companion if they model the link alike."""
        return zlib.crc32(self.model_dump_json(include=_USED_ON_BOARD).encode())


class UavSettings(Settings):
    """One UAV. What it leaves out comes from the fleet."""

    id: UavName | None = None
    pad: LatLon | None = None
    altitude_m: PositiveFloat | None = None
    speed_mps: PositiveFloat | None = None
    max_airspeed_mps: PositiveFloat | None = None
    endurance_s: PositiveFloat | None = None
    system_id: int | None = Field(None, ge=1, le=250)
    link: str | None = None
    # Its companion's, on the link to the ground station.
    address: HostName | None = None
    forward: tuple[str, ...] = ()
    standby: bool = False


class Dynamics(Settings):
    """How the aircraft move, for predicting times."""

    acceleration_mps2: PositiveFloat = 2.5
    climb_mps: PositiveFloat = 2.5
    descent_mps: PositiveFloat = 1.5
    landing_mps: PositiveFloat = 0.6


class BatterySettings(Settings):
    """The flight pack, for reading its charge from its voltage."""

    chemistry: Literal["lipo", "lihv", "liion"] = "lipo"
    cells: int | None = Field(None, ge=1, le=24)


class AutopilotSettings(Settings):
    """What the autopilots can store. The defaults suit the usual boards of both firmwares."""

    firmware: FlavourName | Literal["any"] = "any"
    mission_items: int | None = Field(None, ge=20)
    fence_items: int = Field(64, ge=8)


class FleetSettings(Settings):
    uavs: (
        Annotated[int, Field(ge=1, le=MAX_UAVS)]
        | Literal["auto"]
        | Annotated[tuple[UavSettings, ...], Field(min_length=1, max_length=MAX_UAVS)]
    ) = 1
    altitude_m: PositiveFloat = 60
    ceiling_m: PositiveFloat = 120
    layer_spacing_m: PositiveFloat = 15
    pad_spacing_m: PositiveFloat = 25
    separation_m: PositiveFloat = 10
    speed_mps: PositiveFloat = 10
    max_airspeed_mps: PositiveFloat | None = None
    wind: WrittenWind = CALM
    endurance_s: PositiveFloat = 1800
    reserve: float = Field(0.2, ge=0, lt=1)
    battery_swap_s: NonNegativeFloat = 180
    deadline_s: PositiveFloat | None = None
    # For heads that have windows. Without it, the plan chooses.
    start_time: WrittenTime | None = None
    # The ground station's, as the companions reach it.
    ground_address: HostName | None = None
    rc_loss: Literal["continue", "return"] = "continue"
    battery: BatterySettings = BatterySettings()
    dynamics: Dynamics = Dynamics()
    autopilot: AutopilotSettings = AutopilotSettings()

    @property
    def listed(self) -> tuple[UavSettings, ...]:
        return self.uavs if isinstance(self.uavs, tuple) else ()

    @property
    def addresses(self) -> list[str]:
        return [uav.address for uav in self.listed if uav.address]

    @property
    def flight_m(self) -> float:
        """The furthest that any UAV flies on a whole battery."""
        return max(
            (uav.speed_mps or self.speed_mps) * (uav.endurance_s or self.endurance_s)
            for uav in (UavSettings(), *self.listed)
        )


class AirspaceSettings(Settings):
    fences: tuple[Path, ...] = ()
    # The names of zones that the user may fly in.
    permitted: tuple[str, ...] = ()
    buffer_m: NonNegativeFloat = 15
    # From the dock, over the ground.
    max_distance_m: float | None = Field(None, ge=30, le=500_000)
    terrain: Path | tuple[Path, ...] | None = None
    terrain_unit: Literal["m", "ft", "us-ft"] | None = None
    # Otherwise a patch of zeros with a cliff all round is a void.
    zero_is_sea: bool = False
    clearance_m: PositiveFloat = 30

    @property
    def terrain_files(self) -> tuple[Path, ...]:
        return (self.terrain,) if isinstance(self.terrain, Path) else self.terrain or ()


class PlanningSettings(Settings):
    method: Literal["memetic", "ga", "nearest", "exact"] = "memetic"
    hover: Literal["optimal", "edge", "lemma2", "overhead"] | None = None
    objective: Literal["makespan", "total"] = "makespan"
    fairness_m: PositiveFloat | None = None
    seed: NonNegativeInt = 0
    time_limit_s: PositiveFloat | None = None
    iterations: PositiveInt | None = None
    # Of the method `ga`.
    population: int | None = Field(None, ge=2, le=MAX_POPULATION)
    generations: PositiveInt | None = None
    mutation: float | None = Field(None, ge=0, le=1)
    # In place of `method`: a file with the order of the heads.
    routes: Path | None = None

    @property
    def search_hover(self) -> str | None:
        """To the route search, which knows no rates, the best stop is at the edge."""
        return "optimal" if self.hover == "edge" else self.hover


class SimulationSettings(Settings):
    """How the simulated world differs from the model."""

    flavour: FlavourName | Literal["mixed"] = "mixed"
    seed: NonNegativeInt = 0
    wind: WrittenWind | None = None
    shadowing_db: NonNegativeFloat = 0
    # The distance over which it changes. Without it, each head has one value everywhere.
    shadowing_m: PositiveFloat | None = None
    overhead_dip_db: NonNegativeFloat = 0
    packet_loss: float = Field(0, ge=0, lt=1)
    extra_loss_db: dict[str, float] = Field(default_factory=dict)
    readings_per_sensor: PositiveInt = 1
    real_heads: bool = False


class Scenario(Settings):
    format_version: Literal[1] = 1
    field: FieldSettings = FieldSettings()
    heads: HeadSettings = HeadSettings()
    radio: RadioSettings = RadioSettings()
    fleet: FleetSettings = FleetSettings()
    airspace: AirspaceSettings = AirspaceSettings()
    planning: PlanningSettings = PlanningSettings()
    readings: ReadingSettings = ReadingSettings()
    simulation: SimulationSettings = SimulationSettings()

    @property
    def has_backdrop(self) -> bool:
        """Whether there is something to draw under a plan."""
        return bool(self.airspace.terrain or self.field.map)

    def sleep_s(self, head: Head) -> float:
        """The longest that a head sleeps before it looks for a UAV."""
        kind = self.heads.kind_of(head)
        if kind.switches_off:
            return 0
        return self.radio.sleep_s if kind.sleep_s is None else kind.sleep_s

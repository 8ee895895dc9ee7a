"""Every option of the command line and the launch files: `--time-limit` is `time_limit:=`.

`PANELS` has those that lay a setting over the scenario, and the classes those of the run itself.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from uavwsn.errors import InputError
from uavwsn.model.document import Settings
from uavwsn.model.scenario import SimName

# Dotted scenario keys, with the values as typed. The scenario's model checks them.
Overrides = dict[str, Any]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Option:
    name: str
    key: str
    metavar: str
    help: str
    repeats: bool = False

    @property
    def flag(self) -> str:
        return flag_of(self.name)


def _column(role: str, holds: str) -> Option:
    return Option(f"{role}_column", f"field.columns.{role}", "NAME", f"The column of {holds}.")


PANELS = {
    "Field": [
        Option("range", "field.range_m", "M", "How far a sensor's radio reaches, such as 250."),
        Option("dock", "field.dock", "LAT,LON", "Where the UAVs start, such as -37.8,144.9."),
        Option("launch_sites", "field.launch_sites", "FILE|auto", "Plan from the fewest of these."),
        Option("heads", "heads.installed", "FILE", "Heads that are already installed."),
        Option("head_sites", "heads.sites", "WHERE", "anywhere, sensors, or a file of places."),
        Option("mast", "heads.mast_m", "M", "The height of a head's antenna, such as 3."),
        Option("sensor_height", "field.sensor_height_m", "M", "That of a sensor's, such as 1."),
        Option("head_goal", "heads.goal", "GOAL", "fewest, or flight: also a short one."),
        Option("range_reserve", "heads.range_reserve", "SHARE", "Range left unused, as in 0.1."),
        Option("head_budget", "heads.budget", "N", "The most heads that may be used."),
        Option("max_sensors", "heads.max_sensors", "N", "The most sensors for one head."),
        Option("backlog", "heads.backlog", "WHICH", "A full head gives first: oldest or newest."),
        Option("radio", "radio.preset", "NAME", "wifi, halow, ieee802154 or lora."),
        Option("environment", "radio.environment", "NAME", "Such as suburban or urban."),
        Option("propagation", "radio.propagation", "MODULE:FUNCTION", "Your own path loss model."),
        Option("map", "field.map", "FILE", "A GeoTIFF or MBTiles to draw under the plan."),
    ],
    "Heads that sleep": [
        Option("boot", "heads.boot_s", "S", "From being switched on until a head answers."),
        Option("wake_range", "heads.wake_range_m", "M", "How far the UAV's wake radio reaches."),
        Option("window", "heads.windows", "FROM-TO", "As in 10:00-10:20, in UTC.", repeats=True),
        Option("start_time", "fleet.start_time", "HH:MM", "The first takeoff, in UTC."),
        Option("next_visit", "heads.next_visit", "DATE", "Name heads that will not last to it."),
    ],
    "Fleet and airspace": [
        Option("uavs", "fleet.uavs", "N|auto", "How many UAVs; auto takes the fewest."),
        Option("deadline", "fleet.deadline_s", "S", "The longest that the mission may take."),
        Option("altitude", "fleet.altitude_m", "M", "The lowest layer, above the pads."),
        Option("ceiling", "fleet.ceiling_m", "M", "The greatest height allowed."),
        Option("speed", "fleet.speed_mps", "M/S", "Cruise speed."),
        Option("airspeed", "fleet.max_airspeed_mps", "M/S", "The greatest speed through the air."),
        Option("wind", "fleet.wind", "M/S@DEG", "Its speed and where it is from, as in 6@270."),
        Option("endurance", "fleet.endurance_s", "S", "Flying time on a full battery."),
        Option("max_distance", "airspace.max_distance_m", "M", "The furthest from the dock."),
        Option("fence", "airspace.fences", "FILE", "Keep-out zones or a boundary.", repeats=True),
        Option(
            "permit",
            "airspace.permitted",
            "NAME",
            "A zone that you may fly in, by name or id.",
            repeats=True,
        ),
        Option("dock_elevation", "field.dock_elevation_m", "M", "Its height above the sea."),
        Option(
            "terrain", "airspace.terrain", "FILE", "An elevation model, or a tile.", repeats=True
        ),
        Option("terrain_unit", "airspace.terrain_unit", "m|ft|us-ft", "That of its heights."),
    ],
    "Search": [
        Option("objective", "planning.objective", "NAME", "makespan or total."),
        Option(
            "method",
            "planning.method",
            "NAME",
            "Routes: memetic, ga, nearest, exact, or your own module:function.",
        ),
        Option(
            "head_method",
            "heads.method",
            "NAME",
            "Heads: cover, kmeans, or your own module:function.",
        ),
        Option("routes", "planning.routes", "FILE", "The order of the heads, as rows of uav,head."),
        Option("hover", "planning.hover", "NAME", "optimal, edge, lemma2 or overhead."),
        Option("fairness", "planning.fairness_m", "M", "The most that route lengths may spread."),
        Option("seed", "planning.seed", "N", "Seed of the search."),
        Option("time_limit", "planning.time_limit_s", "S", "How long to search."),
        Option("iterations", "planning.iterations", "N", "Search this much, repeatably."),
        Option("population", "planning.population", "N", "Of the method ga; else 500."),
        Option("generations", "planning.generations", "N", "Of the method ga; else 1000."),
        Option("mutation", "planning.mutation", "SHARE", "Of the method ga; else 0.3."),
    ],
    "Reading the sensor file": [
        Option("crs", "field.crs", "EPSG:N", "The system of projected coordinates."),
        Option("origin", "field.origin", "LAT,LON", "Where 0, 0 is, for local metres."),
        Option("order", "field.order", "lat-lon|lon-lat", "Of two numbers in one cell."),
        Option("sheet", "field.sheet", "NAME", "The sheet of a workbook, or a GIS layer."),
        Option("encoding", "field.encoding", "NAME", "A legacy code page, such as cp1250."),
        _column("id", "sensor ids"),
        _column("lat", "latitudes"),
        _column("lon", "longitudes"),
        _column("x", "eastings"),
        _column("y", "northings"),
        _column("elevation", "ground elevations"),
        _column("height", "each sensor's height above the ground"),
        _column("range", "each sensor's range"),
        _column("data", "each sensor's bytes of data"),
        _column("crs", "EPSG codes, UTM zones or datums"),
    ],
}
OPTIONS = {option.key: option for options in PANELS.values() for option in options}


@contextmanager
def blaming_options(overrides: Overrides, spelling: Callable[[str], str]) -> Iterator[None]:
    """Report a mistake in an overridden setting under its option, as `spelling` writes that."""
    from uavwsn.formats.scenario.errors import SettingError
    from uavwsn.formats.scenario.shorthand import key_name

    try:
        yield
    except SettingError as error:
        key = key_name(error.key)
        if key not in overrides:
            raise
        raise InputError(f"{spelling(OPTIONS[key].name)} {error.problem}") from None


Peers = Annotated[
    str, Field(description="Comma-separated addresses of the other side; else the scenario's.")
]


class RunOptions(Settings):
    """What every run takes."""

    out: Path = Field(Path("run"), description="Folder for the plan, logs and readings.")
    key_file: Path | None = Field(None, description="The fleet key; else UAVWSN_KEY_FILE's.")
    no_key: bool = Field(False, description="Allow real aircraft to fly without a fleet key.")
    params_file: Path | None = Field(None, description="ROS parameters for the nodes.")

    @field_validator("*")
    @classmethod
    def _absolute(cls, value: Any) -> Any:
        return value.expanduser().absolute() if isinstance(value, Path) else value


class AutopilotOptions(RunOptions):
    """What a run with mission executors takes."""

    signing: bool = Field(False, description="Sign MAVLink with the fleet key.")
    write_parameters: bool = Field(False, description="Let preflight correct a real autopilot.")
    wake_command: str = Field("", description="Wakes the head whose id or address it is given.")


class GroundOptions(RunOptions):
    """What a run with a ground station takes. It also takes the options in `PANELS`."""

    console: bool = Field(True, description="Serve the operator's page.")
    console_host: str = Field(
        "127.0.0.1", description="Its address; any but loopback needs a token."
    )
    console_port: int = Field(8080, description="Its port.")
    console_token_file: Path | None = Field(None, description="The file with its token.")
    rviz: bool = Field(False, description="Show the flight in RViz.")
    new_flight: bool = Field(False, description="Do not carry on with an unfinished flight.")
    keep_running: bool = Field(False, description="Stay when the flight is over.")


class FleetOptions(AutopilotOptions, GroundOptions):
    """Those of `uavwsn fly` and fleet_sitl.launch.py."""

    scenario: Path | None = Field(
        None, description="A scenario, a sensor file or a plan.json; else the bundled demo."
    )
    sim: SimName | None = Field(None, description="What flies the missions.")
    firmware: Path | None = Field(None, description="The firmware, or its built source tree.")
    speedup: float = Field(1.0, description="Simulated seconds in a real one.")
    headless: bool = Field(False, description="Gazebo without its window.")
    real_heads: bool = Field(False, description="Simulated aircraft collect from real heads.")
    manual: bool = Field(
        False, description="Wait for start and battery_swapped, as with real aircraft."
    )


class StationOptions(GroundOptions):
    """Those of ground_station.launch.py."""

    scenario: Path = Field(description="A scenario or a plan.json.")
    keep_running: bool = Field(True, description="Stay when the flight is over.")
    peers: Peers = ""


class CompanionOptions(AutopilotOptions):
    """Those of onboard.launch.py."""

    scenario: Path = Field(description="The ground station's scenario, or its plan.json.")
    uav: str = Field(description="Which UAV of the scenario this is.")
    link: str = Field(
        "", description="The autopilot, such as serial:/dev/ttyAMA0:921600; else the scenario's."
    )
    peers: Peers = ""


def addresses_in(peers: str) -> list[str]:
    return peers.replace(",", " ").replace(";", " ").split()

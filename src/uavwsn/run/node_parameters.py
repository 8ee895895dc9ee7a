"""Each node's ROS parameters. The node declares them from here, and its --help is made from here.

A class's docstring is what that help says of the node.
"""

from pydantic import Field, PositiveFloat

from uavwsn.fleet.manager_settings import ManagerSettings
from uavwsn.model.document import Settings
from uavwsn.model.scenario import SimName


class NodeParameters(Settings):
    key_file: str = Field("", description="The file with the fleet key; else UAVWSN_KEY_FILE")


class FolderParameters(NodeParameters):
    out: str = Field("run", description="The folder for the plan, state, logs and readings")


class SpeedParameters(FolderParameters):
    speedup: PositiveFloat = Field(1.0, description="Simulated seconds in a real one")


class RunParameters(SpeedParameters):
    scenario: str = Field("", description="A plan.json or a scenario; else the plan in `out`")
    simulated: bool = Field(False, description="True only if no aircraft is real")
    no_key: bool = Field(False, description="Fly real aircraft without a fleet key")


class OnboardParameters(RunParameters):
    uav: str = Field("", description="The UAV's id; else the namespace's last part, or uav1")


class FleetManagerParameters(ManagerSettings, RunParameters):
    """Commands the fleet from the ground station. It begins a flight or carries on with an
    unfinished one, starts the reading store, and writes the report when it stops.
    """

    new_flight: bool = Field(False, description="Do not carry on with an unfinished flight")
    simulated_heads: bool = Field(False, description="The heads are simulated")
    autostart: bool = Field(False, description="In a rehearsal: do the starts and battery swaps")
    publish_clock: bool | None = Field(None, description="Publish /clock; by default if simulated")
    pads_lowered_m: float = Field(
        0.0, description="In a rehearsal over terrain: as simulated_vehicles asks for it"
    )
    flight: str = Field("", description="Set by our launch files, which have begun the flight")


class ReadingStoreParameters(FolderParameters):
    """Stores the readings that UAVs deliver. The fleet manager starts it."""

    upload_host: str = Field("127.0.0.1", description="Where UAVs send what is large")
    upload_port: int = Field(5685, description="Its TCP port")


class RoutePlannerParameters(FolderParameters):
    """Plans the routes again when the fleet manager asks, and publishes them for RViz."""


class HeadPlacementParameters(NodeParameters):
    """Places heads for a new list of sensors, and publishes the field for RViz."""


class ConsoleParameters(NodeParameters):
    """Serves the operator's web page."""

    host: str = Field("127.0.0.1", description="Its address; any but loopback needs a token")
    port: int = Field(8080, description="Its port; 0 takes a free one")
    token_file: str = Field("", description="The file with the token that signs in")
    tiles: str = Field("", description="The URL of map tiles, with {z}, {x} and {y}")
    out: str = Field("", description="The ground station's output folder, for its report")


class MonitorParameters(NodeParameters):
    """Prints a flight's progress for our launch files."""

    flight: str = Field("", description="The flight to follow")
    keep_running: bool = Field(False, description="Stay when the flight is over")


class MissionExecutorParameters(OnboardParameters):
    """Flies one UAV's sorties through its autopilot, and publishes where it is."""

    link: str = Field(
        "",
        description="The autopilot, as in serial:/dev/ttyAMA0:921600; else the simulator's if"
        " simulated, or the scenario's",
    )
    forward: str = Field("", description="Ground stations to relay MAVLink for, with commas")
    signing: bool = Field(False, description="Sign MAVLink with a key from the fleet key")
    write_parameters: bool = Field(
        False, description="Set the autopilot's parameters that preflight finds wrong"
    )


class LinkBudgetParameters(OnboardParameters):
    """Works out which heads one UAV can hear."""

    simulated_heads: bool = Field(False, description="The heads are simulated")
    stale_position_s: float = Field(2.0, description="An older position shuts the gate")
    measured_power_s: float = Field(2.0, description="A measured power counts this long")


class DataCollectorParameters(OnboardParameters):
    """Takes readings from the heads that one UAV can hear, and forwards them to the ground."""

    simulated_heads: bool = Field(False, description="The heads are simulated")
    stale_link_s: float = Field(3.0, description="An older link report counts as shut")
    wake_command: str = Field("", description="The program that wakes the head that it is given")


class SimulatedVehiclesParameters(SpeedParameters):
    """Puts a simulated vehicle on each pad of the flight that the fleet manager has begun. The
    other nodes need `simulated`, and the same `out` and `speedup`.
    """

    sim: SimName = Field("builtin", description="builtin, px4_gz, px4_sih or ardupilot")
    firmware: str = Field("", description="The firmware, or its built source tree")
    headless: bool = Field(False, description="Gazebo without its window")
    pads_lowered_m: float = Field(0.0, description="Over terrain, it says what this has to be")


class SimulatedHeadsParameters(SpeedParameters):
    """Simulates the heads of the flight that the fleet manager has begun, with their radio and
    their readings. The other nodes need `simulated_heads`, and the same `out` and `speedup`.
    """


NODES: dict[str, type[NodeParameters]] = {
    "fleet_manager": FleetManagerParameters,
    "reading_store": ReadingStoreParameters,
    "route_planner": RoutePlannerParameters,
    "head_placement": HeadPlacementParameters,
    "console": ConsoleParameters,
    "monitor": MonitorParameters,
    "mission_executor": MissionExecutorParameters,
    "link_budget": LinkBudgetParameters,
    "data_collector": DataCollectorParameters,
    "simulated_vehicles": SimulatedVehiclesParameters,
    "simulated_heads": SimulatedHeadsParameters,
}

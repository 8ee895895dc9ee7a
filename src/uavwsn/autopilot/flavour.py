"""What differs between autopilots, as one small interface."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from uavwsn.autopilot.pack import Pack
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.autopilot.throttle import ThrottleChannel
from uavwsn.enums import StrEnum
from uavwsn.model.document import Record
from uavwsn.model.scenario import Dynamics, FleetSettings

# How long the autopilot waits in a hold of ours, once it no longer hears us, before it returns.
# Preflight asks for this figure. All three are on the vehicle's clock.
PATIENCE_S = 20
# The least that preflight accepts instead: long enough for the executor to restart.
LEAST_PATIENCE_S = 10
# No hold outlasts the companion by longer, so the battery budget keeps this much for one.
LONGEST_ORPHANED_S = 30.0

# Speeds that differ by less are the same: parameters are stored as 32-bit floats.
SPEED_TOLERANCE_MPS = 0.01
# How far beyond a sortie a limit on distance, or on height, is set when it is found too tight.
FENCE_MARGIN_M = 100
CEILING_MARGIN_M = 10

# Real clock. The stick is sent every second, so after this long its position is not known.
STICK_STALE_S = 4.0

# The autopilot's parameters, by name.
Values = Mapping[str, float]


class Mode(StrEnum):
    """The flight modes that we use. Each flavour has its own numbers for them."""

    MISSION = "mission"
    # Stays put, and ends in a return when we fall silent.
    HOLD = "hold"
    # Can be armed, and flies nowhere by itself.
    STANDBY = "standby"
    RETURN = "return"
    # Along legs that are stored with the mission.
    RETURN_ON_LEGS = "return_on_legs"
    LAND = "land"


class Rejoin(StrEnum):
    """How an autopilot finds its way home along a mission."""

    # It flies to the nearest of the mission's points, and on through the rest.
    NEAREST_POINT = "nearest_point"
    # It takes the nearest of the return paths that are stored beside the mission.
    RETURN_PATHS = "return_paths"


class RcSource(StrEnum):
    """How the pilot's sticks reach ArduCopter."""

    RECEIVER = "receiver"
    # From a joystick, or from ExpressLRS in its MAVLink mode.
    MAVLINK = "mavlink"


class Configuration(Record):
    """What preflight has learnt from the parameters, and a flight needs to know."""

    # Whether the operator has a data-link failsafe that must act in a mission.
    watches_operator: bool = False
    throttle_channel: ThrottleChannel | None = None
    arms_only_with_throttle_down: bool = False
    dynamics: Dynamics | None = None


@dataclass(frozen=True)
class SortieNeeds:
    """What a sortie asks of the autopilot's settings."""

    fleet: FleetSettings
    layer_m: float
    speed_mps: float
    fenced: bool
    # The greatest height above the pad, which differs from the layer over terrain.
    top_m: float
    # The greatest distance from the pad.
    reach_m: float = 0
    sloping: bool = False
    # Whether a straight line home is clear, and no rally point would be taken for home.
    straight_home: bool = True
    pack: Pack | None = None
    # None while no RC has been heard.
    rc_source: RcSource | None = None


@dataclass(frozen=True)
class Requirement:
    """The values of one parameter that are safe, and the one to set if it has another."""

    parameter: str
    accepts: Callable[[float], bool]
    wanted: float
    # What would happen otherwise.
    why: str
    # False where an operator may reasonably choose differently.
    essential: bool = True
    # When the parameter must be left as it is after all. Then only a person may set it.
    unless: str = ""


def one_of(parameter: str, accepted: tuple[float, ...], why: str) -> Requirement:
    """Require one of these values. The first is the one wanted."""
    return Requirement(parameter, lambda value: value in accepted, accepted[0], why)


def bits(parameter: str, values: Values, *, on: int, off: int, why: str) -> Requirement:
    """Require some bits to be set and some to be clear. The others stay as they are."""

    def accepts(value: float) -> bool:
        return (int(value) & (on | off)) == on

    wanted = (int(values[parameter]) & ~off) | on
    return Requirement(parameter, accepts, wanted, why)


def patience(parameter: str) -> Requirement:
    """Require the timeout after which a hold ends in a return, once the companion is silent."""
    why = f"a hold would not end {LEAST_PATIENCE_S} to {PATIENCE_S} s after the companion fails"
    return Requirement(parameter, lambda v: LEAST_PATIENCE_S <= v <= PATIENCE_S, PATIENCE_S, why)


def return_height(parameter: str, needs: SortieNeeds, per_metre: float = 1) -> Requirement:
    """Require a straight return to fly at the sortie's top, or higher if that is over terrain."""
    climbs_over_terrain = needs.top_m > needs.layer_m + 1

    def accepts(value: float) -> bool:
        above_top_m = value / per_metre - needs.top_m
        if climbs_over_terrain:
            return above_top_m >= -1
        return -1 <= above_top_m <= 1

    why = "a straight return would leave this UAV's layer"
    return Requirement(parameter, accepts, round(needs.top_m) * per_metre, why)


class Flavour(ABC):
    """One family of firmware: its modes, its habits and the settings that it must have."""

    name: ClassVar[str]
    modes: ClassVar[Mapping[Mode, int]]
    rejoins: ClassVar[Rejoin]
    # Whether item 0 of a mission is the home position.
    stores_home: ClassVar[bool]
    # Whether MISSION_START also arms. If not, the aircraft is first armed in standby.
    start_arms: ClassVar[bool]
    # Whether integer parameters travel as raw bytes, not converted to a float.
    raw_integers: ClassVar[bool]
    # Whether a hold lasts for as long as we send its position.
    holds_by_setpoint: ClassVar[bool]
    # Whether height changes along a leg in step with distance.
    follows_slopes: ClassVar[bool]
    # If it shapes each leg by itself, the least jerk with which it does. Short legs are then slow.
    leg_jerk_mps3: ClassVar[float] = math.inf
    # The lowest that its limit on leaning can be set to.
    least_lean_limit_deg: ClassVar[float]
    # Whether its percentage counts from power-up, whatever the pack held then.
    counts_from_full: ClassVar[bool]
    # To be read before `requirements`. Firmware has one of the names in each group.
    parameters: ClassVar[tuple[tuple[str, ...], ...]]
    # The event that it sends on leaving a mission for standby, having found it invalid after all.
    drops_mission_with: ClassVar[int | None] = None
    # The message that shows the throttle stick.
    stick_message: ClassVar[int]
    # What to tell a pilot whose throttle stick is not centred in flight.
    how_to_centre: ClassVar[str]
    # Whether its data-link failsafe hears the operator's ground station itself, and not through us.
    hears_operator: ClassVar[bool]
    # How to fly without the operator's ground station.
    how_to_ignore_operator: ClassVar[str]
    # Messages sent unasked at a high rate, of no use to us.
    chatter: ClassVar[tuple[int, ...]] = ()

    def of_release(self, release: tuple[int, int] | None, is_release: bool) -> "Flavour":
        """The flavour of this major and minor version."""
        return self

    @abstractmethod
    def mode_name(self, custom_mode: int) -> str:
        """The name by which pilots know the mode in a heartbeat."""

    @abstractmethod
    def mode_params(self, mode: Mode) -> tuple[float, ...]:
        """DO_SET_MODE's parameters after the first."""

    @abstractmethod
    def is_piloted(self, custom_mode: int) -> bool:
        """Whether the throttle stick acts in this mode."""

    @abstractmethod
    def throttle(self, telemetry: Telemetry, configuration: Configuration) -> float | None:
        """The position of the throttle stick, by the last `stick_message`."""

    def rc_source(self, telemetry: Telemetry) -> RcSource | None:
        """Only where its settings depend on that."""
        return None

    def further_parameters(self, values: Values) -> list[str]:
        """Those whose names depend on the values of `parameters`."""
        return []

    @abstractmethod
    def optional_parameters(self, values: Values) -> list[str]:
        """Those that only some versions have."""

    @abstractmethod
    def configuration(self, values: Values) -> Configuration: ...

    @abstractmethod
    def requirements(self, needs: SortieNeeds, values: Values) -> list[Requirement]:
        """What the parameters must be for this sortie, given what they are now."""

    @abstractmethod
    def limits(self, needs: SortieNeeds, values: Values) -> list[str]:
        """What the pilot must know beforehand, since no setting cures it."""

    @abstractmethod
    def station_id(self, values: Values, system_id: int) -> int:
        """The system from which our heartbeat counts as the ground station's."""

    def returns_straight(self, needs: SortieNeeds, values: Values) -> bool:
        """Whether its own return flies straight home, and not along the mission."""
        return needs.straight_home

    def in_failsafe(self, system_status: int) -> bool:
        """Whether a failsafe is in charge, where the mode alone may not show it."""
        return False

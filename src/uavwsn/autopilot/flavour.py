"""What differs between autopilots, as one small interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar


class Mode(StrEnum):
    MISSION = "mission"
    # Stays put whatever the sticks say.
    HOLD = "hold"
    # Can be armed, flies nowhere by itself, and follows a reposition command.
    GUIDED = "guided"
    RETURN = "return"
    LAND = "land"


@dataclass(frozen=True)
class SortieNeeds:
    """What a sortie asks of the autopilot's settings."""

    layer_m: float
    # The greatest height above the pad, which differs from the layer over terrain.
    top_m: float
    reach_m: float
    speed_mps: float
    fenced: bool


@dataclass(frozen=True)
class Requirement:
    parameter: str
    accepts: Callable[[float], bool]
    wanted: float
    # What would happen otherwise.
    why: str
    # False where an operator may reasonably choose differently.
    essential: bool = True


def return_height(parameter: str, needs: SortieNeeds, per_metre: float = 1) -> Requirement:
    def accepts(value: float) -> bool:
        above_m = value / per_metre - needs.top_m
        return above_m >= -1 and (above_m <= 1 or needs.top_m > needs.layer_m + 1)

    why = "a failsafe return would leave this UAV's layer"
    return Requirement(parameter, accepts, round(needs.top_m) * per_metre, why)


class Flavour(ABC):
    name: ClassVar[str]
    modes: ClassVar[Mapping[Mode, int]]
    # Whether item 0 of a mission is the home position.
    stores_home: ClassVar[bool]
    # Whether MISSION_START also arms. If not, the aircraft is first armed in guided mode.
    start_arms: ClassVar[bool]
    # Whether integer parameters travel as raw bytes, not converted to a float.
    raw_integers: ClassVar[bool]
    # To be read before `requirements`. Firmware has one of the names in each group.
    parameters: ClassVar[tuple[tuple[str, ...], ...]]
    # Messages sent unasked at a high rate, of no use to us.
    chatter: ClassVar[tuple[int, ...]] = ()

    @abstractmethod
    def mode_name(self, custom_mode: int) -> str: ...

    @abstractmethod
    def mode_params(self, mode: Mode) -> tuple[float, ...]:
        """DO_SET_MODE's parameters after the first."""

    @abstractmethod
    def requirements(
        self, needs: SortieNeeds, values: Mapping[str, float]
    ) -> list[Requirement]: ...

    def poses_as_station(self, values: Mapping[str, float]) -> bool:
        """Whether to send a ground station's heartbeat beside our own."""
        return False

    def in_failsafe(self, system_status: int) -> bool:
        """Whether a failsafe is in charge, where the mode alone may not show it."""
        return False

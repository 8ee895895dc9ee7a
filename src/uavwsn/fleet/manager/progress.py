"""What the fleet manager stores about a flight, in order to carry on after a restart."""

import json
from typing import Literal, NamedTuple

from pydantic import Field

from uavwsn.errors import InputError
from uavwsn.fleet.manager.duty import Duty
from uavwsn.fleet.manager.migrations import in_newest_format
from uavwsn.model.document import Record, Waypoint
from uavwsn.model.flight import FlownSortie
from uavwsn.model.folder import Folder


class Logbook(Record):
    """One UAV's sorties in this flight."""

    flown: tuple[FlownSortie, ...] = ()
    # The sorties that it was seen to fly since its last landing. None if it was not seen to fly.
    sorties_in_air: tuple[str, ...] | None = None
    # When it landed, for as long as it has the battery that it landed with.
    landed_s: float | None = None
    # Where it last came down away from its pad.
    came_down_at: Waypoint | None = None
    # Since it last came back.
    reached_a_head: bool = False
    # How many times in a row it came back without having reached one.
    landings_without_head: int = 0


class UavProgress(Record):
    duty: Duty = Duty()
    logbook: Logbook = Logbook()


class Miss(NamedTuple):
    """A visit that failed. `uav` is empty where none can be to blame."""

    uav: str
    reason: str


class RadioHistory(Record):
    """What is known of the radio with which one UAV hears heads."""

    has_heard_a_head: bool = False
    # The heads that it has missed since one last gave it data.
    missed_in_a_row: tuple[str, ...] = ()


class PutOff(NamedTuple):
    """The last visit to a head that holds more than its share."""

    uav: str
    # So far, with the start of a reading that only this UAV has.
    received_bytes: int


class HeadProgress(Record):
    # For each sortie, the heads taken from it.
    withdrawn: dict[str, frozenset[str]] = Field(default_factory=dict)
    # For each head, the UAV that carries its readings.
    on_board: dict[str, str] = Field(default_factory=dict)
    backlogged: dict[str, PutOff] = Field(default_factory=dict)
    dropped: frozenset[str] = frozenset()
    # By head.
    misses: dict[str, tuple[Miss, ...]] = Field(default_factory=dict)
    # By UAV.
    radios: dict[str, RadioHistory] = Field(default_factory=dict)


class ReplanProgress(Record):
    # The highest that the planner has been asked for.
    revision: int = 1
    # How often a replan has been wanted, and how many of those wishes have had their answer.
    wanted: int = 0
    answered: int = 0
    # The UAVs that could not take part in the last replan, and are owed one.
    left_out: tuple[str, ...] = ()


class FlightProgress(Record):
    format_version: Literal[3] = 3
    flight: str
    # The ground station that has commanded it.
    station: str = ""
    started_s: float | None = None
    over: bool = False
    least_separation_m: float | None = None
    uavs: dict[str, UavProgress] = Field(default_factory=dict)
    # Sorties of the plan that were flown or called off.
    closed_sorties: frozenset[str] = frozenset()
    heads: HeadProgress = HeadProgress()
    replans: ReplanProgress = ReplanProgress()


def load_progress(folder: Folder) -> FlightProgress | None:
    """The progress of the last flight in this folder, if there was one."""
    path = folder.progress
    try:
        return FlightProgress.model_validate(in_newest_format(json.loads(path.read_bytes())))
    except FileNotFoundError:
        return None
    except (ValueError, AttributeError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged or from a newer uavwsn: remove it to begin a new flight"
        ) from None

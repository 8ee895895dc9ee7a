"""What an executor must still know after a restart."""

import logging
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from uavwsn.autopilot.flavour import Mode
from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.fleet.executor.mission import Mission, MissionPoint
from uavwsn.model.document import Waypoint
from uavwsn.model.flight import Assignment, FlownSortie, Orders
from uavwsn.model.plan import Sortie, Uav

_FORMAT_1_KEYS = {"active": "takeoff", "mission": "route"}
_CONFIG = ConfigDict(
    defer_build=True,
    populate_by_name=True,
    alias_generator=lambda name: _FORMAT_1_KEYS.get(name, name),
)
_log = logging.getLogger(__name__)


class ActiveSortie(BaseModel):
    """The sortie in progress, from just before arming until the autopilot disarms."""

    model_config = _CONFIG

    uav: Uav
    # The sortie it took off with, then each that was to replace it.
    sorties: tuple[Sortie, ...]
    # Those of this flight that the autopilot has held.
    sortie_ids: tuple[str, ...]
    mission: Mission
    # False while the autopilot may hold a mixture of two missions.
    loaded: bool = True
    # Where the next mission is to begin, until that mission is loaded.
    goal: MissionPoint | None = None
    # The mode we chose, after the one before it until the change is seen. Any other is not ours.
    modes: tuple[Mode, ...] = (Mode.MISSION,)
    # On the vehicle's clock.
    began_s: float
    charge: float
    lifted_off: bool = False
    airborne_s: float = 0
    length_m: float = 0
    position: Waypoint
    # Each of these is a reason, and once given it stands until the landing.
    returning: str = ""
    without_mission: str = ""
    landing: str = ""
    taken_over: str = ""


class StoredState(BaseModel):
    model_config = _CONFIG

    format_version: Literal[1] = 1
    assignment: Assignment | None = None
    orders: Orders | None = None
    flown: tuple[FlownSortie, ...] = ()
    given_up: dict[str, str] = Field(default_factory=dict)
    active: ActiveSortie | None = None

    def has_flown(self, sortie_id: str) -> bool:
        return any(sortie_id in flown.sortie_ids for flown in self.flown)


class StateStore:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "executor.json"
        self.stored = self._load()
        # Why the last save failed, if it did.
        self.problem = ""

    def save(self) -> None:
        """Write the state. A failure is only noted, as a full disk must not stop a flying UAV."""
        try:
            write_atomically(self._path, self.stored.model_dump_json(by_alias=True))
            self.problem = ""
        except OSError as error:
            problem = f"cannot write {self._path}: {error.strerror}"
            if problem != self.problem:
                _log.error(problem)
            self.problem = problem

    def _load(self) -> StoredState:
        if not self._path.exists():
            return StoredState()
        try:
            return StoredState.model_validate_json(self._path.read_bytes())
        except ValidationError as error:
            newer = error.errors()[0]["loc"] == ("format_version",)
            what = "was written by a newer uavwsn" if newer else "is damaged"
            raise InputError(f"{self._path} {what}: remove it once the UAV has landed") from None

"""What an executor must still know after a restart."""

import json
import logging
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from uavwsn.autopilot.flavour import Mode
from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.fleet.executor.battery_monitor import Gauge
from uavwsn.fleet.executor.mission import Mission, MissionPoint
from uavwsn.fleet.executor.states import TRANSITIONS, Cause, ExecutorEvent, ExecutorState
from uavwsn.model.document import Waypoint
from uavwsn.model.flight import Assignment, FlownSortie, Orders
from uavwsn.model.plan import Conditions, Sortie, Uav

_FORMAT_VERSION = 2
_log = logging.getLogger(__name__)


class ActiveSortie(BaseModel):
    """The sortie in progress, from just before arming until the autopilot disarms."""

    model_config = ConfigDict(defer_build=True)

    uav: Uav
    # The sortie it took off with, then each that was to replace it.
    sorties: tuple[Sortie, ...]
    # Those of this flight that the autopilot has held.
    sortie_ids: tuple[str, ...]
    # If not, the autopilot's return follows the mission, so no corner may be cut.
    returns_straight: bool = True
    mission: Mission
    # False while the autopilot may hold a mixture of two missions.
    loaded: bool = True
    # Where the next mission is to begin, until that mission is loaded.
    goal: MissionPoint | None = None
    # The mode we chose, after the one before it until the change is seen. Any other is not ours.
    modes: tuple[Mode, ...] = (Mode.MISSION,)
    # On the vehicle's clock.
    began_s: float
    gauge: Gauge
    measured: Conditions | None = None
    lifted_off: bool = False
    airborne_s: float = 0
    length_m: float = 0
    position: Waypoint
    # Once there is a cause it is homebound. The reason says the same in words.
    cause: Cause | None = None
    reason: str = ""
    # Those that a takeover has displaced.
    before_takeover: tuple[Cause | None, str] = (None, "")
    # Whether the pilot has had another mode than the mission's, so that selecting it hands back.
    may_be_handed_back: bool = False


class StoredState(BaseModel):
    model_config = ConfigDict(defer_build=True)

    format_version: Literal[2] = 2
    state: ExecutorState = ExecutorState.IDLE
    assignment: Assignment | None = None
    orders: Orders | None = None
    station_id: int | None = None
    flown: tuple[FlownSortie, ...] = ()
    given_up: dict[str, str] = Field(default_factory=dict)
    put_off: set[str] = Field(default_factory=set)
    active: ActiveSortie | None = None

    def has_flown(self, sortie_id: str) -> bool:
        return any(sortie_id in flown.sortie_ids for flown in self.flown)


class StateStore:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "executor.json"
        self.stored = self._load()
        # Why the last save failed, if it did.
        self.problem = ""

    def fire(self, event: ExecutorEvent) -> bool:
        """Follow the table of transitions, and say whether the event led anywhere."""
        after = TRANSITIONS[self.stored.state].get(event)
        if after:
            _log.debug("%s, so from %s to %s", event, self.stored.state, after)
            self.stored.state = after
        return after is not None

    def save(self) -> None:
        """Write the state. A failure is only noted, as a full disk must not stop a flying UAV."""
        try:
            write_atomically(self._path, self.stored.model_dump_json())
            self.problem = ""
        except OSError as error:
            problem = f"cannot write {self._path}: {error.strerror}"
            if problem != self.problem:
                _log.error(problem)
            self.problem = problem

    def _load(self) -> StoredState:
        if not self._path.exists():
            return StoredState()
        what = "is damaged"
        try:
            data = json.loads(self._path.read_bytes())
            version = data.get("format_version", 1)
            what = "was written by a newer uavwsn" if version > _FORMAT_VERSION else what
            return StoredState.model_validate(_from_version_1(data) if version == 1 else data)
        except (ValueError, AttributeError, KeyError, TypeError):
            raise InputError(f"{self._path} {what}: remove it once the UAV has landed") from None


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had no state, but four reasons of which the gravest counted."""
    data = {**data, "format_version": 2}
    if not (active := data.pop("takeoff", None)):
        return data
    state = ExecutorState.FLYING if active["lifted_off"] else ExecutorState.STARTING
    for key, cause, state_then in (
        ("returning", Cause.RECALL, state),
        ("without_mission", Cause.NO_MISSION, ExecutorState.RETURNING),
        ("landing", Cause.LAND_ORDER, ExecutorState.LANDING_HERE),
        ("taken_over", Cause.TAKEOVER, ExecutorState.TAKEN_OVER),
    ):
        if reason := active.pop(key):
            state, active["cause"], active["reason"] = state_then, cause, reason
    active["mission"], active["gauge"] = active.pop("route"), {"charge": active.pop("charge")}
    active["modes"] = [Mode.HOLD if mode == "guided" else mode for mode in active["modes"]]
    return {**data, "state": state, "active": active}

"""What an executor must still know after a restart. Only `OnboardState` changes any of it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from uavwsn.autopilot.flavour import Configuration, Mode
from uavwsn.errors import InputError
from uavwsn.fleet.executor.battery_monitor import Gauge
from uavwsn.fleet.executor.causes import Cause, CauseKind
from uavwsn.fleet.executor.mission import Mission, MissionPoint
from uavwsn.fleet.executor.states import ExecutorState
from uavwsn.model.document import Record, Waypoint
from uavwsn.model.flight import Assignment, FlownSortie, Orders
from uavwsn.model.plan import Conditions, Sortie, Uav

_FORMAT_VERSION = 3


class ActiveSortie(Record):
    """The sortie in progress, from just before arming until the autopilot disarms."""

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
    # All that has cut the sortie short, oldest first.
    causes: tuple[Cause, ...] = ()
    # It has come down to its pad, and stays armed.
    landing_unfinished: bool = False
    # Whether the pilot has had another mode than the mission's, so that selecting it hands back.
    may_be_handed_back: bool = False
    # What will be reported of the sortie, once that is on the disk.
    landing: FlownSortie | None = None

    @property
    def sortie(self) -> Sortie:
        """The one that it flies, or is about to."""
        return self.sorties[-1]

    @property
    def standing_causes(self) -> list[Cause]:
        return [cause for cause in self.causes if not cause.ended]

    @property
    def is_homebound(self) -> bool:
        return bool(self.standing_causes)

    @property
    def reason(self) -> str:
        """The newest cause that stands, in words."""
        standing = self.standing_causes
        return standing[-1].reason if standing else ""

    @property
    def strays(self) -> list[Cause]:
        return [cause for cause in self.causes if cause.kind == CauseKind.STRAYED]


class StoredState(Record):
    format_version: Literal[3] = 3
    state: ExecutorState = ExecutorState.IDLE
    assignment: Assignment | None = None
    orders: Orders | None = None
    # The MAVLink system whose heartbeat the autopilot watches.
    station_id: int | None = None
    configuration: Configuration = Configuration()
    flown: tuple[FlownSortie, ...] = ()
    # Heads that were tried as closely as possible in this flight, each with the reason.
    given_up: Mapping[str, str] = Field(default_factory=dict)
    # Heads that have had their share of this sortie.
    put_off: frozenset[str] = frozenset()
    active: ActiveSortie | None = None

    def has_flown(self, sortie_id: str) -> bool:
        return any(sortie_id in flown.sortie_ids for flown in self.flown)


def state_file(folder: Path) -> Path:
    return folder / "executor.json"


def load_state(folder: Path) -> StoredState:
    """The state that any release has left in a folder, or that of a new UAV."""
    path = state_file(folder)
    if not path.exists():
        return StoredState()
    problem = "is damaged"
    try:
        data = json.loads(path.read_bytes())
        version = data.get("format_version", 1)
        if version > _FORMAT_VERSION:
            problem = "was written by a newer uavwsn"
        if version == 1:
            data = _from_version_1(data)
        if version in (1, 2):
            data = _from_version_2(data)
        return StoredState.model_validate(data)
    except (ValueError, AttributeError, KeyError, TypeError):
        raise InputError(f"{path} {problem}: remove it once the UAV has landed") from None


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had no state, but four reasons of which the gravest counted."""
    data = {**data, "format_version": 2}
    active = data.pop("takeoff", None)
    if not active:
        return data
    state = ExecutorState.FLYING if active["lifted_off"] else ExecutorState.STARTING
    for key, kind, state_then in (
        ("returning", CauseKind.RECALL, state),
        ("without_mission", CauseKind.NO_MISSION, ExecutorState.RETURNING),
        ("landing", CauseKind.LAND_ORDER, ExecutorState.LANDING_HERE),
        ("taken_over", CauseKind.TAKEOVER, ExecutorState.TAKEN_OVER),
    ):
        if reason := active.pop(key):
            state = state_then
            active["cause"] = kind
            active["reason"] = reason
    active["mission"] = active.pop("route")
    active["gauge"] = {"charge": active.pop("charge")}
    active["modes"] = [Mode.HOLD if mode == "guided" else mode for mode in active["modes"]]
    return {**data, "state": state, "active": active}


def _from_version_2(data: dict[str, Any]) -> dict[str, Any]:
    """Version 2 kept the newest cause, and during a takeover also the one before it."""
    if active := data.get("active"):
        kept = [(active.get("cause"), active.get("reason"))]
        if active.get("cause") == CauseKind.TAKEOVER and "before_takeover" in active:
            kept.insert(0, active["before_takeover"])
        active["causes"] = [{"kind": kind, "reason": reason} for kind, reason in kept if kind]
    return {**data, "format_version": 3}

"""What the fleet manager stores about a flight, in order to carry on after a restart."""

import json
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from uavwsn.errors import InputError
from uavwsn.fleet.manager.duty import Duty, DutyState
from uavwsn.model.folder import Folder


class Miss(NamedTuple):
    """A visit that failed. `uav` is empty where none can be to blame."""

    uav: str
    reason: str


class PutOff(NamedTuple):
    """The last visit to a head that holds more than its share."""

    uav: str
    # So far, with the start of a reading that only this UAV has.
    received_bytes: int


class FlightProgress(BaseModel):
    format_version: Literal[2] = 2
    flight: str
    # The ground station that has commanded it.
    station: str = ""
    started_s: float | None = None
    over: bool = False
    # The highest asked of the planner.
    revision: int = 1
    replan_wanted: bool = False
    least_separation_m: float | None = None
    duties: dict[str, Duty] = Field(default_factory=dict)
    # Sorties of the plan that were flown or called off.
    closed: set[str] = Field(default_factory=set)
    # For each sortie, the heads taken from it.
    withdrawn: dict[str, set[str]] = Field(default_factory=dict)
    failures: dict[str, list[Miss]] = Field(default_factory=dict)
    backlogged: dict[str, PutOff] = Field(default_factory=dict)
    dropped: set[str] = Field(default_factory=set)
    # For each head, the UAV that carries its readings.
    on_board: dict[str, str] = Field(default_factory=dict)


def progress_file(folder: Folder) -> Path:
    return folder.state("ground") / "progress.json"


def load_progress(folder: Folder) -> FlightProgress | None:
    """The progress of the last flight in this folder, if there was one."""
    path = progress_file(folder)
    try:
        data = json.loads(path.read_bytes())
        if data.get("format_version", 1) == 1:
            duties = {uav_id: _from_version_1(duty) for uav_id, duty in data["duties"].items()}
            failures = {h: [("", why) for why in whys] for h, whys in data["failures"].items()}
            data |= {"format_version": 2, "duties": duties, "failures": failures}
        return FlightProgress.model_validate(data)
    except FileNotFoundError:
        return None
    except (ValueError, AttributeError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged or from a newer uavwsn: remove it to begin a new flight"
        ) from None


def _from_version_1(duty: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had flags in place of a state."""
    out, action = duty["out"], duty["action"]
    if not duty["aloft"]:
        state = DutyState.OUT if out else DutyState.AVAILABLE
    elif duty["lost"]:
        state = DutyState.LOST_AND_RECALLED if out else DutyState.LOST
    elif out:
        state = DutyState.TOLD_TO_LAND if action == "land" else DutyState.RECALLED
    else:
        state = DutyState.HOMEBOUND if duty["homebound"] else DutyState.WORKING
    return duty | {"state": state, "reason": out or "", "paused": action == "pause"}

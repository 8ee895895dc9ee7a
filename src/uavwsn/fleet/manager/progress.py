"""What the fleet manager stores about a flight, in order to carry on after a restart."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from uavwsn.errors import InputError
from uavwsn.model.flight import Action, FlownSortie
from uavwsn.model.folder import Folder


class Duty(BaseModel):
    """One UAV's part in the flight."""

    # Why it gets no more heads.
    out: str | None = None
    lost: bool = False
    action: Action = "fly"
    # Seen or cleared to be in the air, and not seen to land since.
    aloft: bool = False
    # It has turned back by itself, and takes no heads until it has landed.
    homebound: bool = False
    # When it landed, for as long as it has the battery it landed with.
    landed_s: float | None = None
    flown: tuple[FlownSortie, ...] = ()
    # Visits to heads as of its last landing, and landings in a row that added none.
    visits: int = 0
    fruitless: int = 0


class FlightProgress(BaseModel):
    format_version: Literal[1] = 1
    flight: str
    # The ground station that has commanded it.
    station: str = ""
    started_s: float | None = None
    over: bool = False
    # The highest asked of the planner.
    revision: int = 1
    replan_wanted: bool = False
    duties: dict[str, Duty] = Field(default_factory=dict)
    # Sorties of the plan that were flown or called off.
    closed: set[str] = Field(default_factory=set)
    # For each sortie, the heads taken from it.
    withdrawn: dict[str, set[str]] = Field(default_factory=dict)
    # For each head, why each visit failed.
    failures: dict[str, list[str]] = Field(default_factory=dict)
    dropped: set[str] = Field(default_factory=set)
    # For each head, the UAV that carries its readings.
    on_board: dict[str, str] = Field(default_factory=dict)


def progress_file(folder: Folder) -> Path:
    return folder.state("ground") / "progress.json"


def load_progress(folder: Folder) -> FlightProgress | None:
    """The progress of the last flight in this folder, if there was one."""
    path = progress_file(folder)
    try:
        return FlightProgress.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        raise InputError(
            f"{path} is damaged or from a newer uavwsn: remove it to begin a new flight"
        ) from None

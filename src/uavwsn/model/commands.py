"""Operators' commands and their answers."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    RootModel,
    ValidationError,
)

from uavwsn.errors import InputError
from uavwsn.model.document import Document, Latitude, LatLon, Longitude, Settings
from uavwsn.model.scenario import UavName
from uavwsn.model.site import Sensor

HeadId = Annotated[str, Field(min_length=1, max_length=200)]

# Room for the longest sensor list that `set_sensors` takes.
MAX_COMMAND_CHARACTERS = 8_000_000
_SEAL_AND_ID_CHARACTERS = 250

# Refusing one of these by mistake is worse than carrying it out twice, or late.
FOR_SAFETY = ("land", "recall", "pause")
# These need no argument, so without a fleet key each is also a Trigger service.
PLAIN_COMMANDS = (
    *("start", "pause", "resume", "replan", "recall", "land", "battery_swapped"),
    "set_pad",
)


class _Command(Settings):
    format_version: Literal[1] = 1
    id: str | None = Field(None, max_length=100, description="Echoed in the reply.")


class FleetCommand(_Command):
    command: Literal["start", "pause", "resume", "recall", "land", "battery_swapped", "set_pad"]
    uav: str | None = Field(None, description="One UAV; the whole fleet when left out.")


class Replan(_Command):
    command: Literal["replan"]


class AddUav(_Command):
    """Brings in a standby or recalled UAV, or a new one."""

    command: Literal["add_uav"]
    uav: UavName
    pad: LatLon | None = None
    altitude_m: PositiveFloat | None = None


class PlaceHead(_Command):
    command: Literal["add_head", "move_head"]
    head: HeadId
    lat: Latitude
    lon: Longitude
    data_bytes: NonNegativeInt | None = None
    address: str | None = None
    # One of the scenario's `heads.kinds`.
    kind: str | None = None


class HeadCommand(_Command):
    command: Literal["drop_head", "prioritise_head"]
    head: HeadId


class ListedSensor(Settings):
    id: HeadId
    lat: Latitude
    lon: Longitude
    range_m: PositiveFloat | None = None
    data_bytes: NonNegativeInt | None = None
    height_m: NonNegativeFloat | None = None


def as_listed(sensors: Iterable[Sensor]) -> list[dict[str, Any]]:
    """With only the keys that `set_sensors` takes."""
    return [sensor.model_dump(include=set(ListedSensor.model_fields)) for sensor in sensors]


class SetSensors(_Command):
    command: Literal["set_sensors"]
    sensors: tuple[ListedSensor, ...] = Field(min_length=1, max_length=50_000)


AnyCommand = FleetCommand | Replan | AddUav | PlaceHead | HeadCommand | SetSensors


class Command(RootModel[Annotated[AnyCommand, Field(discriminator="command")]]):
    """One command on /uavwsn/command."""


def text_of(command: AnyCommand) -> str:
    return command.model_dump_json(exclude_none=True)


def check_length(command: AnyCommand) -> None:
    """The ground station does not read a longer one, and so its refusal lacks the id."""
    length = len(text_of(command)) + _SEAL_AND_ID_CHARACTERS
    if length > MAX_COMMAND_CHARACTERS:
        raise InputError(
            f"the list takes {length:,} characters, and a command holds"
            f" {MAX_COMMAND_CHARACTERS:,}: shorten the sensors' ids"
        )


def checked_command(name: str, keys: Mapping[str, Any]) -> AnyCommand:
    try:
        command = Command.model_validate({**keys, "command": name}).root
    except ValidationError as error:
        raise InputError(explain(error)) from None
    check_length(command)
    return command


def explain(error: ValidationError) -> str:
    """Why something is not a command."""
    first = error.errors(include_url=False)[0]
    if first["type"] == "union_tag_not_found":
        return 'it names no command, as in {"command": "replan"}'
    if first["type"] == "union_tag_invalid":
        known = first["ctx"]["expected_tags"].replace("'", "")
        return f"there is no command {first['ctx']['tag'][:40]!r}: use {known}"
    where = ".".join(str(part)[:40] for part in first["loc"][1:])
    return f"{where}: {first['msg']}" if where else first["msg"]


class Reply(Document):
    """The ground station's answer to a command."""

    id: str | None = None
    """The command's own `id`."""
    command: str | None = None
    """Its name, if it could be read."""
    accepted: bool
    """Whether it was taken. The aircraft then still have to carry it out, so watch the status."""
    reason: str = ""
    """Why it was refused, or which UAVs or heads it applies to."""
    warning: str = ""
    """What may not have been meant by a command that was accepted. It is then the `reason` too."""
    next_status: int = 0
    """The `number` of the first status that shows its effect."""

"""What all documents have in common."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
LatLon = tuple[Latitude, Longitude]
# Latitude, longitude and height in metres above the UAV's own pad.
Waypoint = tuple[Latitude, Longitude, float]


class Record(BaseModel):
    """Immutable data. Unknown keys are ignored, so that a newer sender may add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Document(Record):
    """A record that is stored or sent by itself."""

    format_version: Literal[1] = 1


class Settings(Record):
    """A record that people write, where an unknown key is a mistake."""

    model_config = ConfigDict(extra="forbid")

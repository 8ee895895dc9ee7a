"""A steady wind, written as 6@270: metres a second, and the bearing that it blows from."""

import math
import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema
from pydantic_core import PydanticCustomError
from typing_extensions import Self

MAX_WIND_MPS = 60
_WRITTEN = re.compile(r"\s*([0-9]+(?:\.[0-9]*)?|\.[0-9]+)\s*(?:@\s*([0-9]+(?:\.[0-9]*)?)°?\s*)?")


@dataclass(frozen=True)
class Wind:
    speed_mps: float = 0
    from_deg: float = 0

    @classmethod
    def of(cls, east_mps: float, north_mps: float) -> Self:
        """From the velocity of the air, rounded as a forecast is."""
        speed_mps = round(min(math.hypot(east_mps, north_mps), MAX_WIND_MPS), 1)
        bearing = round(math.degrees(math.atan2(-east_mps, -north_mps))) % 360
        return cls(speed_mps, bearing if speed_mps else 0)

    @property
    def velocity_mps(self) -> tuple[float, float]:
        """That of the air, east and north."""
        bearing = math.radians(self.from_deg)
        return -self.speed_mps * math.sin(bearing), -self.speed_mps * math.cos(bearing)

    def __str__(self) -> str:
        return f"{self.speed_mps:g}@{self.from_deg:g}"

    @property
    def in_words(self) -> str:
        return f"{self.speed_mps:g} m/s from {self.from_deg:g}°"


CALM = Wind()


def _read(value: object) -> Wind:
    if isinstance(value, Wind):
        return value
    if found := _WRITTEN.fullmatch(str(value)):
        wind = Wind(float(found[1]), float(found[2] or 0))
        has_bearing = found[2] or not wind.speed_mps
        if has_bearing and wind.speed_mps <= MAX_WIND_MPS and wind.from_deg <= 360:
            return wind
    raise PydanticCustomError(
        "wind",
        f"must be metres a second (up to {MAX_WIND_MPS}) and the bearing that it blows from"
        " (up to 360) as in 6@270",
    )


WrittenWind = Annotated[
    Wind,
    PlainValidator(_read),
    PlainSerializer(str),
    WithJsonSchema({"type": "string", "examples": ["6@270"]}),
]

"""What stands on the ground: sensors, heads and zones."""

from typing import Literal

from uavwsn.model.document import Latitude, LatLon, Longitude, Record


class Place(Record):
    lat: Latitude
    lon: Longitude

    @property
    def position(self) -> LatLon:
        return self.lat, self.lon


class Sensor(Place):
    id: str
    head: str | None = None
    range_m: float | None = None
    data_bytes: int | None = None
    elevation_m: float | None = None


class Head(Place):
    id: str
    data_bytes: int = 0
    installed: bool = False
    address: str | None = None
    # Ground height above sea level from the terrain model; 0 on flat ground.
    ground_m: float = 0
    # Measured minus modelled power, learnt on earlier visits.
    offset_db: float = 0
    priority: bool = False


class Zone(Record):
    """A polygon, or a circle round its one point, without the buffer."""

    name: str
    kind: Literal["keep_out", "boundary"]
    points: tuple[LatLon, ...]
    radius_m: float | None = None


class Site(Record):
    """The contents of the files that a scenario names."""

    sensors: tuple[Sensor, ...]
    installed_heads: tuple[Head, ...] = ()
    head_sites: tuple[LatLon, ...] = ()
    zones: tuple[Zone, ...] = ()
    # For the summary: the columns used, where on Earth this is.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Layout(Record):
    """Heads, and the sensors that send to each."""

    sensors: tuple[Sensor, ...]
    heads: tuple[Head, ...]
    lower_bound: int

"""The sensors and the settings by which a folder's readings are understood."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.formats.plan_file import is_plan_file, load_plan
from uavwsn.model.folder import Folder
from uavwsn.model.reading_settings import ReadingSettings
from uavwsn.model.site import Sensor
from uavwsn.table.sensor_names import SensorList, SensorNames

# The readings of a few flights may arrive mixed.
_FLIGHTS_REMEMBERED = 4
_HEADS_REMEMBERED = 32


class FieldSetup:
    def __init__(
        self, settings: ReadingSettings, sensors: Sequence[Sensor], flights: Folder | None = None
    ) -> None:
        """With `flights`, a sensor stands where the plan of a reading's own flight had it."""
        self.settings = settings
        self.sensors = sensors
        self._flights = flights
        self._list = SensorList(sensors)
        # The keys of readings.names that have matched.
        self.used_names: set[str] = set()
        self._lists_in = lru_cache(_FLIGHTS_REMEMBERED)(self._read_lists_in)
        self.names_at = lru_cache(_HEADS_REMEMBERED)(self._names_at)

    def _names_at(self, head: str, flight: str) -> SensorNames:
        return SensorNames(head, self._lists_in(flight), self.settings.names, self.used_names)

    def _read_lists_in(self, flight: str) -> list[SensorList]:
        """The latest flight's is the present one, which has what its operator changed."""
        if self._flights and flight.isascii() and "/" not in flight:
            plan = self._flights.flight_plan(flight)
            if plan.is_file() and plan != max(plan.parent.glob("*.plan.json")):
                with suppress(InputError):
                    return [SensorList(load_plan(plan).sensors), self._list]
        return [self._list]

    @property
    def digest(self) -> str:
        """It changes with anything that could give a reading to another sensor."""
        names = sorted((sensor.id, sensor.aliases, sensor.head or "") for sensor in self.sensors)
        return hashlib.sha256(f"{self.settings!r} {names!r}".encode()).hexdigest()


def setup_of(folder: Folder, scenario: Path | None = None) -> FieldSetup:
    """That of the folder's latest plan, or of a scenario, a sensor file or another plan."""
    plans = (path for path in (folder.current_plan, folder.plan) if path.is_file())
    if scenario and is_plan_file(scenario):
        plan = load_plan(scenario)
        return FieldSetup(plan.scenario.readings, plan.sensors)
    flown = next(map(load_plan, plans), None)
    settings = flown.scenario.readings if flown else ReadingSettings()
    sensors = flown.sensors if flown else ()
    if scenario is None:
        return FieldSetup(settings, sensors, folder)
    try:
        from uavwsn.formats.scenario import load_scenario
        from uavwsn.formats.site import read_sensors
    except ModuleNotFoundError:
        raise InputError(
            "to read a scenario or a sensor file: pip install 'uavwsn[plan]'"
        ) from None

    given = load_scenario(scenario)
    if scenario.suffix.lower() in (".yaml", ".yml"):
        settings = given.readings
    if given.field.sensors is None:
        return FieldSetup(settings, sensors, folder)
    heads = {sensor.id: sensor.head for sensor in sensors}
    listed = read_sensors(given.field, far_m=float("inf")).sensors
    return FieldSetup(settings, [s.model_copy(update={"head": heads.get(s.id)}) for s in listed])

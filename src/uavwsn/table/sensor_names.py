"""Finds the sensor that a reading's names stand for."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from uavwsn.model.document import LatLon
from uavwsn.model.site import Sensor

# A DevEUI or a MAC address, as servers and labels write it.
_ADDRESS = re.compile(r"(?:0x|eui-)?((?:[0-9a-f]{2}[:. -]?){6,8})")
_REMEMBERED = 4096


class Match(NamedTuple):
    sensor: str
    position: LatLon | None
    # The one of the reading's names that led to it. None if none did.
    name: str | None


def _key(name: str) -> str:
    """The same for all ways to write one name."""
    key = normalize("NFC", name).casefold().strip().strip("/")
    address = _ADDRESS.fullmatch(key)
    return re.sub("[:. -]", "", address[1]) if address else key


class SensorList:
    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self._by_id = {sensor.id: sensor for sensor in sensors}
        self._by_key: defaultdict[str, list[Sensor]] = defaultdict(list)
        for sensor in sensors:
            for key in {_key(name) for name in (sensor.id, *sensor.aliases)}:
                self._by_key[key].append(sensor)

    def __bool__(self) -> bool:
        return bool(self._by_id)

    def find(self, head: str, name: str) -> Sensor | None:
        """A name that several have, as cameras have DCIM, means the one at this head."""
        if name in self._by_id:
            return self._by_id[name]
        found = self._by_key.get(_key(name), [])
        if len(found) > 1:
            found = [sensor for sensor in found if sensor.head == head]
        return found[0] if len(found) == 1 else None


class SensorNames:
    """As one head's readings use them."""

    def __init__(
        self, head: str, lists: Sequence[SensorList], given: Mapping[str, str], used: set[str]
    ) -> None:
        """The first list counts most. `given` is readings.names, and `used` gains its keys."""
        self._head = head
        self._lists = lists
        self._given = {_key(name): (name, sensor) for name, sensor in given.items()}
        self._used = used
        self.has_list = any(lists)
        self.match = lru_cache(_REMEMBERED)(self._match)

    def _match(self, names: tuple[str, ...]) -> Match:
        """`names` are those that a reading may go by. The first stands if none is known."""
        if renamed := self._renamed(names):
            name, sensor = renamed
            listed = self._listed(sensor)
            return Match(listed.id, listed.position, name) if listed else Match(sensor, None, name)
        for name in names:
            if listed := self._listed(name):
                return Match(listed.id, listed.position, name)
        return Match(names[0], None, None)

    def _renamed(self, names: tuple[str, ...]) -> tuple[str, str] | None:
        for prefix in (f"{self._head}/", "") if self._given else ():
            for name in names:
                if found := self._given.get(_key(prefix + name)):
                    self._used.add(found[0])
                    return name, found[1]
        return None

    def _listed(self, name: str) -> Sensor | None:
        found = (sensors.find(self._head, name) for sensors in self._lists)
        return next(filter(None, found), None)

"""Every head of a plan as a real head server, with generated readings."""

import time
from collections.abc import Callable, Iterator

from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.pickup.head.server import HeadServer
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol.frames import MAX_SENSOR_BYTES, Reading
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.pickup.storage.database import Database
from uavwsn.security.keys import Key
from uavwsn.sim.field import ledger
from uavwsn.sim.field.payloads import payloads


class Heads:
    def __init__(
        self, folder: Folder, flight: str, fleet_key: Key | None, clock: Callable[[], float]
    ) -> None:
        self._flight = flight
        self._fleet_key = fleet_key
        self._clock = clock
        self._db = Database(ledger.store_path(folder), ledger.SCHEMA)
        # The process may be killed, but a simulation need not outlive a power cut.
        self._db.run("PRAGMA synchronous = NORMAL")
        self._db.run("CREATE INDEX IF NOT EXISTS ledger_by_flight ON ledger (flight, sensor)")
        self._servers: dict[str, HeadServer] = {}

    def supply(self, plan: Plan) -> None:
        """Give each sensor's readings to its head, once in a flight."""
        sql = "SELECT DISTINCT sensor FROM ledger WHERE flight = ?"
        supplied = {sensor for (sensor,) in self._db.run(sql, self._flight)}
        new = [source for source in _sources(plan) if source[1] not in supplied]
        count = plan.scenario.simulation.readings_per_sensor
        with self._db.writing(count * sum(size for _, _, size in new)):
            stores = {head_id: HeadStore(self._db, head_id) for head_id, _, _ in new}
            for head_id, sensor, size_bytes in new:
                for reading in self._readings(sensor, size_bytes, plan):
                    ledger.give(stores[head_id], self._flight, reading)

    def _readings(self, sensor: str, size_bytes: int, plan: Plan) -> Iterator[Reading]:
        simulation = plan.scenario.simulation
        for number in range(simulation.readings_per_sensor):
            for payload in payloads(self._flight, sensor, number, size_bytes, simulation.seed):
                yield Reading(sensor, payload, time.time_ns() // 10**6)

    def server(self, head_id: str) -> HeadServer:
        if head_id not in self._servers:
            key = head_key(self._fleet_key, head_id) if self._fleet_key else None
            self._servers[head_id] = HeadServer(
                HeadStore(self._db, head_id), key, clock=self._clock
            )
            self._servers[head_id].streams = True
        return self._servers[head_id]

    def restart(self, head_id: str) -> None:
        self._servers.pop(head_id, None)

    def close(self) -> None:
        self._db.close()


def _sources(plan: Plan) -> Iterator[tuple[str, str, int]]:
    """Head, sensor and size. A head that has data but no sensors counts as its own sensor."""
    usual_bytes = plan.scenario.field.data_bytes_per_sensor
    for sensor in plan.sensors:
        if sensor.head is not None:
            size_bytes = usual_bytes if sensor.data_bytes is None else sensor.data_bytes
            yield sensor.head, _fitted(sensor.id), size_bytes
    served = {sensor.head for sensor in plan.sensors}
    for head in plan.heads:
        if head.id not in served:
            yield (
                head.id,
                _fitted(head.id),
                head.data_bytes if head.listed_bytes is None else head.listed_bytes,
            )


def _fitted(name: str) -> str:
    return name.encode()[:MAX_SENSOR_BYTES].decode(errors="ignore")

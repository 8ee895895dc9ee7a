"""Heads, collectors and a depot on a virtual clock, with no aircraft."""

import random
from collections import deque

from support.audit import audit
from support.radio import DirectTransport, Uplink

from uavwsn.files import FileWriter
from uavwsn.model.flight import Assignment
from uavwsn.model.folder import Folder
from uavwsn.model.geo import moved
from uavwsn.model.pickup import Batch, Receipt
from uavwsn.model.plan import Plan, Uav
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head, Sensor
from uavwsn.pickup.ground import export
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.pickup.ground.uploads import UploadService
from uavwsn.pickup.onboard.collector import Collector
from uavwsn.pickup.onboard.gate import Gate
from uavwsn.sim.field.field import SimulatedField

DOCK = (-37.8, 144.9)
STEP_S = 0.1


def line_of_heads(heads=2, sensors=3, data_bytes=1024, spacing_m=5000, uavs=2, **scenario):
    """A plan without sorties. By default a UAV hears one head at a time, and none at the dock."""
    places = {f"h{i + 1}": moved(DOCK, 5000 + spacing_m * i, 0) for i in range(heads)}
    return Plan(
        scenario=Scenario.model_validate(
            {"field": {"data_bytes_per_sensor": data_bytes}, "fleet": {"uavs": uavs}, **scenario}
        ),
        dock=DOCK,
        sensors=[
            Sensor(id=f"{id_}s{i}", lat=lat, lon=lon, head=id_)
            for id_, (lat, lon) in places.items()
            for i in range(sensors)
        ],
        heads=[Head(id=id_, lat=lat, lon=lon) for id_, (lat, lon) in places.items()],
        heads_lower_bound=heads,
        uavs=[
            Uav(
                id=f"uav{i + 1}",
                pad=DOCK,
                altitude_m=60,
                radius_m=600,
                speed_mps=10,
                endurance_s=1800,
            )
            for i in range(uavs)
        ],
        sorties=(),
    )


def assignment(plan, flight="f1", serial=1, heads=None, uav=0):
    heads = plan.heads if heads is None else heads
    return Assignment(flight=flight, serial=serial, uav=plan.uavs[uav], heads=heads)


class Carrier:
    """One UAV's gate and collector, and its link to the ground."""

    def __init__(self, rig, index):
        self.rig, self.index, self.id = rig, index, rig.plan.uavs[index].id
        self.state = rig.folder.state(self.id)
        self.position, self.key = DOCK, rig.key
        self.linked, self.loss, self.mischief = True, 0.0, 0.0
        self.batches, self.reports = [], []
        self._in_transit, self._serial = deque(), 0
        uploads = UploadService(lambda *upload: rig.receiver.receive(*upload), rig.key)
        self.uplink = Uplink(uploads.respond, lambda: self.linked)
        self.start()

    def start(self):
        self.writer = FileWriter()
        self.gate = Gate(self.rig.plan.scenario.radio, self.state, self.writer)
        self.gate.airborne = True
        self.transport = self.rig.transport(self.id)
        self.collector = Collector(
            self.state,
            self.writer,
            self.rig.plan.scenario.radio,
            self.transport,
            send_batch=self._send_batch,
            send_report=self._send_report,
            send_power=lambda power: self.gate.on_measured(self.rig.now_s, power),
            connect_to_ground=self.uplink.connect,
            key=self.key,
        )

    def crash(self):
        """Forget all that was not committed, and start again."""
        self.collector._outbox.close()
        self.start()

    def assign(self, heads=None, **fields):
        self._serial += 1
        order = assignment(self.rig.plan, self.rig.flight, self._serial, heads, self.index)
        order = order.model_copy(update=fields)
        self.gate.on_assignment(order)
        self.collector.on_assignment(order)
        self.writer.flush()

    def go(self, head_id):
        self.position = next((h.position for h in self.rig.plan.heads if h.id == head_id), DOCK)

    def pickup(self, head_id):
        return self.collector.report().heads.get(head_id)

    def state_of(self, head_id):
        return pickup.state if (pickup := self.pickup(head_id)) else None

    def collect(self, head_id):
        self.go(head_id)
        self.rig.until(lambda: self.state_of(head_id) == "done")

    def deliver(self):
        self.rig.until(lambda: not self.collector._outbox.undelivered)

    def _send_report(self, report):
        self.reports.append(report)
        self.gate.on_pickup(report)

    def _send_batch(self, batch):
        self.batches.append(batch)
        self._transmit(batch)

    def _transmit(self, document):
        chance = self.rig.chance
        if self.linked and chance.random() >= self.loss:
            self._in_transit.append((type(document), document.model_dump_json()))

    def step(self, now_s):
        chance = self.rig.chance
        for _ in range(len(self._in_transit)):
            kind, text = self._in_transit.popleft()
            # Doubled and reordered.
            if chance.random() < self.mischief:
                self._in_transit.append((kind, text))
                if chance.random() < 0.5:
                    continue
            if kind is Batch:
                batch = Batch.model_validate_json(text)
                self._transmit(
                    self.uplink.offered(batch, self.rig.receiver.receive(self.id, batch))
                )
            else:
                self.collector.on_receipt(now_s, Receipt.model_validate_json(text))
        self.rig.field.move(self.id, self.position, 60)
        self.gate.on_position(now_s, self.position, 60)
        self.collector.on_link(now_s, self.gate.report(now_s))
        self.collector.tick(now_s)


class Rig:
    def __init__(self, root, plan, key=None, seed=0, transport=None):
        self.folder, self.plan, self.key = Folder(root), plan, key
        self.now_s, self.chance, self._flights = 0.0, random.Random(seed), 1
        self.field = SimulatedField(self.folder, plan, self.flight, key)
        self.transport = transport or (lambda uav_id: DirectTransport(self.field, uav_id))
        self.receiver = Receiver(self.folder.readings)
        self.uavs = [Carrier(self, index) for index in range(len(plan.uavs))]
        for uav in self.uavs:
            uav.assign()

    @property
    def flight(self):
        return f"f{self._flights}"

    def next_flight(self):
        self._flights += 1
        self.field.close()
        self.field = SimulatedField(self.folder, self.plan, self.flight, self.key)
        for uav in self.uavs:
            uav.go(None)
            uav.collector.close()
            uav.start()
            uav.assign()

    def reopen_depot(self, meanwhile=lambda: None):
        self.receiver.close()
        meanwhile()
        self.receiver = Receiver(self.folder.readings)

    def step(self):
        self.now_s += STEP_S
        for uav in self.uavs:
            uav.step(self.now_s)

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def until(self, condition, limit_s=300):
        start_s = self.now_s
        while not condition():
            assert self.now_s - start_s < limit_s, [uav.collector.report() for uav in self.uavs]
            self.step()
        return self.now_s - start_s

    def kept(self, head_id):
        """The number of readings that a simulated head still has."""
        return self.field._heads._db.value("SELECT count(*) FROM frames WHERE queue = ?", head_id)

    def stored_seqs(self):
        return [row["seq"] for row in export.rows(self.folder.readings, lambda _: None)]

    def assert_all_arrived_once(self):
        found = audit(self.folder)
        assert found.given > 0
        assert (found.missing, found.doubled, found.foreign) == ([], [], [])

    def close(self):
        for each in (self.receiver, self.field, *(uav.collector for uav in self.uavs)):
            each.close()


def on_the_ground(folder):
    """Sensor and payload of each stored reading, which must pass its checksum."""
    damaged = []
    found = [
        (row["sensor"], row["payload"]) for row in export.rows(folder.readings, damaged.append)
    ]
    assert damaged == []
    return found

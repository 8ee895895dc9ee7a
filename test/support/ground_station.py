"""A ground station of the fleet on the virtual clock: its manager, its store and its planner."""

from concurrent import futures

from uavwsn.files import FileWriter
from uavwsn.fleet.manager import FleetManager
from uavwsn.fleet.planning_service import answer_layout_request, answer_plan_request
from uavwsn.model import topics
from uavwsn.model.commands import Command
from uavwsn.model.plan import PlanResult
from uavwsn.pickup.ground.keeper import StoreKeeper
from uavwsn.pickup.ground.uploads import UploadService


class SteppedReader(futures.Executor):
    """In place of a thread, it does what was submitted when `run` is called."""

    def __init__(self):
        self._jobs = []

    def submit(self, function, /, *arguments):
        future = futures.Future()
        self._jobs.append((future, function, arguments))
        return future

    def run(self):
        while self._jobs:
            future, function, arguments = self._jobs.pop(0)
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(*arguments))
                except Exception as error:
                    future.set_exception(error)


class GroundStation:
    """`manager` and `store` are None while killed."""

    def __init__(self, fleet, name, folder, flight):
        self.fleet, self.name, self.folder, self.flight = fleet, name, folder, flight
        # Without multicast, two stations hear only the companions.
        self.hears_stations = True
        self.online = True
        # While true, nothing is written to the disk or read from it.
        self.disk_stalled = False
        # While not empty, the planner answers every request with this error.
        self.planner_error = ""
        # Assignments and orders sent.
        self.sent = 0
        self._answer = None
        self.uploads = UploadService(self._store_batch, fleet.key)
        self.start_store()
        self.start_manager()

    @property
    def now_s(self):
        return self.fleet.now_s - self._clock_behind_s

    def start_manager(self, clock_behind_s=0):
        self._clock_behind_s = clock_behind_s
        self._writer = FileWriter()
        self._reader = SteppedReader()
        self.manager = FleetManager(
            self.folder,
            self.flight,
            self.now_s,
            writer=self._writer,
            reader=self._reader,
            station=self.name,
            settings=self.fleet.settings,
            speedup=1,
            autostart=self.fleet.autostart,
            simulated=self.fleet.simulated,
            simulated_heads=self.fleet.simulated_heads,
        )

    def kill_manager(self):
        self.manager = None

    def start_store(self):
        self.store = StoreKeeper(self.folder.readings, self.name)

    def kill_store(self):
        if self.store:
            self.store.close()
        self.store = None

    def command(self, command, **fields):
        parsed = Command.model_validate({"command": command, **fields}).root
        return self.manager.on_command(self.now_s, parsed)

    def save_record(self, **options):
        self.manager.save_record(**options)
        self._writer.flush()

    def _store_batch(self, uav_id, batch):
        return self.online and self.store and self.store.on_batch(self.fleet.now_s, uav_id, batch)

    def take_batch(self, craft, batch):
        if receipt := self._store_batch(craft.uav.id, batch):
            craft.carry(topics.RECEIPT, craft.uplink.offered(batch, receipt), craft.on_receipt)

    def _plan(self, request):
        if self.planner_error:
            return PlanResult(revision=request.revision, error=self.planner_error)
        return answer_plan_request(request)

    def step(self):
        fleet, manager = self.fleet, self.manager
        if self._answer and fleet.planning_s is not None:
            asked_s, request = self._answer
            if fleet.now_s - asked_s >= fleet.planning_s:
                self._answer = None
                manager.on_plan_result(self._plan(request))
        outgoing = manager.tick(self.now_s)
        if not self.disk_stalled:
            self._writer.flush()
            self._reader.run()
        fleet.follow_plan()
        if outgoing.plan_request:
            self._answer = fleet.now_s, outgoing.plan_request
            fleet.requests.append(outgoing.plan_request)
        if outgoing.layout_request:
            manager.on_layout_result(answer_layout_request(outgoing.layout_request))
        query = outgoing.store_query
        if report := query and self.store and self.store.on_query(fleet.now_s, query):
            manager.on_store_report(report)
        self.sent += len(outgoing.assignments) + len(outgoing.orders)
        if self.online:
            self._transmit(outgoing)

    def _transmit(self, outgoing):
        fleet = self.fleet
        for uav_id, assignment in outgoing.assignments.items():
            fleet[uav_id].carry(topics.ASSIGNMENT, assignment, fleet[uav_id].on_assignment)
        for uav_id, orders in outgoing.orders.items():
            fleet[uav_id].carry(topics.ORDERS, orders, fleet[uav_id].on_orders)
        if not outgoing.presence:
            return

        def hear(station):
            if station.manager and station.online:
                station.manager.on_presence(station.now_s, outgoing.presence)

        for station in fleet.stations if self.hears_stations else ():
            if station.hears_stations:
                hear(station)
        for craft in () if self.manager.authority.commands else fleet.aircraft.values():
            craft.send(lambda craft=craft: craft.gate and craft.tell_ground(hear))

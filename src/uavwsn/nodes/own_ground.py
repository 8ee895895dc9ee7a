"""What our launch files do for the fleet manager, when it is started without them."""

import sys

from uavwsn.model.roster import EVERYWHERE, simulation_host
from uavwsn.nodes.run_node import RunNode
from uavwsn.run.background_supervisor import BackgroundSupervisor
from uavwsn.run.flight import (
    begin_flight,
    check_addresses,
    claim,
    close_flight,
    resumed_flight,
)
from uavwsn.run.job import job_of
from uavwsn.run.node_parameters import FleetManagerParameters
from uavwsn.run.parameters import check_arguments
from uavwsn.run.processes import store_process


class OwnGround:
    """Begins or resumes the flight, keeps the reading store running, and writes the report."""

    def __init__(self, node: RunNode, given: FleetManagerParameters) -> None:
        simulated_heads = given.simulated_heads
        namespace = node.in_fleet("/uavwsn")
        # The store gets our arguments. If only it refused them, the flight would go on without it.
        check_arguments(sys.argv[1:], "reading_store", f"{namespace}/reading_store")
        job = job_of(node.source, {}, node.folder.root)
        resumed = None if given.new_flight else resumed_flight(node.folder.root, job)
        plan = resumed[1] if resumed else job.make_plan()
        if not simulated_heads:
            check_addresses(plan)
        self._folder = claim(node.folder.root, simulated_heads=simulated_heads, fleet=node.fleet)
        self.flight = resumed[0] if resumed else begin_flight(self._folder, plan)
        host = simulation_host() if node.simulated else EVERYWHERE
        store = store_process(self._folder, namespace, given.key_file, host, sys.argv[1:])
        self._supervisor = BackgroundSupervisor(store, self._folder.logs, node.get_logger().warning)
        # Not while the node is being made, when the environment names a DDS profile that will go.
        node.every(0.2, self._supervisor.keep_running)

    def close(self) -> None:
        self._supervisor.stop()
        close_flight(self._folder, self.flight)

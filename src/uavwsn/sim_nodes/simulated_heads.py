"""The simulated heads' node."""

from uavwsn.errors import InputError
from uavwsn.model.status import Status
from uavwsn.nodes.base import run
from uavwsn.run.processes import field_process
from uavwsn.security.keys import key_file
from uavwsn.sim_nodes.simulation_node import SimulationNode


class SimulatedHeadsNode(SimulationNode):
    def __init__(self) -> None:
        super().__init__("simulated_heads")

    def begin(self, status: Status) -> None:
        # The fleet manager makes it, unless the folder is for real readings.
        if not self.folder.state("field").exists():
            raise InputError(
                "the fleet manager takes its heads for real: set `simulated_heads` for all nodes"
            )
        if status.key_id != (self.key.id if self.key else None):
            raise InputError("the fleet manager has another fleet key: give both one `key_file`")
        # The heads get new readings for each flight.
        self.supervisor.stop()
        key = key_file(self.given.key_file)
        self.supervisor.start(field_process(self.folder, status.flight, self.given.speedup, key))
        self.get_logger().info(f"simulating the heads of flight {status.flight}")


if __name__ == "__main__":
    run(SimulatedHeadsNode)

"""The simulated vehicles' node: the built-in simulator, or real firmware."""

from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.status import Status
from uavwsn.nodes.base import run
from uavwsn.run.node_parameters import SimulatedVehiclesParameters
from uavwsn.run.unsimulated import unsimulated_settings
from uavwsn.sim.launch import Simulation, choose_simulator, simulation_of
from uavwsn.sim_nodes.simulation_node import SimulationNode


class SimulatedVehiclesNode(SimulationNode):
    given: SimulatedVehiclesParameters

    def __init__(self) -> None:
        super().__init__("simulated_vehicles")
        if self.given.sim == "external":
            raise InputError("sim:=external simulates nothing: leave this node out")
        firmware = Path(self.given.firmware).expanduser() if self.given.firmware else None
        self._simulator = choose_simulator(self.given.sim, firmware)
        self._is_running = False

    def begin(self, status: Status) -> None:
        if not status.simulated:
            raise InputError(
                "the fleet manager takes its aircraft for real: set `simulated` for all nodes"
            )
        # Like real aircraft, they stay where they are when another flight begins.
        if self._is_running:
            return
        plan = load_plan(self.folder.plan)
        simulation = simulation_of(
            self._simulator,
            plan,
            self.folder,
            speedup=self.given.speedup,
            headless=self.given.headless,
        )
        self._check_others_agree(simulation)
        simulated_heads = self.folder.state("field").exists()
        warnings = unsimulated_settings(plan, self.given.sim, simulated_heads=simulated_heads)
        for note in (self._simulator.note, *simulation.notes, *warnings):
            self.get_logger().info(note)
        for process in simulation.processes:
            self.supervisor.start(process)
        self._is_running = True

    def _check_others_agree(self, simulation: Simulation) -> None:
        """`uavwsn fly` would tell the other nodes, but these have read their parameters."""
        if simulation.speedup != self.given.speedup:
            raise InputError(
                f"PX4 cannot keep up with Gazebo at that speed here: set `speedup` to"
                f" {simulation.speedup:g} or less, for all nodes"
            )
        if simulation.pads_lowered_m != self.given.pads_lowered_m:
            raise InputError(
                f"for this simulator and this ground, set `pads_lowered_m` to"
                f" {simulation.pads_lowered_m:g}, for all nodes"
            )


if __name__ == "__main__":
    run(SimulatedVehiclesNode)

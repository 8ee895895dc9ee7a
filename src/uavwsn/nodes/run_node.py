"""The nodes that work on a scenario and an output folder."""

from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.roster import member, roster
from uavwsn.nodes.base import BaseNode
from uavwsn.run.locks import claim_folder
from uavwsn.run.processes import scenario_in


class RunNode(BaseNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        out = self.parameter("out", "run", "Folder for state, logs and data")
        self.folder = Folder(Path(out).expanduser().absolute())
        source = self.parameter("scenario", "", "A plan.json or a scenario; else the plan in `out`")
        if not (source or self.folder.plan.exists()):
            raise InputError(f"{out} holds no plan: set the parameter `scenario` to a plan.json")
        self.source = Path(source).expanduser() if source else self.folder.plan
        self.scenario = scenario_in(self.source)
        self.speedup = self.parameter("speedup", 1.0, "Simulated seconds in a real one")
        if not self.speedup > 0:
            raise InputError("the parameter `speedup` must be above 0")
        self.simulated = self.parameter("simulated", False, "True only if no aircraft is real")
        no_key = self.parameter("no_key", False, "Fly real aircraft without a fleet key")
        if not (self.key or self.simulated or no_key):
            raise InputError(
                "real aircraft need the fleet key, or anyone on the network can command them: set"
                " the parameter `key_file`, or opt out with `no_key`"
            )

    def period_s(self, at_real_time_s: float, least_s: float) -> float:
        """A timer's period, shortened to keep up with a simulation."""
        return max(at_real_time_s / self.speedup, least_s)


class OnboardNode(RunNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        ids = [each.id for each in roster(self.scenario.fleet)]
        named = self.get_namespace().rpartition("/")[2]
        default = named if named in ids else "uav1"
        uav_id = self.parameter("uav", default, "The UAV's id; else the namespace's last part")
        self.uav, self.group = member(self.scenario.fleet, uav_id), uav_id
        claim_folder(self.folder.state(uav_id), name)

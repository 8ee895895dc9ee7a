"""The nodes that work on a scenario and an output folder."""

from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.roster import member, roster
from uavwsn.nodes.base import BaseNode
from uavwsn.run.locks import claim_folder
from uavwsn.run.node_parameters import OnboardParameters, RunParameters
from uavwsn.run.processes import scenario_in


class RunNode(BaseNode):
    given: RunParameters

    def __init__(self, name: str) -> None:
        super().__init__(name)
        out = self.given.out
        self.folder = Folder(Path(out).expanduser().absolute())
        source = self.given.scenario
        if not (source or self.folder.plan.exists()):
            raise InputError(f"{out} holds no plan: set the parameter `scenario` to a plan.json")
        self.source = Path(source).expanduser() if source else self.folder.plan
        self.scenario = scenario_in(self.source)
        self.speedup = self.given.speedup
        self.simulated = self.given.simulated
        if not (self.key or self.simulated or self.given.no_key):
            raise InputError(
                "real aircraft need the fleet key, or anyone on the network can command them: set"
                " the parameter `key_file`, or opt out with `no_key`"
            )

    def period_s(self, at_real_time_s: float, least_s: float) -> float:
        """A timer's period, shortened to keep up with a simulation."""
        return max(at_real_time_s / self.speedup, least_s)


class OnboardNode(RunNode):
    given: OnboardParameters

    def __init__(self, name: str) -> None:
        super().__init__(name)
        ids = [each.id for each in roster(self.scenario.fleet)]
        named = self.get_namespace().rpartition("/")[2]
        uav_id = self.given.uav or (named if named in ids else "uav1")
        self.uav = member(self.scenario.fleet, uav_id)
        self.group = uav_id
        claim_folder(self.folder.state(uav_id), name)

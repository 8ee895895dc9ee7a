"""What the parts of one executor share."""

from typing import NamedTuple

from uavwsn.autopilot.client import Autopilot
from uavwsn.fleet.executor.inputs import ExecutorInputs
from uavwsn.fleet.executor.onboard_state import OnboardState
from uavwsn.model.scenario import FleetSettings


class ExecutorContext(NamedTuple):
    autopilot: Autopilot
    fleet: FleetSettings
    onboard: OnboardState
    inputs: ExecutorInputs
    simulated: bool
    # Whether preflight may correct the autopilot's parameters and install its key.
    may_write: bool

    @property
    def fleet_at_slowest(self) -> FleetSettings:
        """With each rate the lower of the plan's and the autopilot's, for the battery's budget."""
        flown = self.onboard.stored.configuration.dynamics
        if flown is None:
            return self.fleet
        planned = self.fleet.dynamics
        rates = {name: min(rate, getattr(flown, name)) for name, rate in planned}
        return self.fleet.model_copy(update={"dynamics": planned.model_copy(update=rates)})

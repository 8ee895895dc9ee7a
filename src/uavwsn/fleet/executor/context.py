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

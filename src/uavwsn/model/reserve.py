"""Every threshold on the battery's reserve."""

from enum import Enum

from uavwsn.model.scenario import FleetSettings


class Reserve(Enum):
    """The share of `fleet.reserve` that a UAV must still expect to have when it lands."""

    # A new sortie is planned to leave all of it.
    PLANNED = 1.0
    # Below this, a replan no longer keeps the sortie that a UAV has.
    KEEP_SORTIE = 0.9
    # Below this, the fleet manager asks for a replan.
    REPLAN = 0.75
    # Below this, the executor turns home by itself, and preflight refuses the battery.
    TURN_HOME = 0.5
    # Below this, the UAV no longer holds to give way.
    CRITICAL = 0.25

    def share(self, fleet: FleetSettings) -> float:
        """This threshold as a share of a full battery."""
        return self.value * fleet.reserve

    def usable_s(self, fleet: FleetSettings, full_s: float, left_s: float | None = None) -> float:
        """The flying time above this threshold, of a full battery unless `left_s` is given."""
        return (full_s if left_s is None else left_s) - self.share(fleet) * full_s

"""Whether a run can wake the heads of its scenario."""

from uavwsn.errors import InputError
from uavwsn.model.scenario import Scenario
from uavwsn.pickup.onboard.wake_radio import wake_arguments


def check_wake_command(command: str, scenario: Scenario, *, simulated_heads: bool) -> list[str]:
    """Refuse a run that could not, and return any warnings."""
    if command:
        wake_arguments(command)
    elif scenario.heads.any_is_woken and not simulated_heads:
        raise InputError(
            "the scenario's heads are off until they are woken (wake_range_m): give the program "
            "that does so with --wake-command (wake_command:=)"
        )
    if command and not scenario.heads.any_is_woken:
        return ["Warning: the wake command is not used, since no head has a wake_range_m."]
    return []

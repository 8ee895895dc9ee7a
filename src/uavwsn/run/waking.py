"""Whether a run can wake the heads of its scenario."""

import shutil

from uavwsn.errors import InputError
from uavwsn.model.plan import Plan
from uavwsn.model.scenario import Scenario
from uavwsn.pickup.onboard.wake_radio import wake_arguments
from uavwsn.wording import quoted


def check_wake_command(command: str, scenario: Scenario, *, simulated_heads: bool) -> list[str]:
    """Refuse a run that could not, and return any warnings."""
    if command:
        _check_program(command)
    elif scenario.heads.any_is_woken and not simulated_heads:
        raise InputError(
            "the scenario's heads are off until they are woken (wake_range_m): give the program "
            "that does so with --wake-command (wake_command:=)"
        )
    if command and not scenario.heads.any_is_woken:
        return ["Warning: the wake command is not used, since no head has a wake_range_m."]
    return []


def _check_program(command: str) -> None:
    arguments = wake_arguments(command)
    if not (arguments and shutil.which(arguments[0])):
        raise InputError(
            f"the wake command {quoted(command)} names no program that can be run: give its whole "
            "path, and make it executable"
        )


def sped_up_warnings(plan: Plan, speedup: float) -> list[str]:
    """For simulated aircraft that fly to real heads."""
    scenario = plan.scenario
    sleeps = (scenario.sleep_s(h) or scenario.heads.kind_of(h).switches_off for h in plan.heads)
    if speedup > 1 and any(sleeps):
        return ["Warning: real heads sleep and boot in real time, so a sped-up UAV may miss them."]
    return []

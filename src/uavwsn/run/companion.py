"""The run on one UAV's companion computer. It needs none of the planning libraries."""

from dataclasses import replace

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.roster import member
from uavwsn.run.dds import field_environment
from uavwsn.run.description import Run, checked_key_file
from uavwsn.run.locks import claim_folder
from uavwsn.run.options import CompanionOptions, addresses_in
from uavwsn.run.processes import Nodes, check_params_file, may_be_aloft, scenario_in
from uavwsn.run.waking import check_wake_command


def companion(options: CompanionOptions) -> Run:
    key = checked_key_file(options.key_file, required=not options.no_key, opt_out="no_key:=true")
    scenario = scenario_in(options.scenario)
    uav = member(scenario.fleet, options.uav)
    link = options.link or uav.settings.link
    if not link:
        raise InputError(
            f"{uav.id} has no link to its autopilot: set it in the scenario, or give one such as"
            " link:=serial:/dev/ttyAMA0:921600"
        )
    notes = check_params_file(options.params_file, scenario)
    folder = Folder(options.out)
    is_aloft = may_be_aloft(folder, uav.id)
    # In the air, the executor must start whatever has become of that command.
    if not is_aloft:
        notes += check_wake_command(options.wake_command, scenario, simulated_heads=False)
    state = folder.state(uav.id)
    claim_folder(state)
    nodes = Nodes(folder, scenario, key, options.params_file)
    processes = nodes.onboard(
        uav.id,
        link=link,
        write_parameters=options.write_parameters,
        signing=options.signing,
        wake_command=options.wake_command,
    )
    executor, *others = processes
    # Without the others it still brings the aircraft home.
    processes = [replace(executor, essential=not is_aloft)]
    processes += [replace(process, essential=False) for process in others]
    peers = addresses_in(options.peers or scenario.fleet.ground_address or "")
    env = field_environment(state / "fastdds.xml", peers)
    return Run(folder, processes, env, notes)

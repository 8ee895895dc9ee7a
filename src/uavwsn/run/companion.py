"""The run on one UAV's companion computer. It needs none of the planning libraries."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.roster import member
from uavwsn.run.dds import field_environment
from uavwsn.run.description import Run, checked_key_file, checked_params_file
from uavwsn.run.locks import claim_folder
from uavwsn.run.processes import Nodes, may_be_aloft, scenario_in


def companion(
    source: Path,
    uav_id: str,
    out: Path,
    *,
    link: str = "",
    key_file: Path | None = None,
    no_key: bool = False,
    peers: Sequence[str] = (),
    params_file: Path | None = None,
    write_parameters: bool = False,
    signing: bool = False,
) -> Run:
    key_file = checked_key_file(key_file, required=not no_key, opt_out="no_key:=true")
    scenario = scenario_in(source)
    link = link or member(scenario.fleet, uav_id).settings.link or ""
    if not link:
        raise InputError(
            f"{uav_id} has no link to its autopilot: set it in the scenario, or give one such as"
            " link:=serial:/dev/ttyAMA0:921600"
        )
    folder = Folder(out.expanduser().absolute())
    state = folder.state(member(scenario.fleet, uav_id).id)
    claim_folder(state)
    nodes = Nodes(folder, scenario, key_file, checked_params_file(params_file))
    processes = nodes.onboard(uav_id, link=link, write_parameters=write_parameters, signing=signing)
    executor, *others = processes
    # Without the others it still brings the aircraft home.
    processes = [replace(executor, essential=not may_be_aloft(folder, uav_id))]
    processes += [replace(process, essential=False) for process in others]
    return Run(folder, processes, field_environment(state / "fastdds.xml", peers))

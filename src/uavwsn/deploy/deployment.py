"""From a scenario or a plan to the folders of all its computers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uavwsn.deploy import folders
from uavwsn.deploy.addresses import head_addresses
from uavwsn.deploy.computers import GROUND, Computers, File, Files
from uavwsn.deploy.field_copy import PLACED_HEADS_FILE, field_copy
from uavwsn.deploy.microcontroller import Microcontrollers, is_microcontroller
from uavwsn.deploy.sleep import check_when_done, sleep_notes
from uavwsn.deploy.wheel import wheel_bytes
from uavwsn.deploy.wifi import WifiFiles, passphrase_of
from uavwsn.errors import InputError
from uavwsn.formats.outputs import head_files
from uavwsn.formats.plan_file import is_plan_file
from uavwsn.formats.scenario import load_scenario
from uavwsn.model.plan import Plan
from uavwsn.model.roster import roster
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Layout
from uavwsn.run.flight import check_addresses
from uavwsn.run.job import job_of, plan_scenario
from uavwsn.run.launch_sites import plan_launch_sites
from uavwsn.run.processes import settled
from uavwsn.security.keys import Key
from uavwsn.wording import count, some

_DEFAULT_ADDRESS = "coap://{id}.local"


@dataclass(frozen=True)
class Choices:
    """What the command line adds to the scenario."""

    fleet_key: Key
    ros_domain: int = 0
    wifi_passphrase: str | None = None
    companion_arguments: str | None = None
    head_arguments: str | None = None
    when_done: str | None = None


@dataclass(frozen=True)
class Field:
    # With several launch sites, that of the one with the most UAVs.
    plan: Plan
    layout: Plan | Layout
    ground_files: Files


def read_field(
    source: Path, overrides: Mapping[str, Any], out: Path, tell: Callable[[str], None]
) -> Field:
    """It is planned, so that what could not be flown is refused before anything is installed."""
    if is_plan_file(source):
        plan = job_of(source, overrides, out).make_plan()
        check_addresses(plan)
        return Field(plan, plan, {"plan.json": File(source)})
    scenario = load_scenario(source, overrides, tell=tell)
    plan, layout = _planned(scenario)
    if not all(head.address for head in layout.heads):
        tell(f"Heads without an address are found by name, as {_DEFAULT_ADDRESS}.")
        heads = scenario.heads.model_copy(update={"address": _DEFAULT_ADDRESS})
        scenario = scenario.model_copy(update={"heads": heads})
        addressed = tuple(
            head.model_copy(update={"address": head.address or heads.address_of(head.id)})
            for head in layout.heads
        )
        layout = layout.model_copy(update={"heads": addressed})
    return Field(plan, layout, field_copy(scenario, layout, out / GROUND))


def _planned(scenario: Scenario) -> tuple[Plan, Plan | Layout]:
    if not scenario.field.launch_sites:
        plan = plan_scenario(scenario)
        return plan, plan
    itinerary = plan_launch_sites(scenario)
    plans = [launch.plan for launch in itinerary.launches]
    return max(plans, key=lambda plan: len(plan.uavs)), itinerary.layout


def deploy(field: Field, choices: Choices, out: Path) -> list[str]:
    """Write the folders, and give what the user should know of them."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file: give --out a folder")
    scenario = settled(field.plan)
    members = roster(scenario.fleet)
    heads = field.layout.heads
    access_point = scenario.heads.access_point
    if choices.wifi_passphrase and not access_point:
        raise InputError("--wifi-passphrase-file has no use without heads.access_point")
    check_when_done(scenario, heads, choices.when_done)
    folders.refuse_unfit_names((member.id for member in members), (head.id for head in heads))
    folders.refuse_moved_heads(out, heads)
    addresses = head_addresses(heads, on_wifi=access_point is not None)
    passphrase = choices.wifi_passphrase or passphrase_of(choices.fleet_key)
    computers = Computers(
        scenario=scenario,
        fleet_key=choices.fleet_key,
        wheel=wheel_bytes(),
        wifi=WifiFiles(access_point, passphrase) if access_point else None,
        ros_domain=choices.ros_domain,
        companion_arguments=choices.companion_arguments,
        head_arguments=choices.head_arguments,
        when_done=choices.when_done,
    )
    contents = {GROUND: computers.ground() | _ground_files(field)}
    contents |= {member.id: computers.companion(member) for member in members}
    microcontrollers = Microcontrollers(scenario, choices.fleet_key, passphrase)
    for head in heads:
        if is_microcontroller(scenario, head):
            contents[head.id] = microcontrollers.head(head, addresses[head.id])
        else:
            contents[head.id] = computers.head(head, addresses[head.id])
    kept = []
    for name, files in contents.items():
        kept += folders.write_folder(out / name, files)
    notes = [*_notes(field, choices, out), *_microcontroller_notes(field, choices)]
    notes += sleep_notes(scenario, heads, choices.when_done, choices.companion_arguments or "")
    if kept:
        notes.append(f"What differed from the new files is kept as {some(kept, 3)}.")
    if others := folders.other_computers(out, contents):
        notes.append(f"Warning: the folders {some(others)} are of an earlier deployment.")
    written = f"{count(len(members), 'companion')}, {count(len(heads), 'head')}"
    return [*notes, f"\nWrote the folders of {written} and the ground station in {out}."]


def _ground_files(field: Field) -> Files:
    files = {name: file._replace(is_kept=True) for name, file in field.ground_files.items()}
    for name, content in head_files(field.layout, field.plan.scenario).items():
        files[f"installing/{name}"] = File(content.encode())
    return files


def _microcontroller_notes(field: Field, choices: Choices) -> Iterator[str]:
    scenario = field.plan.scenario
    heads = [head for head in field.layout.heads if is_microcontroller(scenario, head)]
    if not heads:
        return
    yield (
        f"MicroPython runs on {some(head.id for head in heads)}: edit sensors.py and config.py in"
        " each folder, plug the board in here, and run its install.sh without sudo."
    )
    if choices.head_arguments:
        yield "Warning: --head-arguments do not apply to those."
    if scenario.heads.access_point is None:
        yield "Warning: those join the UAVs' Wi-Fi, so set heads.access_point."


def _notes(field: Field, choices: Choices, out: Path) -> Iterator[str]:
    scenario = field.plan.scenario
    fleet = scenario.fleet
    if PLACED_HEADS_FILE in field.ground_files:
        yield (
            f"The heads are now placed for good: {out / GROUND / 'installing'} says where. Fly and"
            f" edit the scenario in {out / GROUND}, which keeps them there."
        )
    if unlinked := [member.id for member in roster(fleet) if not member.settings.link]:
        yield f"The scenario has no link for {some(unlinked)}: install.sh looks for the autopilot."
    if not (fleet.ground_address or fleet.addresses):
        yield (
            "Warning: companions and the ground station will look for each other by multicast,"
            " which many radios drop. Set fleet.ground_address."
        )
    yield f"They use ROS domain {choices.ros_domain}."
    access_point = scenario.heads.access_point
    if access_point is None:
        yield "No Wi-Fi is set up, since the scenario has no heads.access_point."
        return
    origin = "as given" if choices.wifi_passphrase else "from the fleet key"
    network = f"{access_point.ssid} on channel {access_point.channel}"
    yield f"Heads join {network}, with the passphrase {origin}."
    if not access_point.country:
        yield "Warning: without heads.access_point.country, radios keep to the strictest rules."

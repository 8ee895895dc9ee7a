"""The nodes of a ground station and of a companion computer."""

import json
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from uavwsn.errors import InputError
from uavwsn.files import config_dir, write_atomically
from uavwsn.fleet.executor.stored_state import load_state
from uavwsn.formats.plan_file import is_plan_file, load_plan
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.text import refuse_unless_utf8
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.model.process import DISPLACED, Process
from uavwsn.model.roster import roster
from uavwsn.model.scenario import Scenario
from uavwsn.run.given_parameters import GivenParameter, parameters_in_file
from uavwsn.run.parameters import PARAMETERS, check_parameters, refuse_overruled

GROUND_NODES = ("fleet_manager", "reading_store", "route_planner", "head_placement")
ONBOARD_NODES = ("mission_executor", "link_budget", "data_collector")
_GROUND_NAMESPACE = "uavwsn"
# Only those that stamp messages listen to /clock.
_STAMPING = ("fleet_manager", "route_planner", "head_placement", "mission_executor")
# Idle BLAS threads would cost every process memory and start-up time.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


def settled(plan: Plan) -> Scenario:
    """The plan's scenario with its dock, which is the origin of every node's `map` frame."""
    field = plan.scenario.field.model_copy(update={"dock": plan.dock})
    return plan.scenario.model_copy(update={"field": field})


def scenario_or_plan(path: Path) -> Scenario | Plan:
    """A plan, a scenario, or the checked one that a launch or `uavwsn deploy` saved."""
    if not is_plan_file(path):
        return load_scenario(path)
    with suppress(ValidationError):
        return Scenario.model_validate_json(path.read_bytes())
    return load_plan(path)


def scenario_in(path: Path) -> Scenario:
    read = scenario_or_plan(path)
    return settled(read) if isinstance(read, Plan) else read


def may_be_aloft(folder: Folder, uav_id: str) -> bool:
    """Whether a UAV's executor last stopped during a sortie."""
    try:
        return load_state(folder.state(uav_id)).active is not None
    except (InputError, OSError):
        # The executor will refuse this too, and say why.
        return False


def check_params_file(path: Path | None, scenario: Scenario) -> list[str]:
    """Refuse a parameter that no node of the fleet would read, and return any warnings."""
    # Users edit nodes.yaml too.
    given = parameters_in_file(config_dir() / "nodes.yaml")
    if path:
        given += parameters_in_file(path)
    nodes = {f"/{_GROUND_NAMESPACE}/{kind}": kind for kind in (*GROUND_NODES, "console", "monitor")}
    for uav in roster(scenario.fleet):
        nodes.update({f"/{uav.id}/{kind}": kind for kind in ONBOARD_NODES})
    warnings = check_parameters(given, nodes, shared=False)
    return [f"Warning: {warning}" for warning in warnings]


@dataclass(frozen=True)
class Console:
    host: str
    port: int
    token_file: Path | None


@dataclass(frozen=True)
class _SavedParameters:
    """Those that a run sets itself, and the file that gives them to its nodes."""

    path: Path
    values: dict[str, Any]


@dataclass(frozen=True)
class Nodes:
    """What all nodes of a run are told."""

    folder: Folder
    scenario: Scenario
    key_file: Path | None = None
    params_file: Path | None = None
    speedup: float = 1.0
    simulated: bool = False

    def ground(self, flight: str, *, console: Console | None, **values: Any) -> list[Process]:
        values["flight"] = flight
        if console:
            values.update(host=console.host, port=console.port, token_file=console.token_file)
        saved = self._save("ground", values)
        manager, *others = (self._node(n, n, _GROUND_NAMESPACE, saved) for n in GROUND_NODES)
        if console:
            node = self._node("console", "console", _GROUND_NAMESPACE, saved)
            others.append(replace(node, shows_outcome=True))
        # The sorties in force can be flown to their end without the others.
        others = [replace(node, essential=False) for node in others]
        return [replace(manager, final_code=DISPLACED), *others]

    def onboard(self, uav_id: str, **values: Any) -> list[Process]:
        saved = self._save(uav_id, {"uav": uav_id, **values})
        return [self._node(f"{uav_id}_{name}", name, uav_id, saved) for name in ONBOARD_NODES]

    def monitor(self, flight: str, *, keep_running: bool) -> Process:
        """Prints progress and ends with the flight, for a launch file."""
        saved = self._save("ground/monitor", {"flight": flight, "keep_running": keep_running})
        return replace(self._node("monitor", "monitor", _GROUND_NAMESPACE, saved), final_code=0)

    def _save(self, owner: str, values: dict[str, Any]) -> _SavedParameters:
        state = self.folder.state(owner)
        write_atomically(state / "scenario.json", self.scenario.model_dump_json())
        values = {
            "out": self.folder.root,
            "scenario": state / "scenario.json",
            "key_file": self.key_file,
            "speedup": float(self.speedup),
            "simulated": self.simulated,
            "no_key": self.key_file is None,
            **values,
        }
        given = {name: value for name, value in values.items() if value not in (None, "")}
        for value in (*given.values(), self.params_file):
            if isinstance(value, Path):
                refuse_unless_utf8(value)
        # JSON is YAML in which every string is quoted, so none is taken for a number.
        text = json.dumps({"/**": {"ros__parameters": given}}, default=str, ensure_ascii=False)
        write_atomically(state / "parameters.yaml", text)
        return _SavedParameters(state / "parameters.yaml", given)

    def _node(self, name: str, node: str, namespace: str, saved: _SavedParameters) -> Process:
        full_name = f"/{namespace}/{node}"
        fixed = {key: value for key, value in saved.values.items() if key in PARAMETERS[node]}
        command = [sys.executable, "-m", "uavwsn.nodes", node, "--ros-args"]
        command += ["-r", f"__ns:=/{namespace}"]
        # Not as a file: rcl would put a user's section of the same name in its place, before /**.
        for default in _given_to(full_name, config_dir() / "nodes.yaml"):
            command += ["-p", f"{default.name}:={default.value}"]
        if self.params_file:
            command += ["--params-file", str(self.params_file)]
        command += ["--params-file", str(saved.path)]
        if self.simulated and node in _STAMPING:
            command += ["-p", "use_sim_time:=true"]
            fixed["use_sim_time"] = True
        if self.params_file:
            refuse_overruled(_given_to(full_name, self.params_file), fixed)
        return Process(name, tuple(command), _ONE_THREAD, restart=True)


def _given_to(full_name: str, params_file: Path) -> list[GivenParameter]:
    return [given for given in parameters_in_file(params_file) if given.reaches(full_name)]


def store_process(
    folder: Folder, namespace: str, key_file: str, upload_host: str, arguments: Sequence[str]
) -> Process:
    """The reading store of a fleet manager that was given these ROS `arguments`."""
    # The first rule for a name counts, and the last value of a parameter.
    first = ["-r", "__node:=reading_store", "-r", f"__ns:={namespace}"]
    first += ["-p", f"upload_host:={json.dumps(upload_host)}"]
    values = {"out": str(folder.root), "key_file": key_file, "use_sim_time": False}
    last = []
    for name, value in values.items():
        last += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    command = [sys.executable, "-m", "uavwsn.nodes", "reading_store", "--ros-args", *first, "--"]
    command += [*arguments, "--ros-args", *last]
    return Process("reading_store", tuple(command), _ONE_THREAD, restart=True, essential=False)


def rviz_process(*, simulated: bool) -> Process:
    program = shutil.which("rviz2")
    if not program:
        raise InputError("rviz2 is not on PATH: install ros-$ROS_DISTRO-rviz2, or do without")
    command = (program, "-d", str(config_dir() / "uavwsn.rviz"), "--ros-args", "-p")
    return Process("rviz", (*command, f"use_sim_time:={str(simulated).lower()}"), essential=False)


def field_process(folder: Folder, flight: str, speedup: float, key: Path | None) -> Process:
    """The simulated heads and their radio."""
    command = [sys.executable, "-m", "uavwsn.sim.field", "--out", str(folder.root)]
    command += ["--speedup", str(speedup), "--flight", flight]
    command += ["--key-file", str(key)] if key else []
    return Process("field", tuple(command), _ONE_THREAD, restart=True)

"""The check that no ROS parameter which a user gives is dropped."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from uavwsn.errors import InputError
from uavwsn.run.given_parameters import GivenParameter, parameters_in_arguments
from uavwsn.run.node_parameters import NODES
from uavwsn.run.options import OPTIONS
from uavwsn.wording import closest, misspelt, quoted

PARAMETERS = {kind: set(parameters.model_fields) for kind, parameters in NODES.items()}
_ALL_PARAMETERS = set().union(*PARAMETERS.values())
# rclpy declares these in every node.
_OF_ROS = ("use_sim_time", "start_type_description_service")
_QOS_PREFIX = "qos_overrides."
# Scenario settings, by the names of their options and the last parts of their keys.
_SCENARIO_KEYS = {
    name: key for key, option in OPTIONS.items() for name in (option.name, key.rpartition(".")[2])
}


def check_parameters(
    given: Sequence[GivenParameter], nodes: Mapping[str, str], *, shared: bool
) -> list[str]:
    """Refuse a parameter that is surely a mistake, and return warnings of those that may be.

    `nodes` has the kind of each node, by its full name. If what is given is `shared`, other
    packages' nodes may get it too, and a name that we do not know may be theirs.
    """
    _refuse_repeats([parameter for parameter in given if any(map(parameter.reaches, nodes))])
    warnings = []
    for parameter in given:
        kinds = {kind for full_name, kind in nodes.items() if parameter.reaches(full_name)}
        if kinds:
            warnings.append(_check_name(parameter, kinds, set(nodes.values()), shared))
        else:
            warnings.append(_check_pattern(parameter, nodes, shared))
    return [warning for warning in warnings if warning]


def check_arguments(arguments: Sequence[str], kind: str, full_name: str) -> list[str]:
    """`check_parameters` for one node's command line, which may be from anyone's launch file."""
    _refuse_stray_words(arguments)
    return check_parameters(parameters_in_arguments(arguments), {full_name: kind}, shared=True)


def _refuse_stray_words(arguments: Sequence[str]) -> None:
    """Refuse the words outside --ros-args, which rcl passes over, but for its old remappings."""
    is_for_ros = False
    for word in arguments:
        is_remapping = ":=" in word and word.partition(":=")[0] not in _ALL_PARAMETERS
        if word in ("--ros-args", "--"):
            is_for_ros = word == "--ros-args"
        elif not (is_for_ros or is_remapping):
            raise InputError(
                f"a node has no use for {quoted(word)}: give a parameter as"
                " --ros-args -p NAME:=VALUE, and see --help"
            )


def refuse_overruled(given: Sequence[GivenParameter], fixed: Mapping[str, Any]) -> None:
    """Refuse another value for a parameter that the run sets itself, to the `fixed` one."""
    for parameter in given:
        if parameter.name in fixed and not _agrees(parameter, fixed[parameter.name]):
            raise InputError(
                f"{parameter.place}: this run sets {parameter.name} to {fixed[parameter.name]},"
                " from its options and its scenario: change those, and leave it out of the file"
            )


def _agrees(parameter: GivenParameter, fixed: Any) -> bool:
    value = yaml.safe_load(parameter.value)
    if isinstance(fixed, Path):
        return Path(str(value)).expanduser().resolve() == fixed.resolve()
    return bool(value == fixed)


def _refuse_repeats(given: Sequence[GivenParameter]) -> None:
    """A later file or -p overrides an earlier one, but one file must say one thing."""
    first_of: dict[tuple[Path, str, str], GivenParameter] = {}
    for parameter in given:
        if parameter.file is None:
            continue
        first = first_of.setdefault((parameter.file, parameter.pattern, parameter.name), parameter)
        if first.value != parameter.value:
            raise InputError(
                f"{parameter.place}: {parameter.name} is already on line {first.line}:"
                " keep one of them"
            )


def _check_name(
    parameter: GivenParameter, kinds: set[str], running: set[str], shared: bool
) -> str | None:
    """The warning, if any, about a parameter that reaches these kinds of those `running`."""
    name = parameter.name
    declared = set().union(*(PARAMETERS[kind] for kind in kinds))
    if name in declared or name in _OF_ROS:
        return None
    if name.startswith(_QOS_PREFIX):
        return f"{parameter.place}: {name} has no effect, since uavwsn's topics have a fixed QoS"
    whose = next(iter(kinds)) if len(kinds) == 1 else "any uavwsn node"
    problem = f"{parameter.place}: {quoted(name)} is not a parameter of {whose}"
    problem += _hint(name)
    if parameter.node_name:
        raise InputError(problem)
    if any(name in PARAMETERS[kind] for kind in (PARAMETERS if shared else running)):
        # One file serves several nodes, and a launch file may give them all one -p.
        return None if parameter.file else problem
    if shared and parameter.file and not misspelt(name, _ALL_PARAMETERS):
        return problem
    raise InputError(problem)


def _hint(name: str) -> str:
    if owners := [kind for kind, names in PARAMETERS.items() if name in names]:
        return f": it is for {', '.join(owners)}"
    if name in _SCENARIO_KEYS:
        return f": set {_SCENARIO_KEYS[name]} in the scenario"
    known = sorted([*_ALL_PARAMETERS, *_OF_ROS])
    meant = misspelt(name, known) or closest(name, known)
    return f": did you mean {meant}?" if meant else ""


def _check_pattern(parameter: GivenParameter, nodes: Mapping[str, str], shared: bool) -> str | None:
    """The warning, if any, about a parameter that reaches none of the nodes."""
    problem = (
        f"{parameter.place}: {parameter.name} is for {parameter.pattern}, which is no node here"
    )
    meant = misspelt(parameter.node_name, PARAMETERS)
    if parameter.file is None:
        # In -p, a name cannot have a namespace.
        if meant in nodes.values():
            raise InputError(f"{problem}: leave out the node's name")
        return problem
    if meant is None or meant not in nodes.values() or parameter.name not in PARAMETERS[meant]:
        return None if shared else problem
    has_namespace = parameter.pattern.count("/") > 1
    if meant == parameter.node_name and has_namespace:
        # It may be for another UAV or another fleet.
        return problem
    raise InputError(f"{problem}: did you mean /**/{meant}?")

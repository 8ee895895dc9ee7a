"""The table of options as the arguments of a launch file."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from uavwsn.errors import InputError
from uavwsn.run.options import (
    OPTIONS,
    CompanionOptions,
    FleetOptions,
    GroundOptions,
    Option,
    Overrides,
    RunOptions,
    StationOptions,
)
from uavwsn.wording import closest, misspelt, quoted

Options = TypeVar("Options", bound=RunOptions)

LAUNCH_FILES: dict[str, type[RunOptions]] = {
    "fleet_sitl.launch.py": FleetOptions,
    "ground_station.launch.py": StationOptions,
    "onboard.launch.py": CompanionOptions,
}
# `launch` itself reads these.
_LAUNCH_SETTINGS = ("launch-prefix", "launch-prefix-filter", "emulate_tty")


@dataclass(frozen=True)
class LaunchArgument:
    description: str
    # None makes it required. An empty text stands for an argument that is not given.
    default: str | None


def argument_of(name: str) -> str:
    return f"{name}:="


def launch_arguments(kind: type[RunOptions]) -> dict[str, LaunchArgument]:
    """By name, the arguments of the launch file that takes these options."""
    arguments = {
        name: LaunchArgument(field.description or "", _default_text(field))
        for name, field in kind.model_fields.items()
    }
    for option in _scenario_options(kind):
        several = " Write several as [a, b]." if option.repeats else ""
        arguments[option.name] = LaunchArgument(f"{option.metavar}. {option.help}{several}", "")
    return arguments


def read_arguments(kind: type[Options], values: Mapping[str, str]) -> tuple[Options, Overrides]:
    """The run's options and the scenario's, from a launch file's configurations."""
    given = {name: values[name].strip() for name in launch_arguments(kind) if values[name].strip()}
    overrides = {
        option.key: _value(option, given[option.name])
        for option in _scenario_options(kind)
        if option.name in given
    }
    try:
        options = kind.model_validate({n: given[n] for n in kind.model_fields if n in given})
    except ValidationError as error:
        raise InputError(_explain(error)) from None
    return options, overrides


def refuse_unknown(kind: type[RunOptions], names: Iterable[str]) -> None:
    """`names` were given to this very launch file, so each must be one of its arguments."""
    known = launch_arguments(kind)
    for name in names:
        if name not in known and name not in _LAUNCH_SETTINGS:
            remedy = _remedy(name, known)
            raise InputError(f"{argument_of(name)} is not an argument of this file: {remedy}")


def refuse_misspelt(
    kind: type[RunOptions], names: Iterable[str], values: Mapping[str, str]
) -> None:
    """`names` may be for another launch file, so only what looks like a slip is refused."""
    ours = {name for other in LAUNCH_FILES.values() for name in launch_arguments(other)}
    not_given = [name for name in launch_arguments(kind) if not values[name]]
    for name in names:
        meant = misspelt(name, not_given)
        if meant and name not in ours:
            raise InputError(
                f"no launch file declares {argument_of(name)}: did you mean {argument_of(meant)}?"
            )


def refuse_repeated(kind: type[RunOptions], command_line: Sequence[str]) -> None:
    """`ros2 launch` keeps only the last value of a name, which would forget a fence."""
    times = Counter(word.partition(":=")[0] for word in set(command_line))
    for option in _scenario_options(kind):
        if option.repeats and times[option.name] > 1:
            raise InputError(
                f"{argument_of(option.name)} is given more than once, and only the last would"
                f' count: write {argument_of(option.name)}"[a, b]"'
            )


def _scenario_options(kind: type[RunOptions]) -> list[Option]:
    """A companion plans nothing, so it takes none."""
    return list(OPTIONS.values()) if issubclass(kind, GroundOptions) else []


def _default_text(field: FieldInfo) -> str | None:
    if field.is_required():
        return None
    if field.default is None:
        return ""
    if isinstance(field.default, bool):
        return str(field.default).lower()
    return str(field.default)


def _value(option: Option, text: str) -> Any:
    if not option.repeats:
        return text
    if not text.startswith("["):
        return [text]
    problem = f"{argument_of(option.name)}{text} is not a list: write [a, b], or ['a, with commas']"
    try:
        items = yaml.load(text, yaml.BaseLoader)
    except yaml.YAMLError:
        raise InputError(problem) from None
    if not (isinstance(items, list) and all(isinstance(item, str) for item in items)):
        raise InputError(problem)
    return items


def _explain(error: ValidationError) -> str:
    first = error.errors()[0]
    argument = argument_of(str(first["loc"][0]))
    if first["type"] == "missing":
        return f"{argument} needs a value"
    if first["type"] == "literal_error":
        return f"{argument}{first['input']} is not one of {first['ctx']['expected']}"
    if first["type"] == "bool_parsing":
        return f"{argument}{first['input']} must be true or false"
    demand = first["msg"].replace("Input should", "must").partition(",")[0]
    return f"{argument} {demand}, not {quoted(first['input'])}"


def _remedy(name: str, known: Iterable[str]) -> str:
    takers = [file for file, kind in LAUNCH_FILES.items() if name in launch_arguments(kind)]
    if takers:
        return f"it is for {' or '.join(takers)}"
    meant = misspelt(name, known) or closest(name, known)
    if meant:
        return f"did you mean {argument_of(meant)}?"
    return "`ros2 launch --show-args` lists them"

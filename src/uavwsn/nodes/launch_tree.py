"""Where one of our launch files stands among those that include it."""

from collections.abc import Iterator
from typing import Any

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions


def names_passed(description: LaunchDescription, context: LaunchContext) -> list[str]:
    """The arguments given to this very file. `ros2 launch` too gives them through an include."""
    return [
        perform_substitutions(context, normalize_to_list_of_substitutions(name))
        for entity in _all_entities(context)
        if isinstance(entity, IncludeLaunchDescription)
        and description in entity.describe_sub_entities()
        for name, _ in entity.launch_arguments
    ]


def names_undeclared(context: LaunchContext) -> list[str]:
    """The launch configurations that are set, and that no launch file has as an argument."""
    entities = _all_entities(context)
    declared = {entity.name for entity in entities if isinstance(entity, DeclareLaunchArgument)}
    return [name for name in context.launch_configurations if name not in declared]


def _all_entities(context: LaunchContext) -> list[Any]:
    """Those that can be seen without running any: not what a function or an event will add."""
    root = getattr(context.locals.event, "launch_description", None)
    return list(_with_descendants(root)) if root else []


def _with_descendants(entity: Any) -> Iterator[Any]:
    yield entity
    for child in entity.describe_sub_entities():
        yield from _with_descendants(child)

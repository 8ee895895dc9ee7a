"""The ROS parameters that a command line or a parameter file gives, and to which nodes.

rclpy shows a node only the values that it declares, and not where they came from.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from uavwsn.errors import InputError
from uavwsn.wording import quoted

_PARAMETERS_KEY = "ros__parameters"


@dataclass(frozen=True)
class GivenParameter:
    # A node's full name, in which * stands for one part and ** for any number.
    pattern: str
    name: str
    # As YAML.
    value: str
    # None for the command line.
    file: Path | None = None
    line: int = 0

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.file else "the command line"

    @property
    def node_name(self) -> str:
        """The last part of the pattern, unless that is a wildcard."""
        last = self.pattern.rpartition("/")[2]
        return "" if "*" in last else last

    def reaches(self, full_name: str) -> bool:
        expression = re.escape(self.pattern)
        expression = expression.replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+")
        return re.fullmatch(expression, full_name) is not None


def parameters_in_arguments(arguments: Sequence[str]) -> list[GivenParameter]:
    """Those of -p and of --params-file. rcl has already checked the arguments' form."""
    given: list[GivenParameter] = []
    words = iter(arguments)
    for word in words:
        if word in ("-p", "--param"):
            target, _, value = next(words, "").partition(":=")
            node, _, name = target.rpartition(":")
            given.append(GivenParameter(_pattern([node or "**"]), name, value))
        elif word == "--params-file":
            given += parameters_in_file(Path(next(words, "")))
    return given


def parameters_in_file(path: Path) -> list[GivenParameter]:
    if not path.exists():
        raise InputError(f"there is no parameter file {path}")
    text = path.read_text(encoding="utf-8", errors="replace")
    try:
        documents = list(yaml.compose_all(text, yaml.SafeLoader))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    given = []
    for document in documents:
        for keys, value in _leaves(document, ()):
            line = value.start_mark.line + 1
            if _PARAMETERS_KEY not in keys[1:]:
                raise InputError(
                    f"{path}, line {line}: {quoted('.'.join(keys))} must be under a node's name,"
                    f" such as /**, and then under {_PARAMETERS_KEY}"
                )
            split = keys.index(_PARAMETERS_KEY)
            written = text[value.start_mark.index : value.end_mark.index]
            name = ".".join(keys[split + 1 :])
            given.append(GivenParameter(_pattern(keys[:split]), name, written, path, line))
    return given


def _pattern(parts: Sequence[str]) -> str:
    return "".join(f"/{part.strip('/')}" for part in parts)


def _leaves(node: yaml.Node, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    """Each value with the keys that lead to it, also where a key is repeated."""
    if not isinstance(node, yaml.MappingNode):
        yield keys, node
        return
    for key, value in node.value:
        yield from _leaves(value, (*keys, str(key.value)))

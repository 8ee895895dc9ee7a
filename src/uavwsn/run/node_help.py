"""What `ros2 run uavwsn NODE --help` prints."""

import json
import textwrap

from pydantic.fields import FieldInfo

from uavwsn.run.node_parameters import NODES

_WIDTH = 100


def help_of(kind: str) -> str:
    parameters = NODES[kind]
    settings = {name: _setting(name, field) for name, field in parameters.model_fields.items()}
    column = max(map(len, settings.values())) + 4
    rows = [
        textwrap.fill(
            field.description or "",
            _WIDTH,
            initial_indent=f"  {settings[name]}".ljust(column),
            subsequent_indent=" " * column,
        )
        for name, field in parameters.model_fields.items()
    ]
    paragraphs = [
        f"Usage: ros2 run uavwsn {kind} [--ros-args -p NAME:=VALUE ... --params-file FILE]",
        textwrap.fill(" ".join((parameters.__doc__ or "").split()), _WIDTH),
        "\n".join(["Parameters, with their defaults:", *rows]),
        "ROS's own arguments work too, such as -r __ns:=/north for a namespace.",
    ]
    return "\n\n".join(paragraphs)


def _setting(name: str, field: FieldInfo) -> str:
    if field.default in (None, ""):
        return name
    is_text = isinstance(field.default, str)
    return f"{name}:={field.default if is_text else json.dumps(field.default)}"

"""Whether each part of the package has the libraries that it needs."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib import import_module, metadata
from typing import get_args

from uavwsn.errors import InputError
from uavwsn.model.finding import Finding, Level

# Each extra, and modules that do not import without it.
PARTS = {
    "onboard": ("uavwsn.autopilot.client", "uavwsn.pickup.onboard.collector"),
    "plan": ("uavwsn.planning.planner", "numba"),
    "console": ("nicegui",),
}
_LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?\s*>=\s*(?P<least>[\d.]+)")
_EXTRA = re.compile(r"extra == ['\"](\w+)['\"]")
_ROS_REMEDY = "source /opt/ros/jazzy/setup.bash, or on a laptop pip install 'uavwsn[ros]'"


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def _unmet(extra: str | None) -> Iterator[str]:
    """What is missing or too old among the requirements of an extra, or of the package itself."""
    requirements: list[str] = []
    with suppress(metadata.PackageNotFoundError):
        requirements = metadata.requires("uavwsn") or []
    for requirement in requirements:
        bound, marker = _LOWER_BOUND.match(requirement), _EXTRA.search(requirement)
        if not bound or (marker[1] if marker else None) != extra:
            continue
        try:
            version = metadata.version(bound["name"])
        except metadata.PackageNotFoundError:
            yield f"{bound['name']} is missing"
        else:
            if _numbers(version) < _numbers(bound["least"]):
                yield f"{bound['name']} is {version}, older than {bound['least']}"


def _import_failure(*modules: str) -> str:
    try:
        for module in modules:
            import_module(module)
    # A library built for another NumPy or Python can raise anything.
    except Exception as error:
        return f"{module} does not load: {error}"
    return ""


def check_core() -> Finding:
    if problem := "; ".join(_unmet(None)):
        return Finding("uavwsn", "error", problem, "install this package again with pip")
    return Finding("uavwsn", "ok", "its core libraries are installed")


def check_parts(needed: Collection[str]) -> Iterator[Finding]:
    """Check each extra's libraries. A missing extra is an error only if it is `needed`."""
    for extra, modules in PARTS.items():
        if problem := "; ".join(_unmet(extra)) or _import_failure(*modules):
            level: Level = "error" if extra in needed else "skipped"
            yield Finding(extra, level, problem, f"pip install 'uavwsn[{extra}]'")
        else:
            yield Finding(extra, "ok", "its libraries load")


def check_ros(needed: bool) -> Finding:
    if problem := _import_failure("rclpy", "uavwsn.nodes.base"):
        return Finding("ROS 2", "error" if needed else "warning", problem, _ROS_REMEDY)
    if _import_failure("launch.actions"):
        text = "rclpy loads, which is enough for `uavwsn fly`, but the launch files cannot run"
        return Finding("ROS 2", "warning", text, "install ROS 2 Jazzy and source its setup.bash")
    return Finding("ROS 2", "ok", "rclpy and launch load")


def check_simulators() -> Finding:
    from uavwsn.model.scenario import SimName
    from uavwsn.sim.launch import choose_simulator

    found = []
    for name in get_args(SimName):
        with suppress(InputError):
            found.append(choose_simulator(name).name)
    return Finding("simulators", "ok", f"--sim can be {', '.join(found)}")

"""Whether each part of the package has the libraries that it needs."""

import re
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module, metadata
from typing import get_args

from packaging.requirements import Requirement

from uavwsn.errors import InputError
from uavwsn.model.finding import Finding, Level

# Each extra, and modules that do not import without it.
PARTS = {
    "head": ("uavwsn.pickup.head.service",),
    "onboard": ("uavwsn.autopilot.client", "uavwsn.pickup.onboard.collector"),
    "plan": ("uavwsn.planning.planner", "numba"),
    "console": ("nicegui",),
}
_ROS_REMEDY = "source /opt/ros/jazzy/setup.bash, or on a laptop pip install 'uavwsn[ros]'"


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def _applies(requirement: Requirement, extra: str) -> bool:
    return requirement.marker is None or requirement.marker.evaluate({"extra": extra})


def _requirements(extra: str | None) -> list[Requirement]:
    """What an extra adds on this Python and machine, or what the package itself needs there."""
    requirements: list[Requirement] = []
    with suppress(metadata.PackageNotFoundError):
        requirements = [Requirement(line) for line in metadata.requires("uavwsn") or []]
    if extra is None:
        return [each for each in requirements if _applies(each, "")]
    return [each for each in requirements if _applies(each, extra) and not _applies(each, "")]


def _unmet(extra: str | None) -> Iterator[str]:
    """What is missing or too old among the requirements of an extra, or of the package itself."""
    for requirement in _requirements(extra):
        try:
            version = metadata.version(requirement.name)
        except metadata.PackageNotFoundError:
            yield f"{requirement.name} is missing"
            continue
        for bound in requirement.specifier:
            if bound.operator == ">=" and _numbers(version) < _numbers(bound.version):
                yield f"{requirement.name} is {version}, older than {bound.version}"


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


def check_part(extra: str, *, needed: bool) -> Finding:
    if problem := "; ".join(_unmet(extra)) or _import_failure(*PARTS[extra]):
        level: Level = "error" if needed else "skipped"
        return Finding(extra, level, problem, f"pip install 'uavwsn[{extra}]'")
    return Finding(extra, "ok", "its libraries load")


def check_tf() -> Finding:
    if _import_failure("tf2_msgs.msg"):
        text = "tf2_msgs is missing, so no UAV is published on /tf; poses and flights work"
        return Finding("tf", "warning", text, "install ros-$ROS_DISTRO-tf2-msgs; PyPI has none")
    return Finding("tf", "ok", "each UAV is published on /tf")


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

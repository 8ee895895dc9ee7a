"""The real `ros2 launch`, on this package as `colcon build` installs it."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def copy_of_project(folder):
    """Builds write beside the sources, so they get sources of their own."""
    folder.mkdir(parents=True)
    for name in ("setup.py", "pyproject.toml", "package.xml", "colcon.pkg", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    for name in ("src", "config", "examples", "launch", "scripts"):
        junk = shutil.ignore_patterns("__pycache__", "*.egg-info")
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=junk)
    return folder


def build_workspace(folder):
    """The start of a command line that runs `ros2` with the package installed."""
    pytest.importorskip("launch_ros", reason="launch_ros is not installed")
    if not (shutil.which("ros2") and shutil.which("colcon")):
        pytest.skip("ros2 and colcon are not on PATH")
    copy_of_project(folder / "src" / "uavwsn")
    built = subprocess.run(["colcon", "build"], cwd=folder, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    script = 'source "$0" 2>/dev/null; exec ros2 "$@"'
    logs = f"ROS_LOG_DIR={folder / 'ros-log'}"
    return ["env", logs, "bash", "-c", script, os.fspath(folder / "install" / "setup.bash")]

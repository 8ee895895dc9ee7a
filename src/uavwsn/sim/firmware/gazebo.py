"""PX4 in Gazebo Harmonic: one server with every model, and a PX4 attached to each."""

import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.plan import Plan
from uavwsn.model.process import Process
from uavwsn.sim.firmware.px4 import Px4Build, find_px4, px4_process
from uavwsn.sim.pads import pads_of

HOW_TO_INSTALL = (
    "Install Gazebo Harmonic and the `px4-gazebo` package from PX4's releases page, or run PX4's"
    " Tools/setup/ubuntu.sh and `make px4_sitl` and set PX4_DIR; docker/compose.yaml has it all"
)

_HARMONIC = 8
# Cores that a simulation at real time takes, nodes included: in all, and for each vehicle.
_SERVER_LOAD, _VEHICLE_LOAD = 0.35, 0.4
# Beyond this, PX4's answer comes steps late even on an idle processor.
_MOST_SPEEDUP = 4.0


def sustained_speedup(vehicles: int) -> float:
    """What this machine's processors allow, to a tenth."""
    allowed = len(os.sched_getaffinity(0)) / (_SERVER_LOAD + _VEHICLE_LOAD * vehicles)
    return min(max(math.floor(10 * allowed) / 10, 0.1), _MOST_SPEEDUP)


def models_of(build: Px4Build) -> Path | None:
    """In a package, or in the source tree around a build folder."""
    places = (
        build.root / "share/gz/models",
        build.root.parent.parent / "Tools/simulation/gz/models",
    )
    return next((place for place in places if (place / "x500/model.sdf").is_file()), None)


def _check_gazebo() -> None:
    """`gz` is only a front for whichever of Gazebo's parts are installed."""
    if not (gz := shutil.which("gz")):
        raise InputError(f"Gazebo's `gz` is not on PATH. {HOW_TO_INSTALL}")
    try:
        asked = subprocess.run((gz, "sim", "--versions"), capture_output=True, timeout=30)
        version = asked.returncode == 0 and re.match(rb"\s*(\d+)\.\d", asked.stdout)
    except (OSError, subprocess.TimeoutExpired):
        version = None
    if not version:
        raise InputError(f"{gz} has no `gz sim`. {HOW_TO_INSTALL}")
    if int(version[1]) < _HARMONIC:
        raise InputError(f"`gz sim` is older than Harmonic. {HOW_TO_INSTALL}")


def find_px4_for_gazebo(given: Path | None) -> Px4Build:
    _check_gazebo()
    build = find_px4(given, prefer="px4-gazebo")
    if not build.has("gz_bridge"):
        raise InputError(f"{build.program} was built without Gazebo. {HOW_TO_INSTALL}")
    if models_of(build) is None:
        raise InputError(f"{build.program} comes without the x500 model. {HOW_TO_INSTALL}")
    return build


def _link_engine(gz: Path, directory: Path) -> list[Path]:
    """Gazebo asks for its physics engine by a name that only its -dev package provides.

    PX4's wrapper makes that link under /usr, which works for root alone. Ours is in `directory`.
    """
    name, libraries = "libgz-physics-dartsim-plugin.so", gz.resolve().parents[1] / "lib"
    folders = [*libraries.glob("gz-physics-*"), *libraries.glob("*/gz-physics-*")]
    for folder in sorted((folder / "engine-plugins" for folder in folders), reverse=True):
        if (folder / name).exists():
            break
        for engine in sorted(folder.glob("libgz-physics*-dartsim-plugin.so*")):
            (directory / name).symlink_to(engine)
            return [directory]
    return []


def _search_path(variable: str, *places: Path | None) -> dict[str, str]:
    listed = [*(str(place) for place in places if place), os.environ.get(variable)]
    return {variable: os.pathsep.join(filter(None, listed))}


def gazebo_processes(
    build: Px4Build, plan: Plan, directory: Path, speedup: float, headless: bool
) -> list[Process]:
    # Here, since the libraries of planning take a second to load.
    from uavwsn.sim.firmware.world import WORLD, model_name, write_world

    pads, gz = pads_of(plan), shutil.which("gz") or "gz"
    directory.mkdir(parents=True, exist_ok=True)
    world = write_world(directory, plan, pads, speedup)
    # In a package, and in a build folder.
    plugins = build.root / "lib/gz/plugins", build.root / "src/modules/simulation/gz_plugins"
    env = {
        # Loopback only, and apart from any other Gazebo on this machine.
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": f"uavwsn-{pads[0].host}",
        **_search_path("GZ_SIM_RESOURCE_PATH", models_of(build), directory),
        **_search_path("GZ_SIM_SYSTEM_PLUGIN_PATH", *filter(Path.is_dir, plugins)),
        **_search_path("GZ_SIM_PHYSICS_ENGINE_PATH", *_link_engine(Path(gz), directory)),
    }
    server = (sys.executable, "-m", "uavwsn.sim.firmware.gazebo_server")
    processes = [Process("gazebo", (*server, gz, "sim", "-v", "3", "-r", "-s", str(world)), env)]
    if not headless:
        # Drawing without a GPU can take every processor, and must not stop the server.
        window = ("chrt", "--idle", "0", gz, "sim", "-g")
        processes.append(Process("gazebo_gui", window, env, essential=False))
    for pad in pads:
        attach = {
            "PX4_SIM_MODEL": "gz_x500",
            "PX4_GZ_STANDALONE": "1",
            "PX4_GZ_WORLD": WORLD,
            "PX4_GZ_MODEL_NAME": model_name(pad),
        }
        processes.append(px4_process(build, pad, directory / pad.member.id, env | attach))
    return processes

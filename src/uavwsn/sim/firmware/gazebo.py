"""PX4 in Gazebo Harmonic: one server with every model, and a PX4 attached to each."""

import os
import shutil
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.plan import Plan
from uavwsn.model.process import Process
from uavwsn.sim.firmware.px4 import Px4Build, find_px4, px4_process
from uavwsn.sim.firmware.world import WORLD, model_name, world_sdf
from uavwsn.sim.pads import pads_of

HOW_TO_INSTALL = (
    "Install Gazebo Harmonic and the `px4-gazebo` package from PX4's releases page, or run PX4's"
    " Tools/setup/ubuntu.sh and `make px4_sitl` and set PX4_DIR; docker/compose.yaml has it all"
)


def models_of(build: Px4Build) -> Path | None:
    """In a package, or in the source tree around a build folder."""
    places = (
        build.root / "share/gz/models",
        build.root.parent.parent / "Tools/simulation/gz/models",
    )
    return next((place for place in places if (place / "x500/model.sdf").is_file()), None)


def find_px4_for_gazebo(given: Path | None) -> Px4Build:
    if not shutil.which("gz"):
        raise InputError(f"Gazebo's `gz` is not on PATH. {HOW_TO_INSTALL}")
    build = find_px4(given, prefer="px4-gazebo")
    if not build.has("gz_bridge"):
        raise InputError(f"{build.program} was built without Gazebo. {HOW_TO_INSTALL}")
    if models_of(build) is None:
        raise InputError(f"{build.program} comes without the x500 model. {HOW_TO_INSTALL}")
    return build


def gazebo_processes(
    build: Px4Build, plan: Plan, directory: Path, speedup: float, headless: bool
) -> list[Process]:
    pads = pads_of(plan)
    directory.mkdir(parents=True, exist_ok=True)
    world = directory / "world.sdf"
    world.write_text(world_sdf(plan, pads, speedup), encoding="utf-8")
    resources = [str(models_of(build)), os.environ.get("GZ_SIM_RESOURCE_PATH")]
    env = {
        # Loopback only, and apart from any other Gazebo on this machine.
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": f"uavwsn-{pads[0].host}",
        "GZ_SIM_RESOURCE_PATH": os.pathsep.join(filter(None, resources)),
    }
    gz = shutil.which("gz") or "gz"
    processes = [Process("gazebo", (gz, "sim", "--verbose=1", "-r", "-s", str(world)), env)]
    if not headless:
        processes.append(Process("gazebo_gui", (gz, "sim", "-g"), env, essential=False))
    for pad in pads:
        attach = {
            "PX4_SIM_MODEL": "gz_x500",
            "PX4_GZ_STANDALONE": "1",
            "PX4_GZ_WORLD": WORLD,
            "PX4_GZ_MODEL_NAME": model_name(pad),
        }
        processes.append(px4_process(build, pad, directory / pad.member.id, env | attach))
    return processes

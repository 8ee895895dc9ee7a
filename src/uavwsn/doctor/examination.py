"""Every check that a request calls for, in order. It reaches only what the request names."""

import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from uavwsn.doctor import installation, machine
from uavwsn.errors import InputError
from uavwsn.model.finding import Finding
from uavwsn.security.keys import Key, load_key


@dataclass(frozen=True)
class Request:
    source: Path | None = None
    uav: str | None = None
    link: str | None = None
    out: Path = Path()
    key_file: Path | None = None
    signing: bool = False
    ground: bool = False
    peers: tuple[str, ...] = ()
    timeout_s: float = 10

    @property
    def on_board(self) -> bool:
        return bool(self.uav or self.link)


def examine(request: Request) -> Iterator[Finding]:
    yield (core := installation.check_core())
    if core.level == "error":
        return
    for_real = request.on_board or request.source is not None
    needed = []
    if request.on_board:
        needed = ["onboard"]
    elif request.source:
        needed = ["plan"]
    parts = {check.subject: check for check in installation.check_parts(needed)}
    yield from parts.values()
    yield (ros := installation.check_ros(for_real or request.ground))
    if not for_real:
        yield installation.check_simulators()
    yield machine.check_clock(time.time(), request.on_board)
    yield machine.check_disk(request.out)
    yield (key_check := machine.check_key(request.key_file, for_real))
    key = load_key(request.key_file) if key_check.level == "ok" else None
    if not for_real:
        remedy = "give a scenario or a plan.json with links, or --link"
        yield Finding("autopilot", "skipped", "none was named", remedy)
    elif parts["onboard"].level == "ok":
        yield from _autopilots(request, key)
    if not request.ground:
        yield Finding("ground station", "skipped", "not asked for", "give --ground or --peers")
    elif ros.level != "error":
        yield from _ground(request, key)


# The imports below need libraries that the first checks may have found missing.


def _autopilots(request: Request, key: Key | None) -> Iterator[Finding]:
    from uavwsn.doctor.access_point import check_access_point
    from uavwsn.doctor.autopilots import check_autopilot
    from uavwsn.formats.plan_file import is_plan_file, load_plan
    from uavwsn.formats.scenario import load_scenario
    from uavwsn.model.roster import member, roster
    from uavwsn.model.scenario import Scenario

    source = request.source
    plan = load_plan(source) if source and is_plan_file(source) else None
    if plan:
        scenario = plan.scenario
    elif source:
        scenario = load_scenario(source)
    else:
        scenario = Scenario()
    fleet = scenario.fleet
    members = [member(fleet, request.uav)] if request.uav else roster(fleet)
    if request.link and len(members) > 1:
        raise InputError("--link is for one UAV: say which with --uav")
    if request.signing and key is None:
        raise InputError("--signing needs the fleet key: give --key-file")
    for one in members:
        link, signing_key = request.link or one.settings.link, key if request.signing else None
        yield from check_autopilot(one, link, fleet, plan, signing_key, request.timeout_s)
    if request.on_board and scenario.heads.access_point:
        yield check_access_point(scenario.heads.access_point)


def _ground(request: Request, key: Key | None) -> Iterator[Finding]:
    from uavwsn.doctor.ground import check_ground
    from uavwsn.nodes.ground_probe import listen_to_ground
    from uavwsn.run.dds import field_environment

    with tempfile.TemporaryDirectory() as folder:
        # The same discovery as the launch files, unless the user keeps DDS on this machine.
        if request.peers or os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") != "LOCALHOST":
            os.environ.update(field_environment(Path(folder) / "fastdds.xml", request.peers))
        heard = listen_to_ground(request.uav, request.timeout_s)
    yield from check_ground(heard, request.uav, key)

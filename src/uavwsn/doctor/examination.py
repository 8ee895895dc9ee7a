"""Every check that a request calls for, in order. It reaches only what the request names."""

import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from uavwsn.doctor import installation, machine, services
from uavwsn.doctor.request import InstalledHead, Request
from uavwsn.errors import InputError
from uavwsn.model.finding import Finding
from uavwsn.security.keys import Key, load_key

if TYPE_CHECKING:
    from uavwsn.model.plan import Plan
    from uavwsn.model.scenario import Scenario


def examine(request: Request) -> Iterator[Finding]:
    yield (core := installation.check_core())
    if core.level == "error":
        return
    if request.head:
        yield from _head(request, request.head)
    else:
        yield from _computer_with_ros(request)
    # Last, so that one which has just been started has had the time to fail.
    yield from map(services.check_service, request.services)


def _head(request: Request, head: InstalledHead) -> Iterator[Finding]:
    libraries = installation.check_part("head", needed=True)
    yield replace(libraries, subject="libraries")
    yield machine.check_head_clock(time.time())
    yield machine.check_disk(request.out or Path())
    yield replace(machine.check_key(request.key_file, needed=True), remedy="run install.sh again")
    if libraries.level == "ok":
        yield services.check_head(head, request.timeout_s)
    if head.address:
        yield services.check_address(head.address)


def _computer_with_ros(request: Request) -> Iterator[Finding]:
    has_fleet = request.on_board or request.source is not None
    for_real = has_fleet or request.is_ground_station
    onboard = installation.check_part("onboard", needed=request.on_board)
    yield onboard
    if not request.on_board:
        yield installation.check_part("plan", needed=for_real)
        yield installation.check_part("console", needed=False)
    yield (ros := installation.check_ros(for_real or request.ground))
    if ros.level != "error":
        yield installation.check_tf()
    if not for_real:
        yield installation.check_simulators()
    yield machine.check_clock(time.time(), request.on_board)
    yield machine.check_disk(request.out or Path())
    yield (key_check := machine.check_key(request.key_file, for_real))
    key = load_key(request.key_file) if key_check.level == "ok" else None
    if not has_fleet:
        remedy = "give a scenario or a plan.json with links, or --link"
        yield Finding("autopilot", "skipped", "none was named", remedy)
    elif onboard.level == "ok":
        yield from _autopilots(request, key)
    if not request.ground:
        yield Finding("ground station", "skipped", "not asked for", "give --ground or --peers")
    elif ros.level != "error":
        yield from _ground(request, key)


# The imports below need libraries that the first checks may have found missing.


def _read(source: Path | None) -> tuple["Scenario", "Plan | None"]:
    from uavwsn.model.plan import Plan
    from uavwsn.model.scenario import Scenario
    from uavwsn.run.processes import scenario_or_plan

    read = scenario_or_plan(source) if source else Scenario()
    return (read.scenario, read) if isinstance(read, Plan) else (read, None)


def _autopilots(request: Request, key: Key | None) -> Iterator[Finding]:
    from uavwsn.doctor.access_point import check_access_point
    from uavwsn.doctor.autopilots import check_autopilot
    from uavwsn.model.roster import member, roster

    scenario, plan = _read(request.source)
    fleet = scenario.fleet
    members = [member(fleet, request.uav)] if request.uav else roster(fleet)
    if request.link and len(members) > 1:
        raise InputError("--link is for one UAV: say which with --uav")
    if request.signing and key is None:
        raise InputError("--signing needs the fleet key: give --key-file")
    for one in members:
        yield from check_autopilot(request, one, fleet, plan, key)
    if request.on_board and members[0].settings.address:
        yield services.check_address(members[0].settings.address)
    if request.on_board and scenario.heads.access_point:
        yield check_access_point(scenario.heads.access_point, request.board.root)


def _ground(request: Request, key: Key | None) -> Iterator[Finding]:
    from uavwsn.doctor.ground import check_ground
    from uavwsn.nodes.ground_probe import listen_to_ground
    from uavwsn.run.dds import field_environment, is_on_loopback

    scenario, _ = _read(request.source)
    known = scenario.fleet.ground_address
    peers = request.peers or ((known,) if known else ())
    with tempfile.TemporaryDirectory() as folder:
        # The same discovery as the launch files, unless the user keeps DDS on this machine.
        if peers or not is_on_loopback():
            os.environ.update(field_environment(Path(folder) / "fastdds.xml", peers))
        heard = listen_to_ground(request.uav, request.timeout_s)
    yield from check_ground(heard, request.uav, key)

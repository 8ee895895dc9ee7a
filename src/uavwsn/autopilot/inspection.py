"""Connecting once to see whether an autopilot is fit to fly. No parameter is written."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

from uavwsn.autopilot import preflight
from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import SortieNeeds
from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.tasks import Failed, Task, step, wait
from uavwsn.autopilot.transport import open_transport
from uavwsn.errors import InputError
from uavwsn.model.finding import Finding
from uavwsn.model.plan import NEAR_PAD_M, Uav
from uavwsn.model.scenario import FleetSettings
from uavwsn.model.site import HeightPremises, Zone
from uavwsn.security.keys import Key

_TICK_S = 0.01
# The wait for a fix and a home position, which is sent every two seconds.
_HOME_S = 3.0
# The wait for the reasons why the pre-arm checks fail.
_REASONS_S = 1.5


class CompanionNodes(NamedTuple):
    """What the nodes of this companion do."""

    # Then their heartbeat must be kept up.
    are_running: bool = False
    write_parameters: bool = False


_NO_NODES = CompanionNodes()


def inspect_autopilot(
    endpoint: str,
    system_id: int,
    fleet: FleetSettings,
    uav: Uav | None = None,
    *,
    zones: Sequence[Zone] = (),
    premises: HeightPremises | None = None,
    signing_key: Key | None = None,
    timeout_s: float = 10,
    nodes: CompanionNodes = _NO_NODES,
) -> list[Finding]:
    """Run the preflight checks. Without `uav`, skip the pad and use the fleet's defaults."""
    try:
        transport = open_transport(endpoint, system_id)
    except InputError as error:
        return [Finding("link", "error", str(error), "correct the link, or stop what is using it")]
    needs = _needs(fleet, uav, fenced=bool(zones))
    findings: list[Finding] = []
    with closing(Link(transport, system_id, signing_key=signing_key)) as link:
        autopilot = Autopilot(link)
        autopilot.poll(time.monotonic())
        inspection = _inspect(autopilot, uav, needs, premises, timeout_s, nodes, findings)
        while step(inspection):
            time.sleep(_TICK_S)
            autopilot.poll(time.monotonic())
    return findings


def _needs(fleet: FleetSettings, uav: Uav | None, *, fenced: bool) -> SortieNeeds:
    if uav:
        return preflight.needs_of(fleet, uav, None, fenced)
    return SortieNeeds(
        fleet,
        layer_m=fleet.altitude_m,
        speed_mps=fleet.speed_mps,
        fenced=fenced,
        top_m=fleet.altitude_m,
        straight_home=not fenced,
    )


def _inspect(
    autopilot: Autopilot,
    uav: Uav | None,
    needs: SortieNeeds,
    premises: HeightPremises | None,
    timeout_s: float,
    nodes: CompanionNodes,
    findings: list[Finding],
) -> Task[None]:
    """Add to `findings` the result of each check, until one makes the rest pointless."""
    link = autopilot.link
    fleet = needs.fleet
    connected = yield from wait(link, timeout_s, lambda: autopilot.connected)
    if not connected:
        remedy = "check the power, the cable, the port and its baud rate, and the system id"
        findings.append(Finding("link", "error", autopilot.why_not_connected(), remedy))
        return
    findings.append(Finding("link", "ok", f"{autopilot.name} answers as system {link.system_id}"))
    airframe = preflight.check_airframe(autopilot)
    findings.append(airframe)
    if airframe.level == "error":
        return
    try:
        setup = yield from preflight.check_setup(autopilot, needs, write=False)
    except Failed as error:
        findings.append(Finding("parameters", "error", str(error)))
        return
    for finding in setup.findings:
        if nodes.write_parameters and finding.subject in setup.correctable:
            remedy = f"preflight will {finding.remedy}"
            findings.append(replace(finding, level="warning", remedy=remedy))
        else:
            findings.append(finding)
    findings += [Finding("limit", "ok", text) for text in setup.limits]
    autopilot.configuration = setup.configuration
    # PX4 gives its reasons only to a ground station. ArduCopter misses one that it has heard.
    if nodes.are_running or setup.station_id == link.system_id:
        autopilot.station_id = setup.station_id
    yield from _wait_for_status(autopilot)
    pad = uav.pad if uav else None
    # The ground station moves a pad that is this near by itself.
    position = preflight.check_position(autopilot, pad, fleet, NEAR_PAD_M)
    findings.append(position)
    if uav and premises and position.level == "ok":
        findings.append(preflight.check_elevation(autopilot, uav, premises))
    findings.append(preflight.check_battery(autopilot, fleet, fleet.reserve))
    findings.append(preflight.check_arming(autopilot))
    findings.append(preflight.check_operator(autopilot))
    findings.append(preflight.check_throttle(autopilot))


def _wait_for_status(autopilot: Autopilot) -> Task[None]:
    """Give it time to say where it is, and why it cannot be armed."""
    telemetry = autopilot.telemetry
    yield from wait(autopilot.link, _HOME_S, lambda: bool(telemetry.home) and telemetry.has_fix)
    if telemetry.can_arm:
        return
    with suppress(Failed):
        yield from autopilot.command(mav.MAV_CMD_RUN_PREARM_CHECKS, what="the checks")
    yield from wait(autopilot.link, _REASONS_S)

"""The autopilots that a scenario or an option gives a link to."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from uavwsn.autopilot.inspection import CompanionNodes, inspect_autopilot
from uavwsn.autopilot.port_loan import AircraftArmed, PortWithheld, borrowed_port
from uavwsn.autopilot.transport import serial_port_of
from uavwsn.doctor.cable import check_cable
from uavwsn.doctor.request import Request
from uavwsn.model.finding import Finding
from uavwsn.model.plan import Plan
from uavwsn.model.roster import Member
from uavwsn.model.scenario import FleetSettings
from uavwsn.security.keys import Key


def check_autopilot(
    request: Request, member: Member, fleet: FleetSettings, plan: Plan | None, key: Key | None
) -> Iterator[Finding]:
    for finding in _findings(request, member, fleet, plan, key):
        remedy = finding.remedy or "see the autopilot's own messages in a ground control program"
        yield replace(finding, subject=f"{member.id} {finding.subject}", remedy=remedy)


def _findings(
    request: Request, member: Member, fleet: FleetSettings, plan: Plan | None, key: Key | None
) -> Iterator[Finding]:
    link = request.link or member.settings.link
    if not link and request.on_board:
        yield from check_cable(None, member.system_id, request.board)
        return
    if not link:
        remedy = "set one in the scenario, or give --link"
        yield Finding("link", "skipped", "it has no link", remedy)
        return
    try:
        with borrowed_port(link, request.timeout_s) as is_lent:
            yield from _on_link(request, link, is_lent, member, fleet, plan, key)
    except AircraftArmed as refusal:
        yield Finding("link", "warning", str(refusal), "check again when it has landed")
    except PortWithheld as refusal:
        yield Finding("link", "error", str(refusal), "use sudo, or stop the nodes")


def _on_link(
    request: Request,
    link: str,
    is_lent: bool,
    member: Member,
    fleet: FleetSettings,
    plan: Plan | None,
    key: Key | None,
) -> Iterator[Finding]:
    serial = serial_port_of(link)
    fault = request.board.fault_of(Path(serial.device)) if serial else None
    uav = next((uav for uav in plan.uavs if uav.id == member.id), None) if plan else None
    own = member.settings.model_dump(include={"altitude_m", "speed_mps"}, exclude_none=True)
    if fault:
        findings = [Finding("link", "error", fault.text, fault.remedy)]
    else:
        findings = inspect_autopilot(
            link,
            member.system_id,
            fleet.model_copy(update=own),
            uav,
            zones=plan.zones if plan else (),
            premises=plan.premises if plan else None,
            signing_key=key if request.signing else None,
            timeout_s=request.timeout_s,
            # A service that has just been started does not hold the port yet.
            nodes=CompanionNodes(is_lent or bool(request.services), request.writes_parameters),
        )
    yield from findings
    is_connected = findings[0].level == "ok"
    # On the ground station, the fleet's ports are on other machines.
    if not is_connected and serial and request.on_board:
        yield from check_cable(serial, member.system_id, request.board)
    if is_connected and uav is None:
        text = "its pad, its layer and the fence are checked once it has a sortie"
        yield Finding("plan", "skipped", text, "to check them now, give plan.json and --uav")

"""The autopilots that a scenario or an option gives a link to."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from uavwsn.autopilot.inspection import inspect_autopilot
from uavwsn.model.finding import Finding
from uavwsn.model.plan import Plan
from uavwsn.model.roster import Member
from uavwsn.model.scenario import FleetSettings
from uavwsn.security.keys import Key


def _device_fault(link: str) -> tuple[str, str] | None:
    """What keeps a serial port from opening, which the link itself would only retry."""
    scheme, _, rest = link.partition(":")
    if scheme != "serial" or not rest:
        return None
    name, _, baud = rest.rpartition(":")
    device = Path(name if baud.isdecimal() else rest)
    if not device.exists():
        return f"there is no {device}", "plug it in, and look in /dev/serial/by-id for its name"
    if not os.access(device, os.R_OK | os.W_OK):
        return f"this user may not open {device}", "add the user to the group dialout and log in"
    return None


def check_autopilot(
    member: Member,
    link: str | None,
    fleet: FleetSettings,
    plan: Plan | None,
    signing_key: Key | None,
    timeout_s: float,
) -> Iterator[Finding]:
    subject = f"{member.id} link"
    if not link:
        remedy = "set one in the scenario, or give --link"
        yield Finding(subject, "skipped", "it has no link", remedy)
        return
    if fault := _device_fault(link):
        yield Finding(subject, "error", *fault)
        return
    uav = next((uav for uav in plan.uavs if uav.id == member.id), None) if plan else None
    own = member.settings.model_dump(include={"altitude_m", "speed_mps"}, exclude_none=True)
    findings = inspect_autopilot(
        link,
        member.system_id,
        fleet.model_copy(update=own),
        uav,
        zones=plan.zones if plan else (),
        premises=plan.premises if plan else None,
        signing_key=signing_key,
        timeout_s=timeout_s,
    )
    for finding in findings:
        remedy = finding.remedy or "see the autopilot's own messages in a ground control program"
        yield replace(finding, subject=f"{member.id} {finding.subject}", remedy=remedy)
    if uav is None and len(findings) > 1:
        text = "its pad, its layer and the fence are known only from a plan"
        remedy = "give plan.json instead of the scenario"
        yield Finding(f"{member.id} plan", "skipped", text, remedy)

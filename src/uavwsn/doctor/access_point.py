"""Whether a companion can see who has joined its Wi-Fi."""

import os

from uavwsn.model.finding import Finding
from uavwsn.model.scenario import AccessPointSettings
from uavwsn.pickup.onboard.access_point import station_dump
from uavwsn.wording import count


def check_access_point(settings: AccessPointSettings) -> Finding:
    text, problem = station_dump(settings.interface)
    if problem:
        remedy = "install iw, and check heads.access_point.interface against `iw dev`"
        return Finding("access point", "error", problem, remedy)
    if not os.access(settings.leases, os.R_OK):
        remedy = "start dnsmasq, or give each head a fixed address"
        return Finding("access point", "warning", f"{settings.leases} cannot be read", remedy)
    stations = count(sum(line.startswith("Station ") for line in text.splitlines()), "station")
    return Finding("access point", "ok", f"{settings.interface} has {stations}")

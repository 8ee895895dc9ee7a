"""Whether a companion can see who has joined its Wi-Fi, and how strongly."""

import os
from pathlib import Path

from uavwsn.model.finding import Finding
from uavwsn.model.scenario import AccessPointSettings
from uavwsn.pickup.onboard.access_point import (
    IwError,
    access_point_interface,
    has_signal,
    station_dump,
)
from uavwsn.wording import count

_SUBJECT = "access point"
# That of a Raspberry Pi's own radio, whose firmware measures no station of an access point.
_DRIVER_WITHOUT_SIGNAL = "brcmfmac"
_OTHER_RADIO = "use a USB radio that gives one. Until then the gate runs on the model"


def check_access_point(settings: AccessPointSettings, root: Path = Path("/")) -> Finding:
    try:
        interface = settings.interface or access_point_interface()
        text = station_dump(interface)
    except IwError as error:
        remedy = "plug in the radio, install iw, and see what `iw dev` lists"
        return Finding(_SUBJECT, "error", str(error), remedy)
    if not os.access(settings.leases, os.R_OK):
        remedy = "start dnsmasq, or give each head a fixed address"
        return Finding(_SUBJECT, "warning", f"{settings.leases} cannot be read", remedy)
    stations = sum(line.startswith("Station ") for line in text.splitlines())
    joined = f"{interface} has {count(stations, 'station')}"
    if has_signal(text):
        return Finding(_SUBJECT, "ok", f"{joined}, and measures the signal")
    if stations:
        return Finding(_SUBJECT, "warning", f"{joined}, but gives no signal figure", _OTHER_RADIO)
    driver = (root / "sys/class/net" / interface / "device/driver").resolve().name
    if driver == _DRIVER_WITHOUT_SIGNAL:
        text = f"{interface} is a {driver} radio, which gives no signal figure as an access point"
        return Finding(_SUBJECT, "warning", text, _OTHER_RADIO)
    text = f"{joined}, so it is not known whether it gives a signal figure"
    return Finding(_SUBJECT, "warning", text, "switch a head on near it, and check again")

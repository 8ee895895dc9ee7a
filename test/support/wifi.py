"""An `iw` that prints what the real one did beside hostapd, with other signals."""

import os

STATION = (
    "Station {} (on wlan1)\n\tinactive time:\t{} ms\n\trx bytes:\t2150161\n\ttx failed:\t0\n"
    "\tsignal:  \t{} dBm\n\tsignal avg:\t-30 dBm\n\ttx bitrate:\t130.0 MBit/s MCS 15\n"
)
RADIOS = (
    "phy#1\n\tInterface wlan1\n\t\tifindex 4\n\t\tssid uavwsn\n\t\ttype AP\n"
    "phy#0\n\tInterface wlan0\n\t\tifindex 3\n\t\ttype managed\n"
)
LEASES = """\
1797898406 02:00:00:00:01:00 10.77.10.184 H1 01:02:00:00:00:01:00
1797898406 02:00:00:00:02:00 10.77.10.185 h2 *
duid 00:01:00:01:30:00:00:00:02:00:00:00:00:00
"""


def access_point(folder, *stations):
    """The settings, and a PATH on which `iw` lists each (MAC, idle milliseconds, signal)."""
    (folder / "leases").write_text(LEASES)
    (folder / "dump").write_text("".join(STATION.format(*station) for station in stations))
    (folder / "radios").write_text(RADIOS)
    (folder / "iw").write_text(
        f'#!/bin/sh\n[ "$*" = dev ] && exec cat "{folder}/radios"\n'
        f'[ "$*" = "dev wlan1 station dump" ] && exec cat "{folder}/dump"\n'
        'echo "command failed: No such device (-19)" >&2; exit 237\n'
    )
    (folder / "iw").chmod(0o755)
    settings = {"interface": "wlan1", "leases": folder / "leases"}
    return settings, f"{folder}{os.pathsep}{os.environ['PATH']}"

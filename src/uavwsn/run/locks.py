"""Claims that keep two runs apart. The system drops them when the process ends."""

import fcntl
import os
import socket
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.roster import simulation_host


def claim_folder(state: Path, part: str = "") -> None:
    """`part` names the one node whose files in it are claimed."""
    state.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(
        state / (f"{part}.lock" if part else "lock"), os.O_WRONLY | os.O_CREAT, 0o644
    )
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(f"another run is using {state}: stop it, or choose another out") from None


def claim_domain(fleet: str = "") -> None:
    """Take the ROS domain, in which a second fleet manager would command our UAVs."""
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f"\0uavwsn ground station {simulation_host()}{fleet}"[:100])
    except OSError:
        claim.close()
        raise InputError(
            "another run on this machine is using this ROS domain: stop it, or set ROS_DOMAIN_ID"
            " to another number"
        ) from None
    claim.detach()

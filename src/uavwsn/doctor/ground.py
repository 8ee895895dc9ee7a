"""What can be told from listening to the ground station."""

import os
from collections.abc import Iterator

from uavwsn.doctor.machine import CLOCK_REMEDY
from uavwsn.model import topics
from uavwsn.model.finding import Finding
from uavwsn.model.status import ProbeResult
from uavwsn.security.envelope import MAX_AGE_S, Unauthenticated, unseal
from uavwsn.security.keys import Key

# Beyond this the logs of two machines no longer line up.
NOTICEABLE_OFFSET_S = 2.0


def check_ground(heard: ProbeResult, uav_id: str | None, key: Key | None) -> Iterator[Finding]:
    if heard.status is None:
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        remedy = "start it with the same ROS_DOMAIN_ID; without multicast, give --peers ADDRESS"
        yield Finding("ground station", "error", f"none is heard in ROS domain {domain}", remedy)
        return
    names = [uav.id for uav in heard.status.uavs]
    if uav_id and uav_id not in names:
        text = f"its fleet is {', '.join(names)}, without {uav_id}"
        yield Finding("ground station", "error", text, "use the same scenario on both machines")
    else:
        text = f"flight {heard.status.flight} is {heard.status.phase}"
        yield Finding("ground station", "ok", text)
    yield _check_distribution(heard.status.ros_distro)
    yield _check_offset(heard.offset_s)
    if heard.orders:
        yield _check_seal(heard, heard.orders, key)


def _check_distribution(theirs: str | None) -> Finding:
    is_humble_here = os.environ.get("ROS_DISTRO") == "humble"
    if is_humble_here == (theirs == "humble"):
        return Finding("ground ROS", "ok", "it mixes with this machine's")
    text = (
        f"only {'this machine' if is_humble_here else 'the ground station'} runs Humble, which"
        " does not mix with later ROS: a node there can take gigabytes of memory. Ours are spared,"
        " unless you have set DDS up yourself"
    )
    remedy = "use one distribution, or give other Humble nodes a ROS_DOMAIN_ID of their own"
    return Finding("ground ROS", "warning", text, remedy)


def _check_offset(offset_s: float) -> Finding:
    if abs(offset_s) < NOTICEABLE_OFFSET_S:
        return Finding("ground clock", "ok", f"within {NOTICEABLE_OFFSET_S:g} s of this machine's")
    text = f"{abs(offset_s):.0f} s {'ahead of' if offset_s > 0 else 'behind'} this machine's"
    if abs(offset_s) >= MAX_AGE_S / 2:
        text += f"; at {MAX_AGE_S} s, commands that your own programs seal here are refused"
    return Finding("ground clock", "warning", text, CLOCK_REMEDY)


def _check_seal(heard: ProbeResult, orders: str, key: Key | None) -> Finding:
    remedy = "give both machines the same key file"
    if key is None:
        if orders.startswith('{"auth":'):
            return Finding("ground key", "error", "it uses a key, and none was given here", remedy)
        text = "it uses no key, so anyone on the network can command the fleet"
        return Finding("ground key", "warning", text, remedy)
    try:
        unseal(key, topics.ORDERS.of(heard.uav_id).name, orders)
    except Unauthenticated as error:
        return Finding("ground key", "error", f"its orders would be refused: {error}", remedy)
    return Finding("ground key", "ok", "it uses the same key")

"""DDS settings: loopback only for simulations, and radio links for the field."""

import os
import socket
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from uavwsn.errors import InputError
from uavwsn.files import config_dir, write_atomically

_NAMESPACE = "http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"
_PROFILE_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_LOOPBACK = "127.0.0.1"
_MULTICAST = "239.255.0.1"
# A domain has ports for this many nodes on one machine.
_MOST_NODES = 119


class _Profile:
    """config/fastdds.xml, to be adjusted."""

    def __init__(self) -> None:
        ElementTree.register_namespace("", _NAMESPACE)
        self._root = ElementTree.parse(config_dir() / "fastdds.xml").getroot()

    def find(self, path: str) -> ElementTree.Element:
        found = self._root.find(f".//{path}", {"": _NAMESPACE})
        assert found is not None
        return found

    @staticmethod
    def add(parent: ElementTree.Element, path: str) -> ElementTree.Element:
        for tag in path.split("/"):
            parent = ElementTree.SubElement(parent, f"{{{_NAMESPACE}}}{tag}")
        return parent

    def look_for_nodes_at(self, addresses: Sequence[str]) -> None:
        peers = self.add(self.find("builtin"), "initialPeersList")
        for address in addresses:
            self.add(peers, "locator/udpv4/address").text = address

    def save(self, path: Path) -> dict[str, str]:
        write_atomically(path, ElementTree.tostring(self._root))
        # Any other range makes ROS add transports of its own to ours.
        return {_PROFILE_VARIABLE: str(path), "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}


def _uses_fast_dds() -> bool:
    return "fastrtps" in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")


def loopback_environment(path: Path, nodes: int) -> dict[str, str]:
    """Keep DDS on this machine. ROS's own LOCALHOST range finds only the first 32 nodes."""
    if not _uses_fast_dds():
        return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
    profile = _Profile()
    profile.add(profile.find("transport_descriptor"), "interfaceWhiteList/address").text = _LOOPBACK
    profile.look_for_nodes_at([_LOOPBACK])
    profile.find("maxMessageSize").text = "65000"
    # Room for the user's own tools, which hear of us from these announcements.
    profile.find("maxInitialPeersRange").text = str(min(nodes + 12, _MOST_NODES))
    profile.find("leaseAnnouncement/sec").text = "2"
    return profile.save(path) | {"ROS_STATIC_PEERS": ""}


def field_environment(path: Path, peers: Sequence[str], *, eager: bool = False) -> dict[str, str]:
    """Find nodes by multicast, or at `peers` only. A profile that the user has set is kept.

    Fast DDS answers a new node once, often before that listens. It then waits for the next
    announcement, which an `eager` node makes sooner.
    """
    if os.environ.get(_PROFILE_VARIABLE) or not _uses_fast_dds():
        return {"ROS_STATIC_PEERS": ";".join(peers)} if peers else {}
    profile = _Profile()
    profile.look_for_nodes_at([_LOOPBACK, *([_address(peer) for peer in peers] or [_MULTICAST])])
    if eager:
        profile.find("leaseAnnouncement/sec").text = "2"
    return profile.save(path)


def _address(host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise InputError(f"cannot find the peer {host!r}: give its IPv4 address") from None

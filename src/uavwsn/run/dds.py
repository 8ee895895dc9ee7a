"""DDS settings: loopback only for simulations, and radio links for the field."""

import os
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from uavwsn.errors import InputError
from uavwsn.files import config_dir, write_atomically
from uavwsn.pickup.onboard.names import look_up

_NAMESPACE = "http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"
_VARIABLES = {2: "FASTRTPS_DEFAULT_PROFILES_FILE", 3: "FASTDDS_DEFAULT_PROFILES_FILE"}
# With any of these, the user has settled how nodes find each other.
_USERS_OWN = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "FASTDDS_BUILTIN_TRANSPORTS")
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_LOOPBACK = "127.0.0.1"
_MULTICAST = "239.255.0.1"
# A domain has ports for this many nodes on one machine.
_MOST_NODES = 119


def _fast_dds_version() -> int:
    """The major version that ROS is linked with: 2 in Jazzy, 3 from Kilted on."""
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    for folder in filter(None, [*folders, *(prefix and f"{prefix}/lib" for prefix in prefixes)]):
        with suppress(OSError):
            library = Path(folder, "librmw_fastrtps_shared_cpp.so").read_bytes()
            return 3 if b"libfastdds.so" in library else 2
    return 2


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
        if (version := _fast_dds_version()) == 3:
            # One tag that it does not know makes it discard the whole file.
            self.find("heartbeatPeriod").tag = f"{{{_NAMESPACE}}}heartbeat_period"
        write_atomically(path, ElementTree.tostring(self._root))
        # The other is cleared, since version 3 reads both.
        files = dict.fromkeys(_VARIABLES.values(), "") | {_VARIABLES[version]: str(path)}
        # Any other range makes ROS add transports of its own to ours.
        return files | {_RANGE: "SYSTEM_DEFAULT"}


def _uses_fast_dds() -> bool:
    return "fastrtps" in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")


def _has_profile() -> bool:
    """Version 2 does not read the variable of version 3."""
    return any(os.environ.get(_VARIABLES[version]) for version in {2, _fast_dds_version()})


def loopback_environment(path: Path, nodes: int) -> dict[str, str]:
    """Keep DDS on this machine. ROS's own LOCALHOST range finds only the first 32 nodes."""
    if not _uses_fast_dds():
        return {_RANGE: "LOCALHOST", "ROS_STATIC_PEERS": ""}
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
    if _has_profile() or not _uses_fast_dds():
        return {"ROS_STATIC_PEERS": ";".join(peers)} if peers else {}
    profile = _Profile()
    profile.look_for_nodes_at([_LOOPBACK, *([_address(peer) for peer in peers] or [_MULTICAST])])
    if eager:
        profile.find("leaseAnnouncement/sec").text = "2"
    return profile.save(path)


@contextmanager
def default_profile() -> Iterator[None]:
    """For a node that is made within it: the field's profile, unless DDS has been set up."""
    is_set_up = any(map(os.environ.get, _USERS_OWN)) or os.environ.get("ROS_LOCALHOST_ONLY") == "1"
    if is_set_up or _has_profile() or os.environ.get(_RANGE, "SUBNET") != "SUBNET":
        yield
        return
    with TemporaryDirectory() as folder:
        added = field_environment(Path(folder) / "fastdds.xml", ())
        os.environ.update(added)
        try:
            yield
        finally:
            # The file is about to go, so a process that this one starts must make its own.
            for name in added:
                del os.environ[name]


def _address(host: str) -> str:
    try:
        family, address = look_up(host, 0)
    except (OSError, UnicodeError):
        family = None
    if family != socket.AF_INET:
        raise InputError(f"cannot find the peer {host!r}: give its IPv4 address")
    return str(address[0])

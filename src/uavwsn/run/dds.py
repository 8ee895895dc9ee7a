"""DDS settings: loopback only for simulations, and radio links for the field."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from uavwsn.errors import InputError
from uavwsn.files import config_dir, write_atomically
from uavwsn.model import topics
from uavwsn.run.peer_names import AnnouncementRelay, addresses_now, is_name

_NAMESPACE = "http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"
_VARIABLES = {2: "FASTRTPS_DEFAULT_PROFILES_FILE", 3: "FASTDDS_DEFAULT_PROFILES_FILE"}
# With any of these, the user has settled how nodes find each other.
_USERS_OWN = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "FASTDDS_BUILTIN_TRANSPORTS")
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_PEER_NAMES = "UAVWSN_PEER_NAMES"
# By the name in a profile, a node knows that we made it, and for what.
_FIELD_PROFILE = "uavwsn_field"
_LOOPBACK_PROFILE = "uavwsn_loopback"
_LOOPBACK = "127.0.0.1"
_MULTICAST = "239.255.0.1"
# A domain has ports for this many nodes on one machine.
_MOST_NODES = 119
# These can hold every sensor and head, and no aircraft listens to them.
_LARGE_ON_THE_GROUND = (
    topics.PLAN.name,
    topics.STATUS.name,
    topics.PLAN_REQUEST.name,
    topics.PLAN_RESULT.name,
    topics.LAYOUT_REQUEST.name,
    topics.LAYOUT_RESULT.name,
    "/uavwsn/field_markers",
    "/uavwsn/head_markers",
    "/uavwsn/route_markers",
)
# The first version of Fast DDS that ROS gives the discovery range and static peers to, in Iron.
_HAS_DISCOVERY_OPTIONS = (2, 10)


def _fast_dds_version() -> tuple[int, int]:
    """The one that ROS is linked with: 2.6 in Humble, 2.14 in Jazzy, 3.2 in Kilted."""
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    for folder in filter(None, [*folders, *(prefix and f"{prefix}/lib" for prefix in prefixes)]):
        with suppress(OSError):
            library = Path(folder, "librmw_fastrtps_shared_cpp.so").read_bytes()
            if linked := re.search(rb"libfast(?:rtps|dds)\.so\.(\d+)\.(\d+)", library):
                return int(linked[1]), int(linked[2])
    return 2, 14


def _variable() -> str:
    """The one that names the profile."""
    major, _ = _fast_dds_version()
    return _VARIABLES[min(major, 3)]


def _discovery_port(domain_id: int, node: int) -> int:
    """As the RTPS standard assigns them."""
    return 7410 + 250 * domain_id + 2 * node


class _Profile:
    """A profile of ours, to be adjusted."""

    def __init__(self, path: Path) -> None:
        ElementTree.register_namespace("", _NAMESPACE)
        self._root = ElementTree.parse(path).getroot()

    def find_all(self, path: str) -> list[ElementTree.Element]:
        return self._root.findall(f".//{path}", {"": _NAMESPACE})

    def find(self, path: str) -> ElementTree.Element:
        return self.find_all(path)[0]

    @staticmethod
    def add(parent: ElementTree.Element, path: str) -> ElementTree.Element:
        for tag in path.split("/"):
            parent = ElementTree.SubElement(parent, f"{{{_NAMESPACE}}}{tag}")
        return parent

    def look_for_nodes_at(self, addresses: Sequence[str]) -> None:
        peers = self.add(self.find("builtin"), "initialPeersList")
        for address in addresses:
            self.add(peers, "locator/udpv4/address").text = address

    def resend_at_once(self, topic_name: str) -> None:
        """And not 256 fragments at each heartbeat. ROS takes the profile with a topic's name."""
        self._root.append(deepcopy(self.find("data_writer")))
        self.find_all("data_writer")[-1].attrib = {"profile_name": topic_name}
        self.find_all("disable_heartbeat_piggyback")[-1].text = "false"

    def ignore_lists_of_nodes(self) -> None:
        """Later distributions changed that message, and Humble takes gigabytes to misread it.

        No writer promises a deadline, so this reader matches none. Our nodes need no such list.
        """
        reader = self.add(self._root, "data_reader")
        reader.set("profile_name", "ros_discovery_info")
        self.add(reader, "qos/deadline/period/sec").text = "1"

    def save(self, path: Path) -> None:
        write_atomically(path, ElementTree.tostring(self._root))


def _new_profile(name: str) -> _Profile:
    profile = _Profile(config_dir() / "fastdds.xml")
    profile.find("participant").set("profile_name", name)
    if _fast_dds_version() >= (3, 0):
        # One tag that it does not know makes it discard the whole file.
        profile.find("heartbeatPeriod").tag = f"{{{_NAMESPACE}}}heartbeat_period"
    return profile


def _environment_with(profile: _Profile, path: Path) -> dict[str, str]:
    profile.save(path)
    # The other is cleared, since version 3 reads both.
    files = dict.fromkeys(_VARIABLES.values(), "") | {_variable(): str(path)}
    # Any other range makes ROS add transports of its own to ours.
    return files | {_RANGE: "SYSTEM_DEFAULT"}


def _profile_in_force(name: str) -> _Profile | None:
    """The one that the environment names, if we made it under this name."""
    with suppress(OSError, ElementTree.ParseError):
        profile = _Profile(Path(os.environ.get(_variable(), "")))
        if profile.find_all(f"participant[@profile_name='{name}']"):
            return profile
    return None


def _uses_fast_dds() -> bool:
    return "fastrtps" in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")


def _has_profile() -> bool:
    """Version 2 does not read the variable of version 3."""
    return any(map(os.environ.get, (_VARIABLES[2], _variable())))


def _is_humble() -> bool:
    return _fast_dds_version() < _HAS_DISCOVERY_OPTIONS


def is_on_loopback() -> bool:
    """Whether DDS is kept to this machine, so that its addresses do not matter."""
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1" or _profile_in_force(_LOOPBACK_PROFILE):
        return True
    return os.environ.get(_RANGE) == "LOCALHOST" and not os.environ.get("ROS_STATIC_PEERS")


def loopback_environment(path: Path, nodes: int) -> dict[str, str]:
    """Keep DDS on this machine. ROS's own LOCALHOST range finds only the first 32 nodes."""
    if not _uses_fast_dds():
        if _is_humble():
            return {"ROS_LOCALHOST_ONLY": "1"}
        return {_RANGE: "LOCALHOST", "ROS_STATIC_PEERS": ""}
    profile = _new_profile(_LOOPBACK_PROFILE)
    profile.add(profile.find("transport_descriptor"), "interfaceWhiteList/address").text = _LOOPBACK
    profile.look_for_nodes_at([_LOOPBACK])
    profile.find("property[name='fastdds.max_message_size']/value").text = "65000"
    profile.find("disable_heartbeat_piggyback").text = "false"
    # Room for the user's own tools, which hear of us from these announcements.
    profile.find("maxInitialPeersRange").text = str(min(nodes + 12, _MOST_NODES))
    profile.find("leaseAnnouncement/sec").text = "2"
    return _environment_with(profile, path) | {"ROS_STATIC_PEERS": ""}


def field_environment(path: Path, peers: Sequence[str], *, eager: bool = False) -> dict[str, str]:
    """Find nodes by multicast, or at `peers` only. A profile that the user has set is kept.

    Fast DDS answers a new node once, often before that listens. It then waits for the next
    announcement, which an `eager` node makes sooner.
    """
    if _has_profile() or not _uses_fast_dds():
        if peers and _is_humble():
            raise InputError(
                "ROS 2 Humble cannot add peers to a DDS setup of your own: list them in your"
                " profile, and leave `peers` out"
            )
        return {"ROS_STATIC_PEERS": ";".join(peers)} if peers else {}
    names = [peer for peer in peers if is_name(peer)]
    addresses = [peer for peer in peers if peer not in names] + addresses_now(names)
    profile = _new_profile(_FIELD_PROFILE)
    profile.look_for_nodes_at([_LOOPBACK, *(addresses if peers else [_MULTICAST])])
    for topic_name in _LARGE_ON_THE_GROUND:
        profile.resend_at_once(topic_name)
    if _is_humble():
        profile.ignore_lists_of_nodes()
    if eager:
        profile.find("leaseAnnouncement/sec").text = "2"
    return _environment_with(profile, path) | {_PEER_NAMES: " ".join(names)}


def peer_names() -> list[str]:
    return os.environ.get(_PEER_NAMES, "").split()


@contextmanager
def _with_variables(added: dict[str, str]) -> Iterator[None]:
    """For a profile whose file is about to go, and so must not reach a process that we start."""
    before = {name: os.environ.get(name) for name in added}
    os.environ.update(added)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def default_profile() -> Iterator[None]:
    """For a node that is made within it: the field's profile, unless DDS has been set up."""
    is_set_up = any(map(os.environ.get, _USERS_OWN)) or os.environ.get("ROS_LOCALHOST_ONLY") == "1"
    if is_set_up or _has_profile() or os.environ.get(_RANGE, "SUBNET") != "SUBNET":
        yield
        return
    with (
        TemporaryDirectory() as folder,
        _with_variables(field_environment(Path(folder) / "fastdds.xml", ())),
    ):
        yield


@contextmanager
def relaying_profile(domain_id: int) -> Iterator[AnnouncementRelay | None]:
    """For a node that is made within it: adds a relay to the peers that have names, if any."""
    profile = _profile_in_force(_FIELD_PROFILE)
    if profile is None or not peer_names():
        yield None
        return
    relay = _add_relay(profile, domain_id)
    with TemporaryDirectory() as folder:
        path = Path(folder) / "fastdds.xml"
        profile.save(path)
        with _with_variables({_variable(): str(path)}):
            yield relay


def _add_relay(profile: _Profile, domain_id: int) -> AnnouncementRelay:
    nodes = int(profile.find("maxInitialPeersRange").text or 0)
    relay = AnnouncementRelay(
        ports=[_discovery_port(domain_id, node) for node in range(nodes)],
        listed={address.text or "" for address in profile.find_all("initialPeersList//address")},
    )
    locator = profile.add(profile.find("initialPeersList"), "locator/udpv4")
    profile.add(locator, "address").text = _LOOPBACK
    profile.add(locator, "port").text = str(relay.port)
    return relay

"""What the folder of each kind of computer holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from uavwsn.deploy.addresses import HeadAddress
from uavwsn.deploy.sleep import sleep_settings
from uavwsn.deploy.wheel import WHEEL_NAME
from uavwsn.deploy.wifi import WifiFiles
from uavwsn.files import config_dir
from uavwsn.model.roster import Member
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.security.keys import Key

GROUND = "ground"
PLAIN_MODE = 0o644
PROGRAM_MODE = 0o755
SECRET_MODE = 0o600
_INSTALLER_PARTS = ("software.sh", "network.sh", "setup.bash", "uavwsn", "when-done.sh")


class File(NamedTuple):
    # A path is a file to copy.
    content: bytes | Path
    mode: int = PLAIN_MODE
    # Whether another version of it, which is there already, is set aside and not overwritten.
    is_kept: bool = False
    # Whether it is the user's to edit, and so is written only where there is none.
    is_example: bool = False


# By the path within the computer's folder.
Files = dict[str, File]


@dataclass(frozen=True)
class Computers:
    scenario: Scenario
    fleet_key: Key
    wheel: bytes
    wifi: WifiFiles | None
    ros_domain: int
    # None keeps those with which a computer was last installed.
    companion_arguments: str | None
    head_arguments: str | None
    when_done: str | None

    def ground(self) -> Files:
        settings = {
            "COMPUTER": "ground",
            "NAME": GROUND,
            "EXTRAS": "onboard,plan,console,table,terrain",
            "ROS_DOMAIN": str(self.ros_domain),
            "WIFI": "none",
        }
        return self._common(settings, "fleet.key", self.fleet_key)

    def companion(self, member: Member) -> Files:
        access_point = self.scenario.heads.access_point
        settings = {
            "COMPUTER": "companion",
            "NAME": member.id,
            "EXTRAS": "onboard",
            "ROS_DOMAIN": str(self.ros_domain),
            "LINK": member.settings.link,
            "ARGUMENTS": self.companion_arguments,
            "WIFI": "access-point" if self.wifi else "none",
            "INTERFACE": (access_point.interface if access_point else None) or "",
        }
        return {
            **self._common(settings, "fleet.key", self.fleet_key),
            **_service("uavwsn-companion.service"),
            **_wifi(self.wifi.of_companion() if self.wifi else {}),
            "scenario.json": File(self.scenario.model_dump_json(indent=1).encode()),
        }

    def head(self, head: Head, address: HeadAddress) -> Files:
        """Nothing in it tells of the fleet key, or of where the other heads are."""
        settings = {
            "COMPUTER": "head",
            "NAME": head.id,
            "EXTRAS": "head",
            "PORT": str(address.port),
            "ADDRESS": address.fixed,
            # On the UAVs' Wi-Fi, the name goes with its request for an address.
            "HOST_NAME": "" if self.wifi else address.host_name,
            "ARGUMENTS": self.head_arguments,
            "WIFI": "wifi" if self.wifi else "none",
            "INTERFACE": "",
            **sleep_settings(self.scenario.heads.kind_of(head), self.when_done),
        }
        return {
            **self._common(settings, "head.key", head_key(self.fleet_key, head.id)),
            **_service("uavwsn-head.service"),
            **_wifi(self.wifi.of_head(address) if self.wifi else {}),
        }

    def _common(self, settings: Mapping[str, str | None], key_name: str, key: Key) -> Files:
        settings = {"FORMAT_VERSION": "1", **settings, "KEY": key_name, "WHEEL": WHEEL_NAME}
        return {
            "install.sh": File(_bundled("install/install.sh"), PROGRAM_MODE),
            "computer.env": File(_environment_file(settings).encode()),
            key_name: key_file(key),
            WHEEL_NAME: File(self.wheel),
            **{f"parts/{name}": File(_bundled(f"install/{name}")) for name in _INSTALLER_PARTS},
        }


def key_file(key: Key) -> File:
    return File(f"{key.secret.hex()}\n".encode(), SECRET_MODE, is_kept=True)


def _bundled(name: str) -> bytes:
    return (config_dir() / name).read_bytes()


def _service(unit: str) -> Files:
    names = (unit, "uavwsn.sysusers")
    return {f"parts/{name}": File(_bundled(f"systemd/{name}")) for name in names}


def _wifi(texts: dict[str, str]) -> Files:
    return {f"wifi/{name}": File(text.encode(), SECRET_MODE) for name, text in texts.items()}


def _environment_file(settings: Mapping[str, str | None]) -> str:
    """In the quoting that bash and systemd both read."""
    lines = []
    for name, value in settings.items():
        if value is not None:
            escaped = re.sub(r'[\\"$`]', r"\\\g<0>", value)
            lines.append(f'UAVWSN_{name}="{escaped}"\n')
    return "".join(lines)

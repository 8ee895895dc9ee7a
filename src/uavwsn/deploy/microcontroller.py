"""What the folder of a head that runs MicroPython holds. See docs/microcontroller.md."""

import ipaddress
import json
from dataclasses import dataclass

from uavwsn.deploy.addresses import ACCESS_POINT, HeadAddress
from uavwsn.deploy.computers import PROGRAM_MODE, SECRET_MODE, File, Files, key_file
from uavwsn.deploy.wheel import micropython_dir
from uavwsn.errors import InputError
from uavwsn.model.scenario import AccessPointSettings, Scenario
from uavwsn.model.site import Head
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.security.keys import Key
from uavwsn.wording import quoted

SETTINGS_FILE = "head_settings.json"
_PACKAGE = "uavwsn_head"
_USERS_FILES = ("config.py", "sensors.py")
# The most that MicroPython's network.hostname takes.
_LONGEST_HOST_NAME = 32
# install.sh runs this on the board, and stops if it prints anything.
_CHECK_STORE = """\
from uavwsn_head.state import State, StoreError

try:
    State("store", {head_id})
except StoreError as error:
    print("the board's", error.args[0] + ". To erase its readings: mpremote rm -r :store")
"""


def is_microcontroller(scenario: Scenario, head: Head) -> bool:
    return scenario.heads.kind_of(head).board == "micropython"


@dataclass(frozen=True)
class Microcontrollers:
    scenario: Scenario
    fleet_key: Key
    passphrase: str

    def head(self, head: Head, address: HeadAddress) -> Files:
        """Nothing in it tells of the fleet key, or of where the other heads are."""
        example = micropython_dir() / "esp32"
        settings = json.dumps(self._settings(head, address), indent=1, ensure_ascii=False)
        check = _CHECK_STORE.format(head_id=json.dumps(head.id, ensure_ascii=False))
        files = {
            "install.sh": File(example / "install.sh", PROGRAM_MODE),
            "parts/check_store.py": File(check.encode()),
            "main.py": File(example / "esp32_main.py", is_kept=True),
            "esp32_board.py": File(example / "esp32_board.py", is_kept=True),
            SETTINGS_FILE: File(f"{settings}\n".encode(), SECRET_MODE),
            "head.key": key_file(head_key(self.fleet_key, head.id)),
        }
        for name in _USERS_FILES:
            files[name] = File(example / name, is_example=True)
            files[f"parts/example-{name}"] = File(example / name)
        for path in sorted((micropython_dir() / _PACKAGE).glob("*.py")):
            files[f"{_PACKAGE}/{path.name}"] = File(path)
        return files

    def _settings(self, head: Head, address: HeadAddress) -> dict[str, object]:
        if len(address.host_name) > _LONGEST_HOST_NAME:
            raise InputError(
                f"head {quoted(head.id)} would need a host name of over {_LONGEST_HOST_NAME}"
                " characters, which MicroPython refuses: give it an address in the file of heads"
            )
        kind = self.scenario.heads.kind_of(head)
        access_point = self.scenario.heads.access_point or AccessPointSettings()
        # On any other network, the mask and the router must come with a lease.
        is_fixed = address.fixed and ipaddress.ip_address(address.fixed) in ACCESS_POINT.network
        return {
            "id": head.id,
            "port": address.port,
            "ssid": access_point.ssid,
            "passphrase": self.passphrase,
            "address": address.fixed if is_fixed else "",
            "netmask": str(ACCESS_POINT.netmask),
            "access_point": str(ACCESS_POINT.ip),
            "host_name": address.host_name,
            "sleep_s": self.scenario.sleep_s(head),
            "look_s": kind.look_s,
            "flat_v": kind.flat_v,
        }

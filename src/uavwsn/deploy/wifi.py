"""The files under config/wifi, filled in for one fleet."""

import hashlib
from pathlib import Path
from string import Template

from uavwsn.deploy.addresses import ACCESS_POINT, HeadAddress
from uavwsn.errors import InputError
from uavwsn.files import config_dir
from uavwsn.model.scenario import AccessPointSettings
from uavwsn.security.keys import Key

# From IEEE 802.11: the lengths of a passphrase, and how it becomes a key.
_SHORTEST_PASSPHRASE = 8
_LONGEST_PASSPHRASE = 63
_PBKDF2_ROUNDS = 4096
_PSK_BYTES = 32
_CHANNEL_0_MHZ = 2407
_CHANNEL_SPACING_MHZ = 5


def passphrase_of(fleet_key: Key) -> str:
    """It tells nothing of the fleet key, so every head may hold it."""
    return fleet_key.derive("wifi").secret.hex()[:32]


def read_passphrase(path: Path) -> str:
    passphrase = path.read_text(encoding="utf-8-sig", errors="replace").strip("\r\n")
    fits = _SHORTEST_PASSPHRASE <= len(passphrase) <= _LONGEST_PASSPHRASE
    if not (fits and passphrase.isascii() and passphrase.isprintable()):
        raise InputError(f"{path} must hold one line of 8 to 63 ASCII characters: the passphrase")
    return passphrase


class WifiFiles:
    """Each method gives the texts of one computer's files, by their names."""

    def __init__(self, settings: AccessPointSettings, passphrase: str) -> None:
        psk = hashlib.pbkdf2_hmac(
            "sha1", passphrase.encode(), settings.ssid.encode(), _PBKDF2_ROUNDS, _PSK_BYTES
        )
        country = (settings.country or "").upper()
        self._values = {
            "ssid": settings.ssid,
            "psk": psk.hex(),
            "channel": settings.channel,
            "frequency_mhz": _CHANNEL_0_MHZ + _CHANNEL_SPACING_MHZ * settings.channel,
            "country_code": f"country_code={country}" if country else "",
            "country": f"country={country}" if country else "",
            "leases": settings.leases,
        }

    def of_companion(self) -> dict[str, str]:
        return {
            "hostapd.conf": self._filled("hostapd.conf"),
            "dnsmasq.conf": self._filled("dnsmasq.conf"),
            "address.network": self._filled("fixed.network", address=str(ACCESS_POINT)),
            **_as_they_are(
                "wifi/network-manager.conf",
                "systemd/uavwsn-access-point@.service",
                "systemd/uavwsn-dhcp@.service",
            ),
        }

    def of_head(self, address: HeadAddress) -> dict[str, str]:
        if address.fixed:
            prefix = ACCESS_POINT.network.prefixlen
            network = self._filled("fixed.network", address=f"{address.fixed}/{prefix}")
        else:
            network = self._filled("leased.network", host_name=address.host_name)
        return {
            "wpa_supplicant.conf": self._filled("wpa_supplicant.conf"),
            "address.network": network,
            **_as_they_are(
                "wifi/network-manager.conf", "wifi/join.sh", "systemd/uavwsn-wifi@.service"
            ),
        }

    def _filled(self, name: str, **own: str) -> str:
        return Template((config_dir() / "wifi" / name).read_text()).substitute(self._values, **own)


def _as_they_are(*names: str) -> dict[str, str]:
    return {Path(name).name: (config_dir() / name).read_text() for name in names}

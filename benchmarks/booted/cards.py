"""Freshly flashed cards: Debian with NetworkManager, an account, and nothing of uavwsn."""

import shutil
import subprocess
from pathlib import Path

PACKAGES = "linux-image-amd64 systemd-sysv dbus udev python3 network-manager wpasupplicant"
PACKAGES += " ca-certificates iproute2 openssh-server sudo"
# What ROS's own packages would bring.
ROS_NEEDS = "python3-numpy python3-yaml python3-lark python3-psutil python3-packaging"
ROS_NEEDS += " python3-setuptools python3-importlib-metadata"
COMPANION_ADDRESS = "198.51.100.11"
LINK_MAC = "52:54:00:00:00:11"
GUEST = Path(__file__).with_name("guest")

AIR_UNIT = """
[Unit]
DefaultDependencies=no
After=systemd-modules-load.service
[Service]
ExecStart=/usr/bin/python3 /usr/local/lib/air.py
Nice=-10
Restart=always
StartLimitInterval=0
"""
LOGGER_UNIT = """
[Service]
ExecStart=/usr/bin/python3 /usr/local/lib/logger.py
Restart=always
"""
LINK_TO_GROUND = f"""
[connection]
id=ground
type=ethernet
[ethernet]
mac-address={LINK_MAC}
[ipv4]
method=manual
address1={COMPANION_ADDRESS}/24
[ipv6]
method=disabled
"""


def bootstrap(root: Path) -> None:
    packages = ",".join(f"{PACKAGES} {ROS_NEEDS}".split())
    command = ["mmdebstrap", "--variant=important", f"--include={packages}", "bookworm", root]
    subprocess.run(command, check=True)


def flash(root: Path, card: Path, number: int, public_key: Path, ros: Path | None) -> None:
    """With `ros` it is a companion's, and otherwise a head's."""
    own = card.with_suffix(".root")
    shutil.rmtree(own, ignore_errors=True)
    subprocess.run(["cp", "--archive", root, own], check=True)
    # The name that udev gives a USB radio.
    mac = f"02:00:00:00:00:{number:02}"
    radio = f"[Match]\nOriginalName=wlan*\n[Link]\nMACAddress={mac}\nName=wlx{mac.replace(':', '')}"
    files = {
        "etc/fstab": "/dev/vda / ext4 defaults 0 1",
        "etc/hostname": "fresh",
        "etc/hosts": "127.0.0.1 localhost fresh",
        "etc/modules-load.d/radio.conf": "mac80211_hwsim",
        "etc/modprobe.d/radio.conf": "options mac80211_hwsim radios=1",
        "etc/systemd/network/10-radio.link": radio,
        "etc/sudoers.d/crew": "crew ALL=(ALL) NOPASSWD: ALL",
        "home/crew/.ssh/authorized_keys": public_key.read_text(),
        "etc/systemd/system/air.service": AIR_UNIT,
    }
    if ros:
        files["etc/NetworkManager/system-connections/ground.nmconnection"] = LINK_TO_GROUND
        shutil.copytree(ros, own / "opt/ros" / ros.name, symlinks=True)
    else:
        files["etc/systemd/system/logger.service"] = LOGGER_UNIT
    for name, text in files.items():
        (own / name).parent.mkdir(parents=True, exist_ok=True)
        (own / name).write_text(f"{text}\n")
    for program in GUEST.glob("*.py"):
        shutil.copy(program, own / "usr/local/lib")
    # It reaches the package indexes as this machine does.
    for name in ("etc/pip.conf", "etc/ssl/certs/ca-certificates.crt"):
        if Path("/", name).exists():
            shutil.copy(Path("/", name), own / name)
    set_up = f"""
        useradd --shell /bin/bash crew && chown -R crew: /home/crew
        chmod -R go= /etc/NetworkManager/system-connections
        systemctl --quiet add-wants multi-user.target air {"" if ros else "logger"}
        systemctl --quiet mask apt-daily.timer apt-daily-upgrade.timer
        rm /etc/resolv.conf
    """
    subprocess.run(["chroot", own, "sh", "-ec", set_up], check=True)
    subprocess.run(["mkfs.ext4", "-q", "-d", own, card, "4G"], check=True)
    shutil.rmtree(own)

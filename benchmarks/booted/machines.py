"""A computer in QEMU whose power can be cut, and the wires that outlast it."""

import fcntl
import os
import socket
import struct
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from cards import LINK_MAC

# From linux/if_tun.h.
TUNSETIFF = 0x400454CA
TAP_WITHOUT_HEADER = 0x1002


class Wire:
    """The host's end of a guest's port. What is sent while the guest is off is lost."""

    def __init__(self, path: Path, read: Callable[[BinaryIO], None]) -> None:
        self.path = path
        self._read = read
        self._guest: socket.socket | None = None
        self._lock = threading.Lock()
        path.unlink(missing_ok=True)
        self._listener = socket.create_server(str(path), family=socket.AF_UNIX)
        threading.Thread(target=self._serve, daemon=True).start()

    def send(self, data: bytes) -> None:
        with self._lock, suppress(OSError):
            if self._guest:
                # A write this short is taken whole or not at all.
                self._guest.send(data, socket.MSG_DONTWAIT)

    def _serve(self) -> None:
        while True:
            guest, _ = self._listener.accept()
            # Like a UART, it holds little for a guest that is not reading yet.
            guest.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 16)
            self._guest = guest
            with guest, guest.makefile("rb") as stream, suppress(OSError):
                self._read(stream)


def open_tap(name: str) -> int:
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH", name.encode(), TAP_WITHOUT_HEADER))
    return tap


class Machine:
    def __init__(self, card: Path, boot: Path, ssh_port: int, ssh_key: Path) -> None:
        self.name = card.stem
        self.powered_s: float | None = None
        # Whether it can reach the package indexes. In the field it cannot.
        self.is_online = False
        self._card = card
        self._boot = boot
        self._ssh_port = ssh_port
        self._ssh_options = ["-q", "-i", str(ssh_key), "-o", f"Port={ssh_port}"]
        self._ssh_options += [
            "-o",
            "StrictHostKeyChecking=no",
            "-o",
            "UserKnownHostsFile=/dev/null",
        ]
        self._devices: list[str] = ["-device", "virtio-serial"]
        self._taps: list[int] = []
        self._qemu: subprocess.Popen[bytes] | None = None

    def add_uart(self, wire: Wire) -> None:
        self._devices += ["-serial", f"unix:{wire.path}"]

    def add_port(self, name: str, wire: Wire) -> None:
        self._devices += ["-chardev", f"socket,id={name},path={wire.path}"]
        self._devices += ["-device", f"virtserialport,chardev={name},name={name}"]

    def add_link(self, tap: int) -> None:
        self._taps.append(tap)
        self._devices += ["-nic", f"tap,fd={tap},model=virtio-net-pci,mac={LINK_MAC}"]

    def power_on(self) -> None:
        bench = f"user,model=virtio-net-pci,ipv6=off,restrict={'off' if self.is_online else 'on'}"
        options = {
            "-m": "1024",
            "-display": "none",
            "-vga": "none",
            "-kernel": next(self._boot.glob("vmlinuz-*")),
            "-initrd": next(self._boot.glob("initrd.img-*")),
            # With the same addresses in every process, the emulator translates a library only once.
            "-append": "root=/dev/vda console=ttyS0 mitigations=off norandmaps quiet",
            "-drive": f"file={self._card},format=raw,if=virtio",
            "-serial": f"file:{self._card.with_suffix('.console')}",
            "-nic": f"{bench},hostfwd=tcp:127.0.0.1:{self._ssh_port}-:22",
            "-device": "virtio-rng-pci",
        }
        words = [str(word) for pair in options.items() for word in pair]
        # The autopilot must never wait for an emulator.
        command = ["nice", "qemu-system-x86_64", *words, *self._devices]
        self._qemu = subprocess.Popen(command, pass_fds=self._taps, stdin=subprocess.DEVNULL)
        self.powered_s = time.monotonic()

    def cut_power(self) -> None:
        """Whatever the guest has not written to its card is gone."""
        self.powered_s = None
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()

    def run(self, command: str, *, show: bool = True) -> tuple[int, str]:
        ssh = ["ssh", *self._ssh_options, "crew@127.0.0.1", f"exec 2>&1; {command}"]
        done = subprocess.run(ssh, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if show:
            print(f"{self.name}$ {command}\n{done.stdout}", flush=True)
        return done.returncode, done.stdout

    def copy(self, folder: Path) -> None:
        scp = ["scp", *self._ssh_options, "-r", str(folder), "crew@127.0.0.1:"]
        subprocess.run(scp, check=True)

    def wait_for_login(self) -> None:
        while self.run("true", show=False)[0]:
            assert self._qemu and self._qemu.poll() is None, "QEMU has ended"
            time.sleep(2)

"""This computer's serial ports, and the boot settings of a Raspberry Pi or a Jetson for them."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_PORT_NAMES = ("ttyAMA*", "ttyTHS*", "ttyACM*", "ttyUSB*", "ttyS[0-9]*")
_PI_WITH_BLUETOOTH = re.compile(r"Raspberry Pi (3|4|Zero (2 )?W|Compute Module 4)")
_PI_5 = re.compile(r"Raspberry Pi (5|Compute Module 5)")
_PI_5_DEBUG_PORT = "ttyAMA10"


@dataclass(frozen=True)
class Fault:
    text: str
    remedy: str


@dataclass(frozen=True)
class Board:
    root: Path = Path("/")

    def ports(self) -> list[Path]:
        """Those that an autopilot could be on, each by a name that outlasts a reboot."""
        found = [port for name in _PORT_NAMES for port in sorted(self.root.glob(f"dev/{name}"))]
        lasting = {link.resolve(): link for link in self.root.glob("dev/serial/by-id/*")}
        return [lasting.get(port.resolve(), port) for port in found if self._has_uart(port)]

    def fault_of(self, port: Path) -> Fault | None:
        """What keeps the nodes from having a port to themselves."""
        if not port.exists():
            return Fault(f"there is no {port}", "plug it in, and look in /dev/serial/by-id")
        name = port.resolve().name
        if name in self._text("proc/consoles").split():
            return Fault(f"{port} is the kernel's console", self._console_remedy(name))
        if not os.access(port, os.R_OK | os.W_OK):
            remedy = "use sudo, or add the user to the group dialout and log in"
            return Fault(f"this user may not open {port}", remedy)
        for program, process_id in self._holders(port):
            text = f"{program} (process {process_id}) has {port} open"
            return Fault(text, self._holder_remedy(program, name))
        return None

    def boot_faults(self, port: Path | None) -> Iterator[Fault]:
        """Why the UART on the board's pins may be silent. A USB port needs none of this."""
        name = port.resolve().name if port else ""
        if name.startswith(("ttyACM", "ttyUSB")) or "by-id" in str(port):
            return
        if _PI_5.search(self._model):
            yield from self._pi_5_faults(name)
        elif self._is_pi:
            yield from self._pi_faults()
        elif self._is_jetson and name and not name.startswith("ttyTHS"):
            remedy = "it is /dev/ttyTHS1 under JetPack 6, and often /dev/ttyTHS0 under JetPack 5"
            yield Fault(f"the UART on a Jetson's pins is not {port}", remedy)

    def _pi_faults(self) -> Iterator[Fault]:
        if _PI_WITH_BLUETOOTH.search(self._model):
            if not self._is_configured(r"dtoverlay=(pi3-)?(disable|miniuart)-bt"):
                yield self._missing("Bluetooth has /dev/ttyAMA0", "dtoverlay=disable-bt")
            if not self._is_configured("enable_uart=1"):
                yield self._missing("the UART on pins 8 and 10 may be off", "enable_uart=1")
        elif self._is_configured("enable_uart=0"):
            yield self._missing("the UART on pins 8 and 10 is off", "enable_uart=1")

    def _pi_5_faults(self, name: str) -> Iterator[Fault]:
        if name == _PI_5_DEBUG_PORT:
            text = f"on a Pi 5, /dev/serial0 and /dev/{name} are the debug connector"
            yield Fault(text, "pins 8 and 10 are /dev/ttyAMA0")
        if not (self.root / "dev/ttyAMA0").exists():
            yield self._missing("the UART on pins 8 and 10 is off", "dtparam=uart0=on")

    def _missing(self, text: str, line: str) -> Fault:
        return Fault(text, f"end /{self._boot_file('config.txt')} with {line}, and reboot")

    def _is_configured(self, pattern: str) -> bool:
        config = self._text(self._boot_file("config.txt"))
        return re.search(rf"^\s*{pattern}\b", config, re.MULTILINE) is not None

    def _boot_file(self, name: str) -> str:
        newer = f"boot/firmware/{name}"
        return newer if (self.root / newer).exists() else f"boot/{name}"

    def _console_remedy(self, name: str) -> str:
        if self._is_pi:
            cmdline = self._boot_file("cmdline.txt")
            given = re.search(rf"console=(serial0|{re.escape(name)})\S*", self._text(cmdline))
            return f"remove {given[0] if given else 'its console='} from /{cmdline}, and reboot"
        where = "/boot/extlinux/extlinux.conf" if self._is_jetson else "the kernel's command line"
        return f"remove console={name} from {where}, and reboot"

    def _holder_remedy(self, program: str, name: str) -> str:
        if program.endswith("getty"):
            if self._is_jetson:
                return "sudo systemctl disable --now nvgetty"
            return f"sudo systemctl mask --now serial-getty@{name}"
        if program == "ModemManager":
            return "sudo systemctl disable --now ModemManager"
        if program in ("hciattach", "btattach"):
            return f"end /{self._boot_file('config.txt')} with dtoverlay=disable-bt, and reboot"
        return "stop it, or share the autopilot with it by the scenario's `forward`"

    def _holders(self, port: Path) -> Iterator[tuple[str, str]]:
        """The name and id of each other process that has it open, as far as this user can see."""
        device = str(port.resolve())
        # The program that makes a virtual port keeps it open.
        if device.startswith("/dev/pts/"):
            return
        for process in self.root.glob("proc/[0-9]*"):
            if process.name == str(os.getpid()):
                continue
            with suppress(OSError):
                if any(str(file.readlink()) == device for file in (process / "fd").iterdir()):
                    yield (process / "comm").read_text().strip(), process.name

    def _has_uart(self, port: Path) -> bool:
        """Linux makes ttyS devices for which there is no chip, and gives them the type 0."""
        is_plain = port.name.startswith("ttyS")
        return not is_plain or self._text(f"sys/class/tty/{port.name}/type").strip() != "0"

    @property
    def _model(self) -> str:
        return self._text("proc/device-tree/model")

    @property
    def _is_pi(self) -> bool:
        return "Raspberry Pi" in self._model

    @property
    def _is_jetson(self) -> bool:
        return "Jetson" in self._model or (self.root / "etc/nv_tegra_release").exists()

    def _text(self, name: str) -> str:
        try:
            return (self.root / name).read_text(errors="replace")
        except OSError:
            return ""

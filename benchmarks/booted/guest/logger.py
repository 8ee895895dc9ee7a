"""In the head: a user's logger. It tells the host of each file once that is safe in the spool."""

import hashlib
import itertools
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

SPOOL = Path("/var/lib/uavwsn-spool")
PERIOD_S = 2
COAP_PING = bytes([0x40, 0, 0, 1])


def content_of(name: str) -> bytes:
    """From 10 bytes to 40 kB, so that the head both copies files and refers to them."""
    first = hashlib.shake_128(name.encode()).digest(1)[0]
    return hashlib.shake_128(name.encode()).digest(10 + first**3 // 400)


def store(name: str) -> None:
    draft = SPOOL / f"{name}.tmp"
    with draft.open("wb") as file:
        file.write(content_of(name))
        file.flush()
        os.fsync(file.fileno())
    draft.rename(SPOOL / name)
    folder = os.open(SPOOL, os.O_RDONLY)
    os.fsync(folder)
    os.close(folder)


def head_answers() -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as asker, suppress(OSError):
        asker.settimeout(1)
        asker.sendto(COAP_PING, ("127.0.0.1", 5683))
        return bool(asker.recv(100))
    return False


def main() -> None:
    boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
    with Path("/dev/virtio-ports/logger").open("w", buffering=1) as host:
        for number in itertools.count():
            time.sleep(PERIOD_S)
            if SPOOL.is_dir() and Path("/etc/logging").exists():
                name = f"probe.{boot}-{number}.bin"
                store(name)
                print("stored", name, file=host)
            if head_answers() and any(Path("/run/uavwsn-wifi").glob("*")):
                print("up", file=host)


if __name__ == "__main__":
    main()

"""A link of a set rate, delay and loss between two network namespaces, without needing netem.

Run as a program, it carries packets between the two TUN devices that it inherits.
"""

import os
import random
import select
import socket
import struct
import subprocess
import sys
import time
from collections import deque
from contextlib import contextmanager, suppress

import pytest

_TUNSETIFF, _PLAIN_TUN = 0x400454CA, 0x1001
# Like an access point's, and deep enough for a careless sender to delay everything else.
_QUEUE_S = 0.5


@contextmanager
def shaped_link(hub, host, number, rate_bps=50e6, round_trip_s=0.01, loss=0.0):
    """Gives the addresses of `hub` and of `host` on it. `loss` is a share, in each direction."""
    addresses = [f"198.51.100.{4 * number + side}" for side in (1, 2)]
    ends, name = [], f"air{number}"
    try:
        for side, address in zip((hub, host), addresses, strict=True):
            ends.append(_tun(side, name))
            side.run(f"ip address add {address}/30 dev {name}; ip link set {name} up")
        command = [sys.executable, __file__, *ends, rate_bps, round_trip_s / 2, loss]
        with subprocess.Popen(map(str, command), pass_fds=ends, stdin=subprocess.PIPE):
            yield addresses
    finally:
        for end in ends:
            os.close(end)


def _tun(host, name):
    if not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("there is no /dev/net/tun")
    # A device belongs to the namespace in which its file was opened.
    script = (
        "import fcntl, os, socket, sys; tun = os.open('/dev/net/tun', os.O_RDWR | os.O_NONBLOCK);"
        f"fcntl.ioctl(tun, {_TUNSETIFF}, {struct.pack('16sH22x', name.encode(), _PLAIN_TUN)!r});"
        "socket.send_fds(socket.socket(fileno=0), [b'.'], [tun])"
    )
    ours, theirs = socket.socketpair()
    with ours, theirs:
        subprocess.run([*host.prefix, sys.executable, "-c", script], stdin=theirs, check=True)
        return socket.recv_fds(ours, 1, 1)[1][0]


def _carry(ends, rate_bps, delay_s, loss):
    chance, free_s = random.Random(0), [0.0, 0.0]
    on_the_air = deque(), deque()
    while True:
        due_s = min((queue[0][0] for queue in on_the_air if queue), default=time.monotonic() + 1)
        ready = select.select([0, *ends], [], [], max(due_s - time.monotonic(), 0))[0]
        if 0 in ready:
            return
        now_s = time.monotonic()
        for side, queue in enumerate(on_the_air):
            with suppress(BlockingIOError):
                while ends[side] in ready:
                    packet = os.read(ends[side], 2048)
                    if free_s[side] - now_s < _QUEUE_S:
                        free_s[side] = max(free_s[side], now_s) + 8 * len(packet) / rate_bps
                        if chance.random() >= loss:
                            queue.append((free_s[side] + delay_s, packet))
            while queue and queue[0][0] <= now_s:
                with suppress(OSError):
                    os.write(ends[1 - side], queue.popleft()[1])


if __name__ == "__main__":
    _carry(list(map(int, sys.argv[1:3])), *map(float, sys.argv[3:]))

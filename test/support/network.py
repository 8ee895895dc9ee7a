"""Hosts in network namespaces of their own, joined by a bridge that is in another."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest


class Host:
    def __init__(self, holder, address=None):
        self.pid, self.address = holder.pid, address
        self.prefix = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]

    def run(self, script):
        subprocess.run([*self.prefix, "sh", "-ec", script], check=True, capture_output=True)

    def lose(self, percent):
        """Drop this share of the packets on its radio, in both directions."""
        self.run("nft flush ruleset")
        for hook, side in (("input", "iif"), ("output", "oif")) if percent else ():
            self.run(
                f"nft 'add table ip radio; add chain ip radio {hook}"
                f" {{ type filter hook {hook} priority 0; }}; add rule ip radio {hook}"
                f" {side} radio numgen random mod 100 <= {percent - 1} drop'"
            )

    def sent_bytes(self):
        with open(f"/proc/{self.pid}/net/dev") as table:  # noqa: PTH123
            return next(int(row.split()[9]) for row in table if "radio:" in row)


@contextmanager
def _namespace():
    # It lives until its input is closed, so a killed test leaves nothing behind.
    command = ["unshare", "--net", "sh", "-c", "ip link set lo up && echo up && exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("network namespaces cannot be made here")
        yield holder


@contextmanager
def network(count, multicast=False):
    """Hosts that reach each other and nothing else. Most radios pass no multicast."""
    if os.geteuid() or not all(map(shutil.which, ("unshare", "nsenter", "ip", "nft"))):
        pytest.skip("network namespaces need root, util-linux, iproute2 and nftables")
    with ExitStack() as stack:
        switch = Host(stack.enter_context(_namespace()))
        switch.run("ip link add air type bridge; ip link set air up")
        hosts = [Host(stack.enter_context(_namespace()), f"192.0.2.{n + 1}") for n in range(count)]
        for n, host in enumerate(hosts):
            switch.run(
                f"ip link add port{n} type veth peer name radio netns {host.pid};"
                f" ip link set port{n} master air up;"
                f" bridge link set dev port{n} mcast_flood {'on' if multicast else 'off'}"
            )
            host.run(f"ip address add {host.address}/24 dev radio; ip link set radio up")
        yield hosts

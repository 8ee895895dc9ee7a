"""Machines whose two clocks a test sets, and the seal as docs/security.md describes it."""

import hmac

from uavwsn.security.clocks import Clocks
from uavwsn.security.keys import new_key
from uavwsn.security.machine import Machine

KEY = new_key()


class FakeMachine:
    def __init__(self, name, wall_s=1_800_000_000, steady_s=1000, key=KEY):
        self.wall_ns, self.steady_ns = wall_s * 10**9, steady_s * 10**9
        self.clocks = Clocks(key, Machine(name, lambda: self.steady_ns, lambda: self.wall_ns))

    def wait(self, seconds):
        self.steady_ns += round(seconds * 1e9)
        self.step(seconds)

    def step(self, seconds):
        self.wall_ns += round(seconds * 1e9)


def sealed_by_hand(text, time_ns, topic="/t", key=KEY):
    topic_key = hmac.digest(key.secret, b"uavwsn topics\x01", "sha256")
    mac = hmac.digest(topic_key, f"{topic}\n{time_ns}\n{text}".encode(), "sha256").hex()
    return f'{{"auth":"{time_ns}:{mac}",{text[1:]}'

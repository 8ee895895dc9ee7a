"""Ports for the servers and heads that tests start."""

import socket
from collections import deque

# Below those of the simulators, and so below those of DDS.
_PORTS = range(6100, 6400)
# A port stays claimed until this process has taken so many others, which is long after its test.
_claims = deque()
_MOST_CLAIMS = 30


def free_port():
    """One that is free for UDP and TCP, and that no other test on this machine is given."""
    for port in _PORTS:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0uavwsn test port {port}")
            for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
                with socket.socket(type=kind) as probe:
                    probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        if len(_claims) > _MOST_CLAIMS:
            _claims.popleft().close()
        return port
    raise AssertionError("no port is free")

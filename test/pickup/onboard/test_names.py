import subprocess
import sys

import pytest
from support.network import network

ANSWERS = """
import sys, zeroconf
info = zeroconf.ServiceInfo(
    "_coap._udp.local.", "h7._coap._udp.local.", 5683, server="h7.local.",
    parsed_addresses=[sys.argv[1]],
)
with zeroconf.Zeroconf() as responder:
    responder.register_service(info, cooperating_responders=True)
    print("up", flush=True)
    sys.stdin.read()
"""
ASKS = "from uavwsn.pickup.onboard.names import look_up; print(*look_up('H7.local', 5683)[1])"


@pytest.mark.slow
def test_a_local_name_is_found_without_the_systems_help():
    pytest.importorskip("zeroconf")
    with network(2, multicast=True) as (head, uav):
        command = [*head.prefix, sys.executable, "-c", ANSWERS, head.address]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as responder:
            assert responder.stdout.readline()
            command = [*uav.prefix, sys.executable, "-c", ASKS]
            # The collector too asks again, and a busy machine can miss one answer.
            tries = (subprocess.run(command, capture_output=True, text=True) for _ in range(10))
            assert [head.address, "5683"] in (each.stdout.split() for each in tries)

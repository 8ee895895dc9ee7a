import socket
import threading
from contextlib import contextmanager, suppress

from support.firmware import private_host
from support.flying import FLEET, UAV, BuiltIn

from uavwsn.autopilot.inspection import CompanionNodes, inspect_autopilot

ADDRESS = (private_host(), 6899)
ENDPOINT = "udpin:{}:{}".format(*ADDRESS)


@contextmanager
def running(far_end):
    def run():
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.setblocking(False)
            while not stop.wait(0.01):
                far_end.advance()
                udp.sendto(far_end.read(), ADDRESS)
                with suppress(BlockingIOError):
                    while True:
                        far_end.write(udp.recv(65535))

    stop, thread = threading.Event(), threading.Thread(target=run)
    thread.start()
    try:
        yield far_end.vehicle
    finally:
        stop.set()
        thread.join()


def test_it_names_what_to_change_and_changes_nothing():
    with running(BuiltIn("ardupilot", boot_s=0)) as vehicle:
        before = dict(vehicle.parameters)
        found = {f.subject: f for f in inspect_autopilot(ENDPOINT, 1, FLEET, UAV, timeout_s=60)}
    assert vehicle.parameters == before
    assert [found[check].level for check in ("link", "position", "battery")] == ["ok"] * 3
    assert (found["RTL_ALT"].level, found["RTL_ALT"].remedy) == ("error", "set it to 2000")
    assert found["throttle"].text == "the throttle stick is at 0%"


def test_what_the_nodes_may_correct_is_only_a_warning():
    with running(BuiltIn("ardupilot", boot_s=0)) as vehicle:
        before = dict(vehicle.parameters)
        nodes = CompanionNodes(write_parameters=True)
        findings = inspect_autopilot(ENDPOINT, 1, FLEET, UAV, timeout_s=60, nodes=nodes)
    assert vehicle.parameters == before
    (height,) = [finding for finding in findings if finding.subject == "RTL_ALT"]
    assert (height.level, height.remedy) == ("warning", "preflight will set it to 2000")


def test_silence_is_one_finding_with_a_remedy():
    [finding] = inspect_autopilot(ENDPOINT, 1, FLEET, timeout_s=0.1)
    assert finding.level == "error" and "no heartbeat" in finding.text and finding.remedy

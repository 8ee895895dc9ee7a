"""The built-in simulator's process: every vehicle of a plan, over UDP."""

import argparse
import selectors
import socket
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.plan import Plan
from uavwsn.model.process import catch_stop_signals
from uavwsn.model.roster import Member
from uavwsn.model.scenario import FlavourName
from uavwsn.sim.pads import Pad, pads_of
from uavwsn.sim.surroundings import set_up_body
from uavwsn.sim.vehicle import MAX_STEP_S, SimulatedVehicle

TRUTH_PERIOD_S = 0.2
STEPS_PER_REAL_SECOND = 100
# How far behind the clock it may be before simulated time slips instead of catching up.
CATCH_UP_S = 0.02
DATAGRAM_BYTES = 1400
# Where a simulated vehicle itself listens, so that a second simulator on this domain is noticed.
OWN_PORT = 6800


def flavour_of(plan: Plan, member: Member) -> FlavourName:
    flavour = plan.scenario.simulation.flavour
    if flavour == "mixed":
        return "ardupilot" if member.index % 2 else "px4"
    return flavour


def datagrams(data: bytes) -> Iterator[bytes]:
    """Whole MAVLink 2 packets, as many in each datagram as fit."""
    start = end = 0
    while end < len(data):
        size = 12 + data[end + 1] + 13 * (data[end + 2] & 1)  # Frame, payload and signature.
        if end + size - start > DATAGRAM_BYTES:
            yield data[start:end]
            start = end
        end += size
    if data:
        yield data[start:]


class NetworkedVehicle:
    def __init__(self, vehicle: SimulatedVehicle, pad: Pad) -> None:
        member, host = pad.member, pad.host
        self.vehicle = vehicle
        self._companion = (host, member.vehicle_port)
        self._field = (host, member.truth_port)
        self._truth_due_s = 0.0
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        port = OWN_PORT + member.index
        try:
            self.socket.bind((host, port))
        except OSError as error:
            self.socket.close()
            raise InputError(
                f"cannot simulate {member.id} on UDP {host}:{port} ({error.strerror}):"
                " stop the other simulation, or give this one another ROS_DOMAIN_ID"
            ) from None

    def read(self) -> None:
        with suppress(BlockingIOError):
            while True:
                self.vehicle.receive(self.socket.recv(65535))
        self._send(self.vehicle.answers())

    def _send(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            for datagram in datagrams(data):
                self.socket.sendto(datagram, self._companion)

    def step(self, dt_s: float) -> None:
        self._send(self.vehicle.step(dt_s))
        with suppress(BlockingIOError):
            if self.vehicle.time_s >= self._truth_due_s:
                self._truth_due_s += max(TRUTH_PERIOD_S, dt_s)
                self.socket.sendto(self.vehicle.truth(), self._field)


def make_fleet(plan: Plan, speedup: float) -> list[NetworkedVehicle]:
    fleet = []
    for pad in pads_of(plan):
        vehicle = SimulatedVehicle(
            flavour_of(plan, pad.member),
            pad.member.system_id,
            pad.position,
            pad.endurance_s,
            pad.ground_m,
            speedup=speedup,
            wind=pad.wind,
        )
        set_up_body(vehicle.body, plan, pad.member.id)
        fleet.append(NetworkedVehicle(vehicle, pad))
    return fleet


def simulate(
    fleet: Sequence[NetworkedVehicle], speedup: float, must_stop: Callable[[], bool]
) -> None:
    dt_s = min(MAX_STEP_S, speedup / STEPS_PER_REAL_SECOND)
    due_s = time.monotonic()
    with selectors.DefaultSelector() as selector:
        for vehicle in fleet:
            selector.register(vehicle.socket, selectors.EVENT_READ, vehicle)
        while not must_stop():
            for key, _ in selector.select(max(0.0, due_s - time.monotonic())):
                key.data.read()
            if time.monotonic() < due_s:
                continue
            for vehicle in fleet:
                vehicle.step(dt_s)
            due_s = max(due_s + dt_s / speedup, time.monotonic() - CATCH_UP_S)


def main() -> None:
    must_stop = catch_stop_signals()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", type=Path)
    parser.add_argument("--speedup", type=float, default=1.0)
    arguments = parser.parse_args()
    if not 0 < arguments.speedup < float("inf"):
        parser.error("--speedup must be above 0")
    try:
        fleet = make_fleet(Plan.model_validate_json(arguments.plan.read_bytes()), arguments.speedup)
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    simulate(fleet, arguments.speedup, must_stop)


if __name__ == "__main__":
    main()

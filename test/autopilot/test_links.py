"""Real sockets and a pty between an executor and a built-in vehicle, on a virtual clock."""

import os
import socket
import time
import tty
from contextlib import closing, suppress

import pytest
from pymavlink import mavutil
from support.card import Card
from support.firmware import private_host
from support.flying import FLAVOURS, FLEET, UAV, BuiltIn, Rig, Wire, decoder, sortie_of
from support.ports import free_port

from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.transport import open_transport
from uavwsn.errors import InputError
from uavwsn.fleet.executor import Executor
from uavwsn.model.flight import Assignment, UavState
from uavwsn.model.pickup import LinkReport, PickupReport

SORTIE = sortie_of("s1", *[(10 * i, 0) for i in range(1, 10)], (100, 0, "a"))


def free_address():
    return private_host(), free_port()


def udp_socket():
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(free_address())
    udp.setblocking(False)
    return closing(udp)


def drained(read):
    data = b""
    with suppress(OSError):
        while more := read(65535):
            data += more
    return data


def heartbeat(system, component, kind, autopilot, base_mode=0):
    message = mav.MAVLink_heartbeat_message(kind, autopilot, base_mode, 0, 3, 3)
    return message.pack(mav.MAVLink(None, system, component))


class Bench:
    """`relay` moves bytes between the vehicle's wire and the far end of the real link."""

    def __init__(self, flavour, folder, endpoint, forwards=()):
        self.far_end = BuiltIn(flavour, step_s=0.05)
        self.wire, self.card = Wire(self.far_end), Card()
        link = Link(open_transport(endpoint, 1), 1, forwards=forwards)
        self.executor = Executor(
            "uav1", FLEET, link, folder, self.card.new_writer(), simulated=True
        )
        self.executor.on_assignment(Assignment(flight="f", serial=1, uav=UAV, sortie=SORTIE))

    def until(self, state, relay):
        deadline_s = time.monotonic() + 100
        while self.executor.state != state:
            assert time.monotonic() < deadline_s, self.executor.report()
            self.far_end.advance()
            self.wire.deliver()
            relay()
            self.executor.on_link(LinkReport())
            self.executor.on_pickup(PickupReport(flight="f"))
            self.executor.tick(self.far_end.now_s)
            self.card.step(self.far_end.now_s)

    def close(self):
        self.executor.close()


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_slow_radio_causes_no_flood_and_can_be_replugged(flavour, tmp_path):
    device = tmp_path / "radio"

    def plug():
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        device.symlink_to(os.ttyname(theirs))
        return ours, theirs

    def unplug():
        device.unlink()
        for end in pty:
            os.close(end)

    def relay():
        # 57600 baud, in this step.
        backlog.extend(bench.wire.read())
        with suppress(BlockingIOError):
            del backlog[: os.write(pty[0], backlog[:288])]
        bench.wire.write(drained(lambda size: os.read(pty[0], size)))

    pty, backlog = plug(), bytearray()
    with closing(Bench(flavour, tmp_path, f"serial:{device}:57600")) as bench:
        bench.wire.delay_s = 0.6
        bench.until(UavState.READY, relay)
        assert (
            bench.wire.count("MISSION_ITEM_INT") <= len(bench.far_end.vehicle.storage.mission) + 3
        )
        unplug()
        bench.until(UavState.CONNECTING, bench.wire.read)
        pty = plug()
        bench.until(UavState.READY, relay)
    unplug()


def test_tcp_waits_for_the_server_and_reconnects(tmp_path):
    host, port = free_address()
    with closing(Bench("ardupilot", tmp_path, f"tcp:{host}:{port}")) as bench:
        for _ in range(2):
            bench.executor.tick(bench.far_end.now_s)
            with socket.create_server((host, port)) as server:
                server.setblocking(False)
                clients = []

                def relay(server=server, clients=clients):
                    data = bench.wire.read()
                    with suppress(BlockingIOError):
                        clients.append(server.accept()[0])
                        clients[-1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        clients[-1].setblocking(False)
                    for client in clients:
                        client.send(data)
                        bench.wire.write(drained(client.recv))

                bench.until(UavState.READY, relay)
                clients.pop().close()
            bench.until(UavState.CONNECTING, bench.wire.read)


def test_others_who_speak_first_on_the_port_are_neither_tracked_nor_commanded(tmp_path):
    host, port = address = free_address()
    other = BuiltIn("ardupilot")
    other.vehicle = type(other.vehicle)("ardupilot", 2, (10.0, 10.0))
    with udp_socket() as ours, udp_socket() as others:
        bench = Bench("px4", tmp_path, f"udpin:{host}:{port}")

        def relay():
            other.advance()
            others.sendto(other.read() or b"noise", address)
            others.sendto(heartbeat(255, 190, mav.MAV_TYPE_GCS, 8), address)
            others.sendto(heartbeat(1, 154, mav.MAV_TYPE_GIMBAL, 3, base_mode=128), address)
            if bench.far_end.now_s > 3:
                ours.sendto(bench.wire.read(), address)
                bench.wire.write(drained(ours.recv))
            elif bench.far_end.now_s > 2:
                assert "only from 2" in bench.executor.reason

        with closing(bench):
            bench.until(UavState.READY, relay)
        report = bench.executor.report()
        assert (report.autopilot, report.armed) == ("PX4", False)
        assert report.position[:2] == pytest.approx(UAV.pad)
        assert drained(others.recv) == b""


def test_a_ground_station_beside_us_is_served_without_disturbing_the_upload(tmp_path):
    station, heard = mav.MAVLink(None, 255, 190), decoder()
    kinds = set()
    with udp_socket() as vehicle, udp_socket() as qgc:
        forward = open_transport("udpout:{}:{}".format(*qgc.getsockname()))
        endpoint = "udpout:{}:{}".format(*vehicle.getsockname())
        with closing(Bench("ardupilot", tmp_path, endpoint, [forward])) as bench:

            def relay():
                with suppress(BlockingIOError):
                    while True:
                        data, relay.companion = vehicle.recvfrom(65535)
                        bench.wire.write(data)
                if hasattr(relay, "companion"):
                    vehicle.sendto(bench.wire.read(), relay.companion)
                with suppress(BlockingIOError):
                    while True:
                        data, companion = qgc.recvfrom(65535)
                        for message in heard.parse_buffer(data) or []:
                            kinds.add(getattr(message, "param_id", message.get_type()))
                            if message.get_type() == "HEARTBEAT":
                                ask = station.param_request_read_encode(1, 1, b"LAND_SPEED", -1)
                                qgc.sendto(ask.pack(station), companion)

            bench.until(UavState.READY, relay)
    assert {"HEARTBEAT", "GLOBAL_POSITION_INT", "LAND_SPEED"} <= kinds


def test_the_tlog_has_both_directions_and_grows_across_restarts(tmp_path):
    with Rig(BuiltIn("px4"), tmp_path) as rig:
        rig.prepare(SORTIE)
        rig.restart()
        rig.until(UavState.READY)
    with closing(mavutil.mavlink_connection(str(tmp_path / "uav1.tlog"))) as log:
        messages = list(iter(log.recv_msg, None))
    assert "BAD_DATA" not in {message.get_type() for message in messages}
    lists = [m for m in messages if m.get_type() == "MISSION_COUNT" and m.count]
    assert [message.get_srcComponent() for message in lists] == [194, 1, 194, 1]


@pytest.mark.parametrize("endpoint", ["", "14540", "/bin/sh", "udp:host", "tcp:127.0.0.1:99999"])
def test_a_link_that_is_not_understood_is_refused(endpoint):
    with pytest.raises(InputError, match=r"udpin:HOST:PORT|between 1 and"):
        open_transport(endpoint)


def test_a_port_in_use_is_refused():
    with udp_socket() as taken, pytest.raises(InputError, match="another program"):
        open_transport("udpin:{}:{}".format(*taken.getsockname()))

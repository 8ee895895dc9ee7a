"""Our MAVLink against MAVSDK, an implementation that shares no code with pymavlink or with us."""

import math
import threading
import time
from contextlib import closing, contextmanager

import pytest
from support.firmware import private_host
from support.plans import box, circle, plan_for_heads
from support.ports import free_port
from support.runs import wait_for

from uavwsn.autopilot import transfer
from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.items import mission_items
from uavwsn.autopilot.link import Link
from uavwsn.autopilot.tasks import step
from uavwsn.autopilot.transport import open_transport
from uavwsn.formats.missions import write_missions
from uavwsn.model.geo import distance_m
from uavwsn.model.roster import Member
from uavwsn.model.scenario import UavSettings
from uavwsn.sim.fleet import NetworkedVehicle, simulate
from uavwsn.sim.pads import Pad
from uavwsn.sim.vehicle import SimulatedVehicle

mavsdk = pytest.importorskip("mavsdk", minversion="4")
from mavsdk.plugins.action import Action  # noqa: E402
from mavsdk.plugins.mission_raw import MissionRaw  # noqa: E402
from mavsdk.plugins.mission_raw_server import MissionRawServer  # noqa: E402
from mavsdk.plugins.telemetry import Telemetry  # noqa: E402

pytestmark = pytest.mark.slow

TAKEOFF, LAND, WAYPOINT = 22, 21, 16
PX4 = 12
QUICK = {"method": "nearest"}


@pytest.fixture(scope="module")
def plan():
    zones = (box(-100, 400, 100, 500), circle(0, -400, 50))
    return plan_for_heads([(350, 0), (350, 300)], zones, fleet={"altitude_m": 30}, planning=QUICK)


@pytest.fixture(scope="module")
def files(plan, tmp_path_factory):
    return {path.suffix: path for path in write_missions(plan, tmp_path_factory.mktemp("missions"))}


@contextmanager
def peer(component, url):
    with mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(component)) as sdk:
        sdk.add_any_connection(url)
        yield sdk


@contextmanager
def client_of(vehicle, plan):
    """The vehicle as MAVSDK sees it over UDP."""
    pad = Pad(Member(0, "uav1", UavSettings()), plan.uavs[0].pad, 0, 1800, private_host())
    networked, stop = NetworkedVehicle(vehicle, pad), threading.Event()
    thread = threading.Thread(target=simulate, args=([networked], 25, stop.is_set))
    thread.start()
    try:
        url = f"udpin://{pad.host}:{pad.member.vehicle_port}"
        with peer(mavsdk.ComponentType.GROUND_STATION, url) as sdk:
            yield sdk.first_autopilot(60)
    finally:
        stop.set()
        thread.join()
        networked.socket.close()


@pytest.mark.parametrize("flavour", ["px4", "ardupilot"])
def test_its_client_flies_the_built_in_vehicle_on_our_plan_file(flavour, plan, files):
    vehicle, (sortie,) = SimulatedVehicle(flavour, 1, plan.uavs[0].pad, boot_s=0), plan.sorties
    with client_of(vehicle, plan) as system:
        missions, telemetry, track = MissionRaw(system), Telemetry(system), []
        imported = missions.import_qgroundcontrol_mission(str(files[".plan"]))
        missions.upload_mission(imported.mission_items)
        missions.upload_geofence(imported.geofence_items)
        assert [m.x for m in missions.download_mission()][1:] == [
            m.x for m in imported.mission_items
        ][1:]
        telemetry.subscribe_position(lambda at, _: track.append(at))
        telemetry.set_rate_position(2)
        Action(system).arm()
        missions.start_mission()
        wait_for(lambda: vehicle.body.takeoffs and not vehicle.armed)
    for stop in sortie.stops:
        away_m = [
            distance_m((at.latitude_deg, at.longitude_deg), (stop.lat, stop.lon)) for at in track
        ]
        assert min(away_m) < 3
    assert max(at.relative_altitude_m for at in track) == pytest.approx(30, abs=1)
    assert distance_m(vehicle.position[:2], plan.uavs[0].pad) < 1


def test_it_reads_route_holds_and_fences_from_our_files(plan, files):
    (sortie,) = plan.sorties
    with client_of(SimulatedVehicle("px4", 1, plan.uavs[0].pad), plan) as system:
        imported = MissionRaw(system).import_qgroundcontrol_mission(str(files[".plan"]))
    items = imported.mission_items
    assert (items[0].command, items[-1].command) == (TAKEOFF, LAND)
    corners = [item for item in items if item.command == WAYPOINT]
    for item, point in zip(corners, (*sortie.path[1:], sortie.path[-1]), strict=True):
        assert distance_m((item.x / 1e7, item.y / 1e7), point) < 0.05
    holds_s = [math.ceil(stop.hold_s) for stop in sortie.stops]
    assert [item.param1 for item in corners if item.param1] == holds_s
    assert sorted(item.command for item in imported.geofence_items) == [5002] * 4 + [5004]


def test_our_uploader_fills_its_mission_server(plan):
    (sortie,), received = plan.sorties, []
    points = [(point, 3.0) for point in sortie.waypoints]
    items = mission_items(points, plan.uavs[0].pad, 10, takeoff_m=30)
    address = f"{private_host()}:{free_port()}"
    with (
        peer(mavsdk.ComponentType.AUTOPILOT, f"udpin://{address}") as sdk,
        closing(Link(open_transport(f"udpout:{address}"), 1)) as link,
    ):
        server = MissionRawServer(sdk.server_component())
        server.subscribe_incoming_mission(lambda _, mission, __: received.append(mission))
        autopilot = Autopilot(link)
        upload = transfer.store(autopilot, items)

        def stored_and_read_back():
            autopilot.poll(time.monotonic())
            if autopilot.telemetry.autopilot_kind is None:
                return False
            # MAVSDK calls itself a generic autopilot, and numbers its items as PX4 does.
            autopilot.telemetry.autopilot_kind = PX4
            return not step(upload)

        wait_for(stored_and_read_back)
        wait_for(lambda: received)
    got = [(m.command, m.frame, m.param1, m.x, m.y, m.z) for m in received[-1].mission_items]
    assert got == [(i.command, i.frame, i.params[0], i.x, i.y, i.z) for i in items]

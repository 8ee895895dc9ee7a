"""Three vehicles collect whole fields in the time predicted, on every simulator that is here."""

import pytest
import yaml
from support.fields import DOCK, valley, write_field
from support.firmware import ARDUPILOT, FIRMWARES, GAZEBO, PX4, Firmware, one_vehicle
from support.fleet import Fleet
from support.runs import Flight, exported, flying, free_domain, last_record

from uavwsn.formats.plan_file import load_plan
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.folder import Folder
from uavwsn.model.geo import moved
from uavwsn.model.lowered_pads import with_lowered_pads
from uavwsn.planning.planner import make_plan

pytestmark = [pytest.mark.flight, pytest.mark.timeout(1500)]
# With three UAVs, `mixed` flies both of the built-in flavours.
SIMULATORS = [pytest.param(Firmware("builtin"), id="builtin"), *FIRMWARES, GAZEBO]
SPEEDUP = {"builtin": 25, "ardupilot": 10, "px4_sih": 5, "px4_gz": 10}
WITHIN_S = 1400
# The x500 climbs and lands as fast as PX4's parameters allow. Our defaults are ArduCopter's.
DYNAMICS = {"px4_gz": {"climb_mps": 3, "landing_mps": 0.8}}


def three_uavs(firmware, **more):
    return {"uavs": 3, "dynamics": DYNAMICS.get(firmware.sim, {}), **more}


def options(firmware):
    chosen = {"sim": firmware.sim, "speedup": SPEEDUP[firmware.sim], "firmware": firmware.program}
    return {name: value for name, value in chosen.items() if value}


def fly(source, out, firmware):
    flags = [word for name, value in options(firmware).items() for word in (f"--{name}", value)]
    with flying(source, out, *flags, "--headless") as flight:
        assert flight.wait(WITHIN_S) == 0, flight.output


def several_stops_each(folder, firmware):
    return write_field(folder, heads=12, radius_m=600, fleet=three_uavs(firmware, altitude_m=40))


def assert_on_time(plan, record):
    flown = {one.sortie_ids: one for sorties in record.flown.values() for one in sorties}
    assert set(flown) == {(sortie.id,) for sortie in plan.sorties}
    ratios = {}
    for sortie in plan.sorties:
        one = flown[sortie.id,]
        ratios[sortie.id] = sortie.expected_s / one.duration_s
        times_s = (sortie.duration_s, sortie.expected_s, one.duration_s)
        print("{}: at most {:.0f} s, expected {:.0f} s, flown {:.0f} s".format(sortie.id, *times_s))
    assert all(flown[s.id,].duration_s <= 1.1 * s.duration_s for s in plan.sorties)
    assert ratios == pytest.approx(dict.fromkeys(ratios, 1), abs=0.1)


def assert_collected(out, firmware):
    plan, record = load_plan(out), last_record(out)
    assert sorted(row["sensor"] for row in exported(out)) == sorted(s.id for s in plan.sensors)
    assert {sortie.uav for sortie in plan.sorties} == {"uav1", "uav2", "uav3"}
    assert {one.outcome for sorties in record.flown.values() for one in sorties} == {"completed"}
    # Sped up this much, a busy machine lengthens the built-in vehicles' flights. They are timed
    # on the virtual clock instead.
    if firmware.sim != "builtin":
        depth_m = load_plan(Folder(out).current_plan).pads_lowered_m
        assert_on_time(with_lowered_pads(plan, depth_m), record)
    return plan


@pytest.mark.parametrize("field", ["guam", "generated"])
def test_the_built_in_vehicles_take_the_time_predicted(field, request, tmp_path):
    if field == "guam":
        source = request.getfixturevalue("shared_data") / "fields/guam_telemetry_nodes.csv"
        scenario = load_scenario(source, {"field.range_m": 250, "fleet.uavs": 3})
    else:
        scenario = load_scenario(several_stops_each(tmp_path, Firmware("builtin")))
    plan = make_plan(scenario, read_site(scenario))
    with Fleet(plan, tmp_path / "run") as fleet:
        fleet.assert_all_home()
        fleet.ground.save_record()
    assert_on_time(plan, last_record(tmp_path / "run"))


@pytest.mark.parametrize("firmware", SIMULATORS)
def test_guam(firmware, shared_data, tmp_path):
    field = {"sensors": str(shared_data / "fields/guam_telemetry_nodes.csv"), "range_m": 250}
    source = tmp_path / "guam.yaml"
    source.write_text(yaml.safe_dump({"field": field, "fleet": three_uavs(firmware)}))
    fly(source, tmp_path / "run", firmware)
    assert_collected(tmp_path / "run", firmware)


@pytest.mark.parametrize("firmware", [*FIRMWARES, GAZEBO])
def test_a_valley_below_the_pads_with_a_zone_and_wind(firmware, tmp_path):
    airspace, fleet = valley(tmp_path, zone=True), three_uavs(firmware, altitude_m=30, wind="4@270")
    fly(write_field(tmp_path, airspace=airspace, fleet=fleet), tmp_path / "run", firmware)
    plan = assert_collected(tmp_path / "run", firmware)
    assert min(min(sortie.heights_m) for sortie in plan.sorties) < -10
    assert plan.pads_lowered_m == 0


@pytest.mark.parametrize("firmware", [GAZEBO])
def test_a_battery_swap(firmware, tmp_path):
    out, fleet = tmp_path / "run", {"uavs": 1, "endurance_s": 190}
    fly(write_field(tmp_path, heads=2, radius_m=400, fleet=fleet), out, firmware)
    assert [flown.outcome for flown in last_record(out).flown["uav1"]] == ["completed"] * 2
    assert len(exported(out)) == 6


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_several_stops_for_each_uav(firmware, tmp_path):
    fly(several_stops_each(tmp_path, firmware), tmp_path / "run", firmware)
    plan = assert_collected(tmp_path / "run", firmware)
    assert min(len(sortie.stops) for sortie in plan.sorties) >= 3


@pytest.mark.parametrize("firmware", [*FIRMWARES, GAZEBO])
def test_from_ros2_launch(firmware, ros2_launch, tmp_path):
    out = tmp_path / "run"
    given = {"scenario": several_stops_each(tmp_path, firmware), "out": out, "console": "false"}
    given["headless"] = "true"
    arguments = [f"{name}:={value}" for name, value in (given | options(firmware)).items()]
    command = [*ros2_launch, "fleet_sitl.launch.py", *arguments]
    with free_domain() as env, Flight(command, env, out) as flight:
        assert flight.wait(WITHIN_S) == 0, flight.output
    assert_collected(out, firmware)


@pytest.mark.parametrize("ardupilot", [ARDUPILOT])
@pytest.mark.parametrize("px4", PX4[:1])
def test_a_mixed_fleet_that_is_already_running_waits_for_the_start(px4, ardupilot, tmp_path):
    out = tmp_path / "run"
    with (
        one_vehicle(px4, tmp_path, pad=moved(DOCK, -15, 0), system_id=7) as one,
        one_vehicle(ardupilot, tmp_path, pad=moved(DOCK, 15, 0), system_id=9) as other,
    ):
        uavs = [
            {"link": v.link, "pad": list(v.pad), "system_id": v.system_id} for v in (one, other)
        ]
        source = write_field(tmp_path, heads=4, fleet={"uavs": uavs})
        with flying(source, out, "--sim=external", "--speedup=5", "--write-parameters") as flight:
            flight.until_said("uav1 ready", WITHIN_S)
            flight.until_said("uav2 ready", WITHIN_S)
            waiting = [(uav.autopilot, uav.airborne) for uav in flight.status().uavs]
            assert waiting == [("PX4", False), ("ArduCopter", False)]
            assert flight.command("start").returncode == 0
            assert flight.wait(WITHIN_S) == 0, flight.output
    assert len(exported(out)) == 12

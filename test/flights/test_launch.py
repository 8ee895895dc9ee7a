import pytest
from support.fields import write_field
from support.runs import Flight, exported, free_domain

pytestmark = pytest.mark.flight


@pytest.fixture
def launch(ros2_launch, tmp_path):
    scenario, out = write_field(tmp_path / "field"), tmp_path / "run"
    with free_domain() as env:
        yield lambda name, *arguments: Flight(
            [*ros2_launch, f"{name}.launch.py", f"scenario:={scenario}", f"out:={out}", *arguments],
            env,
            out,
        )


def test_the_rehearsal_collects_everything_and_ends(launch):
    with launch("fleet_sitl", "sim:=builtin", "uavs:=3", "speedup:=15") as flight:
        assert flight.wait() == 0, flight.output
    rows = exported(flight.out)
    assert len(rows) == len({row["sensor"] for row in rows}) == 18
    assert {row["uav"] for row in rows} == {"uav1", "uav2", "uav3"}


def test_a_killed_node_comes_back_and_ctrl_c_ends_all(launch):
    with launch("fleet_sitl", "sim:=builtin", "console:=false") as flight:
        killed = flight.child("mission_executor", "__ns:=/uav1")
        killed.kill()
        flight.until_said("uav1 taking off")
        flight.interrupt()
        assert flight.wait() == 1
    assert "Missing: uav1 has not landed" in flight.output or "Missing: head" in flight.output


@pytest.mark.parametrize(
    ("name", "arguments", "why"),
    [
        ("ground_station", (), "real aircraft need the fleet key"),
        ("onboard", ("uav:=uav1",), "real aircraft need the fleet key"),
        ("ground_station", ("no_key:=true", "console_host:=127.0.0.1"), "have no address"),
        ("onboard", ("uav:=uav7", "no_key:=true"), "no UAV 'uav7'"),
        ("onboard", ("uav:=uav1", "no_key:=true"), "no link to its autopilot"),
        ("fleet_sitl", ("sim:=gazebo",), "is not one of"),
    ],
)
def test_a_bad_request_is_refused_before_anything_starts(launch, name, arguments, why):
    with launch(name, *arguments) as flight:
        assert flight.wait() != 0
    assert why in flight.output and "process started" not in flight.output

import json

import pytest
from support.browser import chromium, offline_page, open_report, press
from support.fields import write_field
from support.launching import ROOT
from support.ports import free_port
from support.runs import Flight, exported, free_domain

from uavwsn.formats.plan_file import load_plan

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
    assert "Missing: uav1 was not seen to land" in flight.output or "Missing: head" in flight.output


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_the_console_ends_on_the_outcome_though_all_are_stopped_at_once(launch, is_interrupted):
    expect = pytest.importorskip("playwright.sync_api").expect
    arguments = ("sim:=builtin", "speedup:=15", "manual:=true", f"console_port:={free_port()}")
    with chromium() as browser, launch("fleet_sitl", *arguments) as flight:
        flight.until_ready("uav1", "uav2")
        with offline_page(browser, flight.console_url()) as page:
            press(page, "Replan")
            expect(page.get_by_role("log")).to_contain_text("replan accepted")
            if is_interrupted:
                flight.interrupt()
                assert flight.wait() == 1
                verdict = "The ground station was stopped before any takeoff."
            else:
                assert flight.operate() == 0
                verdict = "The flight is complete."
            assert verdict in flight.output
            expect(page.locator(".outcome")).to_contain_text(verdict)
            expect(open_report(page).locator("body")).to_contain_text("of 6")


@pytest.mark.parametrize(
    ("name", "arguments", "why"),
    [
        ("ground_station", (), "real aircraft need the fleet key"),
        ("onboard", ("uav:=uav1",), "real aircraft need the fleet key"),
        ("ground_station", ("no_key:=true", "console_host:=127.0.0.1"), "have no address"),
        ("onboard", ("uav:=uav7", "no_key:=true"), "no UAV 'uav7'"),
        ("onboard", ("uav:=uav1", "no_key:=true"), "no link to its autopilot"),
        ("fleet_sitl", ("sim:=gazebo",), "is not one of"),
        ("fleet_sitl", ("fense:=barn.kml",), "did you mean fence:="),
        ("fleet_sitl", ("fence:=a.kml", "fence:=b.kml"), "more than once"),
        ("ground_station", ("no_key:=true", "wind:=strong"), "wind:= must be metres a second"),
        ("onboard", ("uav:=uav1", "no_key:=true", "wind:=6@270"), "ground_station.launch.py"),
    ],
)
def test_a_bad_request_is_refused_before_anything_starts(launch, name, arguments, why):
    with launch(name, *arguments) as flight:
        assert flight.wait() != 0
    assert why in flight.output and "process started" not in flight.output


DEMO = ROOT / "config/demo"


def test_a_fence_and_a_wind_reach_the_plan(ros2_launch, tmp_path):
    out = tmp_path / "run"
    arguments = [f"scenario:={DEMO}/sensors.csv", f"fence:={DEMO}/keep_out.geojson", "wind:=3@270"]
    arguments += ["range:=250", "iterations:=20", "sim:=builtin", "console:=false", f"out:={out}"]
    command = [*ros2_launch, "fleet_sitl.launch.py", *arguments]
    with free_domain() as env, Flight(command, env, out) as flight:
        flight.until_said("process started")
    plan = load_plan(out)
    assert plan.zones
    assert str(plan.scenario.fleet.wind) == "3@270"


@pytest.mark.parametrize(
    ("passed", "typed", "why"),
    [
        # The wind's own error shows that it got through, past the other file's configurations.
        ({"wind": "strong"}, "robot:=rover", "wind:= must be metres a second"),
        ({}, "wind:=strong", "wind:= must be metres a second"),
        ({"zzz": "1"}, "robot:=rover", "zzz:= is not an argument"),
        ({}, "fences:=barn.kml", "did you mean fence:="),
    ],
)
def test_included_from_a_file_with_arguments_of_its_own(ros2, tmp_path, passed, typed, why):
    passed = {"sim": "builtin", **passed}
    include = {
        "file": "$(find-pkg-share uavwsn)/launch/fleet_sitl.launch.py",
        "arg": [{"name": name, "value": value} for name, value in passed.items()],
    }
    entities = [
        {"arg": {"name": "robot", "default": "none"}},
        {"arg": {"name": "seeds", "default": "wheat"}},
        {"let": {"name": "workshop", "value": "north"}},
        {"group": [{"include": include}]},
    ]
    own, out = tmp_path / "own.launch.yaml", tmp_path / "run"
    own.write_text(json.dumps({"launch": entities}))
    command = [*ros2, "launch", own, typed, f"out:={out}"]
    with free_domain() as env, Flight(command, env, out) as flight:
        assert flight.wait() != 0
    assert why in flight.output

"""The nodes in a user's own launch file, with a namespace, a remapping and a parameter file."""

import json
import subprocess
import sys

import pytest
import yaml
from support.fields import write_field
from support.launching import ROOT
from support.runs import Started, exported, free_domain, uavwsn

from uavwsn import plan_mission
from uavwsn.model.roster import member

pytestmark = pytest.mark.flight
EXAMPLE = ROOT / "config/example"
TOPICS = """
import rclpy, time
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
node = rclpy.create_node("lister")
while not {"/drone/battery", "/north/uavwsn/status"} <= set(dict(node.get_topic_names_and_types())):
    time.sleep(0.1)
print(*dict(node.get_topic_names_and_types()))
"""


def test_ros2_run_finds_every_node_and_one_that_lacks_its_input_says_so(ros2, tmp_path):
    found = subprocess.run([*ros2, "pkg", "executables", "uavwsn"], capture_output=True, text=True)
    assert set(found.stdout.split()[1::2]) == {
        *("head_placement", "route_planner", "fleet_manager", "console"),
        *("mission_executor", "link_budget", "data_collector"),
    }
    run = [*ros2, "run", "uavwsn", "mission_executor", "--ros-args"]
    scenario = ["-p", f"scenario:={write_field(tmp_path)}"]
    for given, why in (([], "holds no plan"), (scenario, "need the fleet key")):
        with free_domain() as env:
            ended = subprocess.run([*run, *given], env=env, cwd=tmp_path, capture_output=True)
        assert (ended.returncode, why in ended.stderr.decode()) == (2, True)


def test_the_example_collects_a_field(ros2, tmp_path):
    out, key = tmp_path / "run", tmp_path / "fleet.key"
    plan = plan_mission(write_field(tmp_path, heads=2), uavs=1, out=out)
    assert uavwsn("key", key).returncode == 0
    with free_domain() as env:
        port = member(plan.scenario.fleet, "uav1").vehicle_port
        link = f"udpin:127.0.{env['ROS_DOMAIN_ID']}.1:{port}"
        params = yaml.safe_load((EXAMPLE / "own.params.yaml").read_text())
        params["/**"]["ros__parameters"] |= {"out": str(out), "key_file": str(key), "port": 0}
        params["/**"]["ros__parameters"] |= {
            "simulated": True,
            "simulated_heads": True,
            "speedup": 15,
        }
        params["/**/mission_executor"]["ros__parameters"]["link"] = link
        (tmp_path / "params.yaml").write_text(json.dumps(params))
        launch = [*ros2, "launch", EXAMPLE / "own.launch.yaml", f"params:={tmp_path}/params.yaml"]
        vehicles = [sys.executable, "-m", "uavwsn.sim.fleet", out / "plan.json", "--speedup", 15]
        field = [sys.executable, "-m", "uavwsn.sim.field", "--out", out, "--speedup", 15]
        with (
            Started(vehicles, env, tmp_path / "vehicles.log"),
            Started([*field, "--key-file", key, "--flight", 1], env, tmp_path / "field.log"),
            Started(launch, env, tmp_path / "launch.log") as nodes,
        ):
            north = "--namespace", "/north"
            start = "command", "start", "--key-file", key, *north
            nodes.until(lambda: uavwsn(*start, env=env).returncode == 0)
            listed = subprocess.run([sys.executable, "-c", TOPICS], env=env, capture_output=True)
            nodes.until(lambda: '"complete"' in uavwsn("status", "--json", *north, env=env).stdout)
            nodes.interrupt()
            assert nodes.wait() == 0, nodes.output
    outside = {name for name in listed.stdout.decode().split() if not name.startswith("/north/")}
    assert outside - {"/clock", "/tf", "/rosout", "/parameter_events"} == {
        "/diagnostics",
        "/drone/battery",
    }
    assert len(exported(out)) == 6
    assert len(list((out / "flights").glob("*.jsonl"))) == 0

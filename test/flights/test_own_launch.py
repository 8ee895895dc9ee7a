"""The nodes in a user's own launch file, with a namespace, a remapping and a parameter file."""

import subprocess
import sys

import pytest
from support.fields import write_field
from support.manual import code_blocks, typed
from support.ports import free_port
from support.runs import exported, free_domain, uavwsn

pytestmark = pytest.mark.flight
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
        *("simulated_vehicles", "simulated_heads"),
    }
    helped = subprocess.check_output([*ros2, "run", "uavwsn", "console", "--help"], text=True)
    assert "port:=8080" in helped
    run = [*ros2, "run", "uavwsn", "mission_executor", "--ros-args"]
    scenario = ["-p", f"scenario:={write_field(tmp_path)}"]
    for given, why in (([], "holds no plan"), (scenario, "need the fleet key")):
        with free_domain() as env:
            ended = subprocess.run([*run, *given], env=env, cwd=tmp_path, capture_output=True)
        assert (ended.returncode, why in ended.stderr.decode()) == (2, True)


def test_the_example_rehearses_as_the_manual_says(ros2, tmp_path):
    launch, operate = code_blocks("ros.md", "Rehearse with your own launch file")
    # The console must not take a port that something else on this machine may have.
    section = f"/**/console: {{ros__parameters: {{port: {free_port()}}}}}"
    port = f"echo '{section}' >> rehearsal.params.yaml"
    launch = launch.replace("ros2 launch", f"{port}; exec ros2 launch")
    with free_domain() as env:
        env |= {"ROS_LOG_DIR": str(tmp_path / "ros-log")}
        with typed(f'source "{ros2[-1]}" 2>/dev/null; {launch}', tmp_path, env, "launch") as nodes:
            north = "--namespace", "/north"
            nodes.until(lambda: "for start" in uavwsn("status", *north, env=env).stdout)
            with typed(operate, tmp_path, env, "operate") as operator:
                assert operator.wait() == 0, operator.output
            listed = subprocess.run([sys.executable, "-c", TOPICS], env=env, capture_output=True)
            nodes.until(lambda: '"complete"' in uavwsn("status", "--json", *north, env=env).stdout)
            nodes.interrupt()
            assert nodes.wait() == 0, nodes.output
    out = tmp_path / "rehearsal"
    outside = {name for name in listed.stdout.decode().split() if not name.startswith("/north/")}
    assert outside - {"/clock", "/tf", "/rosout", "/parameter_events"} == {
        "/diagnostics",
        "/drone/battery",
    }
    assert len(exported(out)) == 15
    assert len(list((out / "flights").glob("*.jsonl"))) == 0

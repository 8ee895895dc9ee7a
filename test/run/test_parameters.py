"""A ROS parameter is used, refused or warned of."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from support.launching import ROOT
from support.runs import free_domain

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.scenario import Scenario
from uavwsn.run.node_help import help_of
from uavwsn.run.node_parameters import NODES
from uavwsn.run.parameters import check_arguments
from uavwsn.run.processes import Nodes, check_params_file, store_process

EXECUTOR = ("mission_executor", "/north/uav1/mission_executor")


def section(pattern, values):
    return f"{pattern}:\n  ros__parameters: {{{values}}}\n"


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "params.yaml").write_text(text)
        return tmp_path / "params.yaml"

    return write


def check_executor(*arguments):
    return check_arguments(["--ros-args", *map(str, arguments)], *EXECUTOR)


@pytest.mark.parametrize("kind", NODES)
def test_the_help_names_each_parameter_with_its_default_and_meaning(kind):
    words = " ".join(help_of(kind).split())
    assert " ".join(NODES[kind].__doc__.split()) in words
    for name, field in NODES[kind].model_fields.items():
        given = re.search(rf" {name}(?::=(\S+))? {re.escape(field.description)}", words)
        assert yaml.safe_load(given[1] or "") == (None if field.default == "" else field.default)


@pytest.mark.slow
@pytest.mark.parametrize(
    "program", sorted((ROOT / "scripts/nodes").iterdir()), ids=lambda p: p.name
)
def test_each_program_of_ros2_run_answers_help_without_starting(program, tmp_path):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    printed = subprocess.check_output([program, "--help"], env=env, cwd=tmp_path, text=True)
    assert printed == help_of(program.name) + "\n"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["nodes.yaml", "example/own.params.yaml"])
def test_our_own_files_draw_no_warning(name):
    assert check_params_file(ROOT / "config" / name, Scenario()) == []
    assert check_executor("--params-file", ROOT / "config" / name) == []


@pytest.mark.parametrize("kind", NODES)
def test_the_rehearsals_file_suits_every_node(kind):
    arguments = ["--ros-args", "--params-file", str(ROOT / "config/example/rehearsal.params.yaml")]
    assert check_arguments(arguments, kind, f"/north/{kind}") == []


def test_a_parameter_of_a_node_that_the_run_does_not_start_is_refused(write):
    with pytest.raises(InputError, match="it is for simulated_vehicles"):
        check_params_file(write(section("/**", "sim: ardupilot")), Scenario())


@pytest.mark.parametrize(
    "text",
    [
        section("/**", "port: 0, use_sim_time: true, link: a"),
        section("/camera", "exposure: 3") + section("/**/fleet_manager", "anything: 1"),
        section("/**", "out: a") + section("/**", "link: b"),
        "north:\n  uav1:\n    mission_executor:\n      ros__parameters: {link: a}",
    ],
)
def test_a_file_may_serve_several_nodes(write, text):
    assert check_executor("--params-file", write(text)) == []


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (section("/**", "exposure: 3"), "'exposure' is not a parameter of mission_executor"),
        (section("/**", "fence: a.kml"), "set airspace.fences in the scenario"),
        (section("/**", "qos_overrides: {/tf: {publisher: {depth: 1}}}"), "fixed QoS"),
        (section("/uav1/mission_executor", "link: a"), "no node here"),
    ],
)
def test_what_may_be_for_someone_elses_node_draws_a_warning(write, text, why):
    (warning,) = check_executor("--params-file", write(text))
    assert why in warning


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (section("/**", "singing: true"), "line 2: 'singing' .* did you mean signing"),
        (section("/**/mission_executor", "zzz: 1"), "'zzz' is not a parameter of mission_executor"),
        (section("/north/*/mission_executor", "port: 1"), "it is for console"),
        (section("/**/mission_executer", "link: a"), r"did you mean /\*\*/mission_executor"),
        (section("mission_executor", "link: a"), r"did you mean /\*\*/mission_executor"),
        (
            section("/**", "link: a") + section("/**", "link: b"),
            "line 4: link is already on line 2",
        ),
        ("/**:\n  ros_parameters: {link: a}", "under ros__parameters"),
        ("/**: [", "not valid YAML"),
    ],
)
def test_a_mistake_in_a_file_is_refused(write, text, why):
    with pytest.raises(InputError, match=why):
        check_executor("--params-file", write(text))


def test_parameters_on_the_command_line():
    assert check_executor("-p", "link:=udpin:a:1", "--param", "use_sim_time:=true") == []
    assert "it is for console" in check_executor("-p", "port:=1")[0]
    with pytest.raises(InputError, match="is not a parameter of mission_executor"):
        check_executor("-p", "zzz:=1")
    with pytest.raises(InputError, match="leave out the node's name"):
        check_executor("-p", "mission_executor:link:=a")


@pytest.mark.parametrize("words", ["out:=run", "--out run", "--ros-args -p out:=a -- run"])
def test_words_outside_ros_args_are_refused(words):
    assert check_executor("-p", "out:=run", "--", "battery:=/drone/battery") == []
    with pytest.raises(InputError, match="--ros-args -p"):
        check_arguments(words.split(), *EXECUTOR)


def test_a_runs_file_reaches_only_our_nodes_so_an_unknown_name_is_refused(write):
    with pytest.raises(InputError, match="'exposure' is not a parameter of any uavwsn node"):
        check_params_file(write(section("/**", "exposure: 3")), Scenario())
    (warning,) = check_params_file(write(section("/camera", "exposure: 3")), Scenario())
    assert "/camera, which is no node here" in warning


def test_a_mistake_in_the_bundled_file_is_refused_before_a_node_starts(tmp_path, monkeypatch):
    (tmp_path / "nodes.yaml").write_text(section("/**/console", "tile: a"))
    monkeypatch.setattr("uavwsn.run.processes.config_dir", lambda: tmp_path)
    with pytest.raises(InputError, match="did you mean tiles"):
        check_params_file(None, Scenario())


def test_a_file_may_repeat_what_the_run_sets_but_not_contradict_it(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write(section("/**", "out: run, speedup: 1, signing: true"))
    nodes = Nodes(Folder(tmp_path / "run"), Scenario(), params_file=path)
    assert nodes.onboard("uav1", signing=True)
    with pytest.raises(InputError, match="line 2: this run sets signing to False"):
        nodes.onboard("uav1", signing=False)


PRINTING = """
import rclpy, sys
rclpy.init()
node = rclpy.create_node(sys.argv[1], automatically_declare_parameters_from_overrides=True)
print(node.get_parameter(sys.argv[2]).value)
"""


def value_in(process, name):
    """What rcl makes of the process's arguments."""
    kind, *arguments = process.command[3:]
    command = [sys.executable, "-c", PRINTING, kind, name, *arguments]
    with free_domain() as env:
        quiet = [*command, "--disable-external-lib-logs"]
        return subprocess.check_output(quiet, env=env, text=True).strip()


@pytest.mark.flight
def test_a_nodes_own_section_prevails_over_the_wildcard_and_the_defaults(write, tmp_path):
    text = section("/**", "stale_position_s: 7") + section("/**/link_budget", "stale_position_s: 9")
    link_budget = Nodes(Folder(tmp_path), Scenario(), params_file=write(text)).onboard("uav1")[1]
    assert value_in(link_budget, "stale_position_s") == "9"
    assert value_in(link_budget, "measured_power_s") == "2.0"


@pytest.mark.flight
def test_the_store_gets_the_folder_that_was_given_to_its_fleet_manager_alone(write, tmp_path):
    path = write(section("/**", "out: other") + section("/**/fleet_manager", f"out: {tmp_path}"))
    arguments = ["--ros-args", "--params-file", str(path)]
    store = store_process(Folder(tmp_path), "/uavwsn", "", "127.0.0.1", arguments)
    assert value_in(store, "out") == str(tmp_path)
    assert check_arguments(store.command[4:], "reading_store", "/uavwsn/reading_store") == []


@pytest.mark.flight
@pytest.mark.parametrize(
    ("kind", "rule", "why"),
    [
        ("link_budget", "stale_positon_s:=9", "did you mean stale_position_s"),
        ("fleet_manager", "reading_store:upload_port:=1", "leave out the node's name"),
        ("link_budget", "speedup:=0", "parameter speedup should be greater than 0, not 0"),
        ("fleet_manager", "publish_clock:=true", "publish_clock is for simulations"),
    ],
)
def test_a_node_refuses_before_it_touches_the_folder(tmp_path, kind, rule, why):
    command = [sys.executable, "-m", "uavwsn.nodes", kind, "--ros-args", "-p", rule]
    command += ["-p", f"scenario:={ROOT}/test/stored/v1/plan.json", "-p", "no_key:=true"]
    with free_domain() as env:
        ended = subprocess.run(
            command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=60
        )
    assert ended.returncode == 2
    assert why in ended.stderr
    assert not list(tmp_path.iterdir())

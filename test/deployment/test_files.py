"""What can be checked of the units, images and manifest without running them."""

import ast
import re
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
UNITS = sorted((ROOT / "config/systemd").glob("*.service"))


def run_tool(tool, *arguments, **options):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    result = subprocess.run([tool, *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_systemd_has_no_complaint_about_a_unit(unit, tmp_path):
    # systemd checks that the program exists, so the unit is pointed at one that does.
    text = re.sub(r"^(ExecStart=)\S+", rf"\1{sys.executable}", unit.read_text(), flags=re.MULTILINE)
    instance = tmp_path / unit.name.replace("@", "@one")
    instance.write_text(text)
    assert "uavwsn-" not in run_tool("systemd-analyze", "verify", instance).stderr


def test_shellcheck_has_no_complaint_about_the_installer():
    scripts = [*(ROOT / "config/install").iterdir(), *(ROOT / "config/wifi").glob("*.sh")]
    scripts.append(ROOT / "src/micropython/esp32/install.sh")
    run_tool("shellcheck", "--external-sources", *scripts, cwd=ROOT / "config/install")


@pytest.mark.parametrize("name", ["companion.Dockerfile", "simulation.Dockerfile"])
def test_hadolint_has_no_complaint_about_a_dockerfile(name):
    run_tool("hadolint", ROOT / "docker" / name)


def test_compose_resolves_to_the_gazebo_run():
    result = run_tool("docker-compose", "-f", ROOT / "docker/compose.yaml", "config")
    service = yaml.safe_load(result.stdout)["services"]["simulation"]
    assert (Path(service["build"]["context"]) / service["build"]["dockerfile"]).is_file()
    arguments = dict(word.split(":=") for word in service["command"] if ":=" in word)
    assert arguments["sim"] == "px4_gz"
    assert (ROOT / arguments["scenario"]).is_file()


def test_package_xml_names_every_ros_package_that_is_imported():
    declared = {entry.text for entry in ET.parse(ROOT / "package.xml").iter("exec_depend")}
    imported = set()
    for path in [*(ROOT / "src").rglob("*.py"), *(ROOT / "launch").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module:
                imported.add(node.module.split(".")[0])
            elif isinstance(node, ast.Import):
                imported.update(alias.name.split(".")[0] for alias in node.names)
    ros = re.compile(r"rclpy|launch\w*|tf2\w*|ament\w*|\w+_(msgs|srvs|interfaces)")
    assert "rclpy" in imported
    assert set(filter(ros.fullmatch, imported)) <= declared

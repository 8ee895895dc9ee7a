"""A wheel holds all that the commands need, away from the checkout."""

import io
import os
import subprocess
import sys
import xml.etree.ElementTree as ET
import zipfile
from pathlib import Path

import pytest
from support.launching import ROOT, copy_of_project
from support.runs import uavwsn

from uavwsn import __version__
from uavwsn.deploy.wheel import WHEEL_NAME, wheel_bytes

pytestmark = pytest.mark.slow


def packed_files(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "-info/" not in name}


def test_the_wheel_has_every_file_of_the_package_and_its_configuration(tmp_path):
    project = copy_of_project(tmp_path / "project")
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=project, check=True, capture_output=True)
    with zipfile.ZipFile(next((project / "dist").glob("*.whl"))) as wheel:
        packed = {name.split("/share/uavwsn/")[-1] for name in wheel.namelist()}

    def files(folder, base):
        paths = (path for path in (ROOT / folder).rglob("*") if path.is_file())
        return {str(p.relative_to(base)) for p in paths if "__pycache__" not in p.parts}

    wanted = files("src/uavwsn", ROOT / "src") | files("config", ROOT) | files("launch", ROOT)
    wanted |= files("examples", ROOT)
    programs = {Path(name).name for name in packed if "/lib/uavwsn/" in name}
    assert programs == {path.name for path in (ROOT / "scripts/nodes").iterdir()}
    # The marker that tells ROS of the package goes to the ament index instead.
    assert wanted - packed == {"config/uavwsn"}

    # `uavwsn deploy` packs the same files again, from a checkout and from an installation.
    built = next((project / "dist").glob("*.whl"))
    assert packed_files(io.BytesIO(wheel_bytes())) == packed_files(built)
    (tmp_path / WHEEL_NAME).write_bytes(wheel_bytes())
    install = ["install", "--no-index", "--no-deps", "--no-compile", "--ignore-installed"]
    install += ["--prefix", tmp_path / "prefix", tmp_path / WHEEL_NAME]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    assert os.access(tmp_path / "prefix/lib/uavwsn/fleet_manager", os.X_OK)
    pack = "import sys, uavwsn.deploy.wheel as w; sys.stdout.buffer.write(w.wheel_bytes())"
    env = os.environ | {"PYTHONPATH": str(next(tmp_path.glob("prefix/lib/*/site-packages")))}
    assert subprocess.check_output([sys.executable, "-c", pack], env=env) == wheel_bytes()


def test_the_command_and_both_package_descriptions_give_the_one_version():
    assert uavwsn("--version").stdout.split() == ["uavwsn", __version__]
    asked = [sys.executable, "setup.py", "--version"]
    assert subprocess.check_output(asked, cwd=ROOT, text=True).strip() == __version__
    assert ET.parse(ROOT / "package.xml").findtext("version") == __version__

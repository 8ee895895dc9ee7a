"""The generated Gazebo world, as Gazebo's own parser reads it."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import griddata
from support.fields import plan_field, valley
from support.firmware import PX4
from support.plans import plan_for_heads

from uavwsn.model.geo import offset_m
from uavwsn.sim.firmware.gazebo import models_of
from uavwsn.sim.firmware.px4 import Px4Build
from uavwsn.sim.firmware.world import write_world
from uavwsn.sim.pads import pads_of

pytestmark = pytest.mark.slow

EMPTY_MODEL = '<sdf version="1.9"><model name="x500"><link name="base_link"/></model></sdf>'
MODEL_CONFIG = '<model><name>x500</name><sdf version="1.9">model.sdf</sdf></model>'


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    if not (shutil.which("c++") and shutil.which("pkg-config")):
        pytest.skip("no C++ compiler or pkg-config")
    for version in (14, 13, 12):
        command = ["pkg-config", "--cflags", "--libs", f"sdformat{version}"]
        if flags := subprocess.run(command, capture_output=True, text=True).stdout.split():
            program = tmp_path_factory.mktemp("sdf") / "read_world"
            source = Path(__file__).with_name("read_world.cc")
            subprocess.run(["c++", source, "-o", program, *flags], check=True)
            return program
    pytest.skip("libsdformat-dev is not installed")


@pytest.fixture(scope="module")
def plan():
    return plan_for_heads(
        [(300, 40), (-2500, -90)], fleet={"uavs": 2}, planning={"method": "nearest"}
    )


@pytest.fixture
def models(tmp_path):
    (tmp_path / "x500").mkdir()
    (tmp_path / "x500/model.sdf").write_text(EMPTY_MODEL)
    (tmp_path / "x500/model.config").write_text(MODEL_CONFIG)
    return tmp_path


def world_sdf(*arguments):
    return write_world(*arguments).read_text()


def read(reader, text, models, folder):
    (folder / "world.sdf").write_text(text)
    command = [reader, folder / "world.sdf", models]
    result = subprocess.run(command, capture_output=True, text=True, env={"HOME": str(folder)})
    rows = [line.split() for line in result.stdout.splitlines()]
    return result, {row[0]: [float(value) for value in row[1:]] for row in rows}


def test_origin_pads_heads_and_vehicles_are_where_the_plan_has_them(reader, plan, models, tmp_path):
    low, high = pads_of(plan)
    pads = [replace(low, ground_m=400), replace(high, ground_m=403)]
    result, found = read(reader, world_sdf(tmp_path, plan, pads, 2.5), models, tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert found["origin"] == pytest.approx([*plan.dock, 400], abs=1e-8)
    assert found["speedup"] == [2.5]
    assert found["head_2"][:2] == pytest.approx([-2500, -90], abs=1)
    for pad in pads:
        standing = [*offset_m(plan.dock, pad.position), pad.ground_m - 400 + 0.27]
        assert found[f"x500_{pad.member.id}"] == pytest.approx(standing, abs=0.01)
        assert found[f"pad_{pad.member.id}"][:2] == pytest.approx(standing[:2], abs=0.01)


def test_the_parser_would_notice_a_misspelt_element(reader, plan, models, tmp_path):
    text = world_sdf(tmp_path, plan, pads_of(plan), 1).replace("latitude_deg", "latitude")
    assert "latitude" in read(reader, text, models, tmp_path)[0].stderr


@pytest.mark.parametrize("firmware", PX4)
def test_it_loads_with_px4s_own_x500(firmware, reader, plan, tmp_path):
    models = models_of(Px4Build(firmware.program))
    if models is None:
        pytest.skip("this PX4 has no Gazebo models")
    result, found = read(reader, world_sdf(tmp_path, plan, pads_of(plan), 1), models, tmp_path)
    assert result.returncode == 0, result.stderr
    assert {"x500_uav1", "x500_uav2"} <= set(found)


@pytest.fixture(scope="module")
def hilly(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hilly")
    plan = plan_field(folder, airspace=valley(folder, zone=True), simulation={"wind": "5@270"})
    return plan, write_world(folder, plan, pads_of(plan), 1)


def vertices(mesh):
    rows = [line.split()[1:] for line in mesh.read_text().splitlines() if line.startswith("v ")]
    return np.array(rows, float)


def test_the_ground_is_the_terrain_and_covers_no_pad(hilly):
    plan, world = hilly
    ground = vertices(world.with_name("ground.obj"))
    places = [offset_m(plan.dock, head.position) for head in plan.heads]
    corners = [np.add(offset_m(plan.dock, uav.pad), (-3, 3)) for uav in plan.uavs]
    heights_m = griddata(ground[:, :2], ground[:, 2], [*places, *corners])
    assert heights_m[: len(places)] == pytest.approx([h.ground_m for h in plan.heads], abs=1)
    under_m = [uav.ground_m for uav in plan.uavs] - heights_m[len(places) :]
    assert under_m.min() > 0 and under_m.max() < 3


def test_zones_and_the_wind_are_there(hilly, reader, models, tmp_path):
    plan, world = hilly
    result, found = read(reader, world.read_text(), models, tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert found["wind"] == [5, 0] and "wind_arrow" in found
    wall = vertices(world.with_name("zone_1.obj"))
    for corner in plan.zones[0].points:
        assert np.hypot(*(wall[:, :2] - offset_m(plan.dock, corner)).T).min() < 0.1
    assert wall[:, 2].min() + found["zone_1"][2] < 0 < wall[:, 2].max() + found["zone_1"][2]

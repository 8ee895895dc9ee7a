import pytest
from support.fields import write_field

import uavwsn
from uavwsn.formats.plan_file import load_plan

QUICK = {"planning.method": "nearest"}


def test_a_sensor_file_gives_the_whole_plan(tmp_path):
    sensors = write_field(tmp_path).with_name("sensors.csv")
    plan = uavwsn.plan_mission(str(sensors), range_m=20, uavs=2, settings=QUICK)
    assert (len(plan.sensors), len(plan.heads), len(plan.uavs)) == (18, 6, 2)
    served = sorted(head for sortie in plan.sorties for head in sortie.head_ids)
    assert served == sorted(head.id for head in plan.heads)


def test_a_scenario_is_planned_into_a_folder(tmp_path):
    settings = QUICK | {"fleet.altitude_m": 30}
    plan = uavwsn.plan_mission(write_field(tmp_path), settings=settings, out=tmp_path / "out")
    assert plan.uavs[0].altitude_m == 30
    assert load_plan(tmp_path / "out") == plan and (tmp_path / "out/report.html").exists()


def test_a_misspelt_setting_is_named(tmp_path):
    with pytest.raises(uavwsn.InputError, match="altitud_m"):
        uavwsn.plan_mission(write_field(tmp_path), settings={"fleet.altitud_m": 30})

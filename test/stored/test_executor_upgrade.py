"""An executor is upgraded in the air. The files are what 46e0268 stored at the same moments."""

import json
import shutil
from pathlib import Path

import pytest
from support.flying import BuiltIn, Rig, sortie_of

from uavwsn.fleet.executor.stored_state import load_state
from uavwsn.model.flight import UavState

STORED = Path(__file__).with_name("executor_v2")
SORTIE = sortie_of("s1", (200, 0, "a"), open_sky=False)


def pause(rig):
    rig.launch(SORTIE)
    rig.until(lambda: rig.place[0] > 60)
    rig.order("pause")
    rig.until(UavState.PAUSED)


def stray_and_be_taken_over(rig):
    rig.launch(SORTIE)
    rig.until(lambda: rig.place[0] > 60)
    rig.vehicle.body.drift_mps = (0, 5, 0)
    rig.until(lambda: rig.report.alarms)
    rig.vehicle.body.drift_mps = (0, 0, 0)
    rig.until(lambda: rig.place[0] < 50)
    rig.vehicle.pilot_takes_over()
    rig.until(UavState.TAKEN_OVER)
    rig.wait(1)


@pytest.fixture
def rig(tmp_path):
    with Rig(BuiltIn("ardupilot", step_s=0.2), tmp_path) as rig:
        yield rig


def upgrade(rig, name):
    rig.kill()
    shutil.copy(STORED / name, rig.folder / "state" / "executor.json")
    rig.start()


@pytest.mark.parametrize("name", ["paused.json", "taken_over.json"])
def test_it_opens_whole(name, tmp_path):
    then = json.loads(shutil.copy(STORED / name, tmp_path / "executor.json").read_text())
    now = load_state(tmp_path).model_dump(mode="json", exclude_unset=True)
    assert then.pop("format_version") == 2
    active = then.pop("active")
    for replaced in ("cause", "reason", "before_takeover"):
        del active[replaced]
    assert then.items() <= now.items() and active.items() <= now["active"].items()


def test_a_paused_sortie_is_carried_on(rig):
    pause(rig)
    upgrade(rig, "paused.json")
    rig.wait(30)
    assert rig.state == UavState.PAUSED
    rig.order("fly")
    assert rig.land().outcome == "completed" and rig.heads.is_done("a")
    assert rig.vehicle.body.takeoffs == 1


def test_a_stray_from_before_a_takeover_is_remembered(rig):
    stray_and_be_taken_over(rig)
    upgrade(rig, "taken_over.json")
    rig.until(UavState.TAKEN_OVER)
    rig.vehicle.pilot_takes_over("AUTO")
    flown = rig.land()
    assert flown.outcome == "returned" and flown.unfit and "left its route" in flown.reason

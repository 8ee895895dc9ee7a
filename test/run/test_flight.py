import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.fields import write_field
from support.fleet import Fleet

from uavwsn.cli.flight_plan import job_of
from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.run import flight
from uavwsn.run.companion import companion
from uavwsn.run.options import CompanionOptions


@pytest.fixture(autouse=True)
def any_domain(monkeypatch):
    # The claim would last as long as pytest does.
    monkeypatch.setattr(flight, "claim_domain", lambda _: None)


@pytest.mark.parametrize("rehearsed", [True, False])
def test_real_and_simulated_readings_never_share_a_store(tmp_path, rehearsed):
    folder = Folder(tmp_path)
    folder.readings.write_bytes(b"a season")
    if rehearsed:
        folder.state("field").mkdir(parents=True)
    with pytest.raises(InputError, match="never mixed"):
        flight.claim(tmp_path, simulated_heads=not rehearsed)
    assert folder.readings.read_bytes() == b"a season"


def test_a_folder_serves_one_run_at_a_time(tmp_path):
    flight.claim(tmp_path, simulated_heads=True)
    code = "import sys, pathlib, uavwsn.run.locks as l; l.claim_folder(pathlib.Path(sys.argv[1]))"
    command = [sys.executable, "-c", code, Folder(tmp_path).state("ground")]
    assert "another run is using" in subprocess.run(command, capture_output=True, text=True).stderr


@pytest.mark.parametrize("aloft", [False, True])
def test_on_board_only_the_executor_can_end_the_run_and_only_on_the_ground(tmp_path, aloft):
    stored = Path(__file__).parents[1] / "stored" / "v1"
    if aloft:
        Folder(tmp_path).state("uav1").mkdir(parents=True)
        shutil.copy(stored / "executor.json", Folder(tmp_path).state("uav1"))
    run = companion(
        CompanionOptions(
            scenario=stored / "plan.json", uav="uav1", out=tmp_path, link="serial:none", no_key=True
        )
    )
    essential = [process.name for process in run.processes if process.essential]
    assert essential == ([] if aloft else ["uav1_mission_executor"])


@pytest.fixture
def swapping(tmp_path):
    """A scenario, and the folder of a ground station that stopped during a battery swap."""
    scenario = write_field(tmp_path / "field", fleet={"uavs": 1, "endurance_s": 200})
    plan = job_of(scenario, {}, tmp_path / "out").make_plan()
    with Fleet(plan, tmp_path / "out", autostart=False) as fleet:
        fleet.run_until(lambda: fleet.command("start").accepted)
        fleet.run_until(lambda: fleet.uav("uav1").waiting_for == "battery_swapped")
    return scenario, fleet.folder


@pytest.mark.slow
def test_the_same_job_carries_on_after_a_restart_between_sorties(swapping):
    scenario, folder = swapping

    def resumed(source, **overrides):
        return flight.unfinished_flight(folder, job_of(source, overrides, folder.root).gave)

    assert resumed(scenario) == resumed(folder.plan) == "flight-1"
    assert resumed(scenario, **{"fleet.wind": "3@90"}) is None
    yesterday_s = time.time() - 86400
    os.utime(folder.progress, (yesterday_s, yesterday_s))
    assert resumed(scenario) is None
    folder.progress.touch()
    with scenario.with_name("sensors.csv").open("a") as sensors:
        sensors.write("new,47.398,8.546\n")
    assert resumed(scenario) is None

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.run import flight
from uavwsn.run.companion import companion


@pytest.fixture(autouse=True)
def any_domain(monkeypatch):
    # The claim would last as long as pytest does.
    monkeypatch.setattr(flight, "claim_domain", lambda: None)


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
    run = companion(stored / "plan.json", "uav1", tmp_path, link="serial:none", no_key=True)
    essential = [process.name for process in run.processes if process.essential]
    assert essential == ([] if aloft else ["uav1_mission_executor"])

import subprocess
import sys

import pytest

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.run import flight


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

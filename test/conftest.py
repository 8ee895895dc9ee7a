import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party sensor files, benchmarks and logs, which is not in the project."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("UAVWSN_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no third-party data: set UAVWSN_DATA to its folder")
    return folder

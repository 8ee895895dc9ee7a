import os
from pathlib import Path

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One flight at a time: beside a second, browsers and firmware starve and time out."""
    for item in items:
        if item.get_closest_marker("flight") or item.get_closest_marker("firmware"):
            item.add_marker(pytest.mark.xdist_group("flights"))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party sensor files, benchmarks and logs, which is not in the project."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("UAVWSN_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no third-party data: set UAVWSN_DATA to its folder")
    return folder

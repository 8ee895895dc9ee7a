import pytest
from support.launching import build_workspace


@pytest.fixture(scope="session")
def ros2(tmp_path_factory):
    return build_workspace(tmp_path_factory.mktemp("workspace"))


@pytest.fixture(scope="session")
def ros2_launch(ros2):
    return [*ros2, "launch", "uavwsn"]

import pytest
from support.launching import build_workspace


@pytest.fixture(scope="session")
def ros2_launch(tmp_path_factory):
    return build_workspace(tmp_path_factory.mktemp("workspace"))

from contextlib import closing

import pytest
from support.ground import Ground
from support.pickup_fixtures import head, make_rig, pipe, rig_with_head, visit

__all__ = ["head", "make_rig", "pipe", "rig_with_head", "visit"]


@pytest.fixture
def ground(tmp_path):
    ground = Ground(tmp_path / "run")
    with closing(ground.store.database):
        yield ground

import pytest
from support.custody import Rig, line_of_heads
from support.heads import LocalHead


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(key=None, seed=0, transport=None, **plan):
        rigs.append(Rig(tmp_path / f"run{len(rigs)}", line_of_heads(**plan), key, seed, transport))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture
def head(tmp_path):
    local = LocalHead(tmp_path / "head.sqlite")
    yield local
    local.database.close()


@pytest.fixture
def rig_with_head(make_rig, head):
    """One UAV, whose only head is `head`."""
    return lambda key=None: make_rig(key, heads=1, uavs=1, transport=lambda _: head)

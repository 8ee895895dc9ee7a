import pytest
from support.custody import Rig, line_of_heads


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(key=None, seed=0, transport=None, **plan):
        rigs.append(Rig(tmp_path / f"run{len(rigs)}", line_of_heads(**plan), key, seed, transport))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()

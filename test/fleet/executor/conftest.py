import pytest
from support.flying import FLAVOURS, BuiltIn, Rig


@pytest.fixture(params=FLAVOURS)
def flavour(request):
    return request.param


@pytest.fixture
def rig(flavour, tmp_path):
    with Rig(BuiltIn(flavour, step_s=0.2), tmp_path) as rig:
        yield rig

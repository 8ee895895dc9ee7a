from contextlib import ExitStack

import pytest
from support.microcontroller import HeadCommand, SleepingHead
from support.pickup_fixtures import make_rig  # noqa: F401


@pytest.fixture
def command(tmp_path):
    with HeadCommand(tmp_path) as head:
        yield head
    assert head.process is None or "Traceback" not in head.output


@pytest.fixture
def make_head(tmp_path):
    with ExitStack() as stack:
        yield lambda **setup: stack.enter_context(SleepingHead(tmp_path, **{"blocks": 64} | setup))

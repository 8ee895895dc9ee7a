import sys

import pytest
from support.runs import wait_for

from uavwsn.errors import InputError
from uavwsn.model.process import Process
from uavwsn.run.supervisor import ProcessFailed, Supervisor


def failing(code, **options):
    script = f"print('error: port taken'); raise SystemExit({code})"
    return Process("node", (sys.executable, "-c", script), restart=True, **options)


@pytest.fixture
def said():
    return []


@pytest.fixture
def supervisor(tmp_path, said):
    supervisor = Supervisor(tmp_path, said.append)
    yield supervisor
    supervisor.stop()


def test_a_crashing_node_is_restarted_a_few_times_and_then_ends_the_run(supervisor, said):
    supervisor.start(failing(1))
    with pytest.raises(ProcessFailed, match="node stopped: port taken"):
        wait_for(supervisor.check)
    assert len(said) == 5


def test_a_node_that_refuses_its_input_is_not_restarted(supervisor, said):
    supervisor.start(failing(2))
    with pytest.raises(InputError, match="port taken"):
        wait_for(supervisor.check)
    assert not said


def test_the_run_goes_on_without_an_inessential_node(supervisor, said):
    supervisor.start(failing(2, essential=False))
    wait_for(lambda: supervisor.check() or said)
    assert "port taken" in said[0]

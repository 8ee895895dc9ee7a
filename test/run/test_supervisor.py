import sys
from dataclasses import replace

import pytest
from support.runs import wait_for

from uavwsn.errors import InputError
from uavwsn.model.process import DISPLACED, Process
from uavwsn.run.restarts import Restarts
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


def test_restarts_slow_down_but_never_end_and_are_quick_again_after_a_long_life():
    now_s, delays_s, node = 0.0, [], failing(1)
    restarts = Restarts(lambda: now_s)
    for life_s in [1] * 20 + [600]:
        now_s += life_s
        assert not restarts.ends_run(node, 1)
        delays_s.append(restarts.delay_s(node))
        now_s += delays_s[-1]
    assert delays_s[:3] == [0.25, 0.5, 1] and delays_s[-3:] == [10, 10, 0.25]


def test_a_refusal_after_the_first_start_does_not_end_the_run(supervisor, said, tmp_path):
    script = "import os, sys; os.path.exists(sys.argv[1]) and sys.exit(2); os.mkdir(sys.argv[1])"
    command = (sys.executable, "-c", script, str(tmp_path / "started"))
    supervisor.start(Process("node", command, restart=True))
    wait_for(lambda: supervisor.check() or len(said) == 2)
    assert all("is being started again" in line for line in said)


def test_a_displaced_ground_station_ends_the_run_as_bad_input(supervisor):
    supervisor.start(failing(DISPLACED, essential=False, final_code=DISPLACED))
    with pytest.raises(InputError, match="port taken"):
        wait_for(supervisor.check)


def test_a_simulator_that_dies_ends_the_run(supervisor):
    supervisor.start(replace(failing(1), restart=False))
    with pytest.raises(ProcessFailed, match="node stopped: it ended with status 1: port taken"):
        wait_for(supervisor.check)


def test_a_node_that_refuses_its_input_is_not_restarted(supervisor, said):
    supervisor.start(failing(2))
    with pytest.raises(InputError, match="port taken"):
        wait_for(supervisor.check)
    assert not said


def test_the_run_goes_on_without_an_inessential_node(supervisor, said):
    supervisor.start(failing(2, essential=False))
    wait_for(lambda: supervisor.check() or len(said) == 2)
    assert "started again: port taken" in said[1]

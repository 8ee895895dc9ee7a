"""An old status never passes for a live one."""

import subprocess
import sys

import pytest
from support.sample import sample_plan, sample_status

from uavwsn.model.commands import Reply
from uavwsn.nodes.client.hearing import Hearing

STATUS = sample_status(sample_plan())


class Listener(Hearing):
    def __init__(self):
        self.now_s = 100.0
        super().__init__(lambda: self.now_s)

    def listen_for(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now_s += 0.1
            self.note_awake()

    def hear(self, **changes):
        return self.take(STATUS.model_copy(update=changes), is_whole=True)


def test_a_ground_station_is_live_until_it_falls_silent_or_stops():
    listener = Listener()
    assert not listener.is_live and listener.why_silent() is None
    listener.hear()
    listener.listen_for(1.9)
    assert listener.is_live
    listener.listen_for(1.1)
    assert not listener.is_live and "silent 3 s ago" in listener.why_silent()
    listener.hear(stopped=True)
    assert not listener.is_live and "stopped" in listener.why_silent()


def test_a_status_that_waited_while_the_process_stood_still_is_not_taken():
    listener = Listener()
    listener.now_s += 600
    listener.note_awake()
    assert listener.hear() is None and not listener.is_live
    listener.listen_for(0.5)
    assert listener.hear() and listener.is_live


@pytest.mark.parametrize(
    ("after_s", "number", "shows"), [(0.1, 7, False), (0.1, 8, True), (2.5, 1, True)]
)
def test_a_status_from_before_a_command_does_not_count_after_its_reply(after_s, number, shows):
    listener = Listener()
    listener.take_reply(Reply(accepted=True, next_status=8))
    listener.listen_for(after_s)
    assert listener.reply.is_shown_in(listener.hear(number=number)) == shows


@pytest.mark.slow
def test_without_ros_the_names_import_and_a_fleet_says_what_it_lacks():
    script = "import sys; sys.modules['rclpy'] = None; from uavwsn import Fleet, Status; Fleet()"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "uavwsn.Fleet needs ROS 2" in ended.stderr.splitlines()[-1]

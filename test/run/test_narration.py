from uavwsn.model.status import Event, Status
from uavwsn.run.narration import Narrator


def status(*events):
    listed = [Event(number=number, time_s=61, text=text) for number, text in events]
    return Status(
        flight="f", revision=1, phase="flying", threshold_dbm=0, uavs=(), heads=(), events=listed
    )


def test_each_event_is_told_once():
    narrator = Narrator()
    assert narrator.events(status((1, "a"))) == ["[1:01] a"]
    assert narrator.events(status((1, "a"), (2, "b"))) == ["[1:01] b"]
    assert narrator.events(status((1, "a"), (2, "b"))) == []


def test_a_restarted_manager_may_use_a_number_again():
    narrator = Narrator()
    narrator.events(status((1, "a"), (2, "unsaved")))
    assert narrator.events(status((1, "a"), (2, "restarted"))) == ["[1:01] restarted"]


def test_a_name_cannot_control_the_terminal():
    assert Narrator().events(status((1, "\x1b[2Jh1\n"))) == ["[1:01] [2Jh1"]

from support.sample import sample_plan, sample_status

from uavwsn.console import feed as feed_module
from uavwsn.console.feed import Feed
from uavwsn.model.geo import moved
from uavwsn.model.status import ClosingNote, Event, UavStatus

PLAN = sample_plan()


def status_at(east_m, **changes):
    uav = UavStatus(
        id="a", state="flying", airborne=True, position=(*moved(PLAN.dock, east_m, 0), 60)
    )
    return sample_status(PLAN, uavs=[uav], **changes)


def test_a_track_skips_hovering_and_stays_bounded(monkeypatch):
    monkeypatch.setattr(feed_module, "_MOST_TRACK_POINTS", 4)
    feed = Feed(print)
    for east_m in (0, 1, 10, 20, 30, 40):
        feed.on_status(status_at(east_m))
    assert feed.tracks["a"] == [moved(PLAN.dock, east_m, 0) for east_m in (0, 20, 40)]


def test_events_are_kept_once_until_the_next_flight():
    first, second, third = (Event(number=n, time_s=0, text="hold") for n in range(3))
    feed = Feed(print)
    feed.on_status(status_at(0, events=[first, second]))
    feed.on_status(status_at(10, events=[second, third]))
    assert feed.events == (first, second, third)
    feed.on_status(status_at(20, events=[first], flight="f2"))
    assert (feed.events, len(feed.tracks["a"])) == ((first,), 1)


def test_a_closed_flight_outranks_its_last_status_until_it_is_carried_on(tmp_path):
    feed, last = Feed(print), status_at(0, stopped=True)
    closed = ClosingNote(status=status_at(0, stopped=True, readings=9), has_report=True)
    feed.on_status(status_at(0, flight="f2"))
    feed.on_closing(closed, tmp_path)
    assert (feed.status.flight, feed.report_url) == ("f2", None)
    feed.on_status(last)
    feed.on_closing(closed, tmp_path)
    feed.on_status(last)
    assert feed.status.readings == 9 and feed.report_url
    feed.on_status(status_at(0))
    assert (feed.status.readings, feed.report_url) == (4, None)

import json
from contextlib import closing
from itertools import count
from types import SimpleNamespace

import pytest
from support.plans import DOCK, WEAK_RADIO, scenario

from uavwsn.formats.report import render_report
from uavwsn.model.folder import Folder
from uavwsn.model.geo import moved
from uavwsn.model.site import Head, Sensor, Site
from uavwsn.pickup.ground.season import read_season
from uavwsn.pickup.ground.store import GroundStore
from uavwsn.pickup.protocol.frames import Reading, make_frame
from uavwsn.pickup.protocol.parcel import Label, Parcel
from uavwsn.planning.planner import make_plan
from uavwsn.table.overview import with_sensors

LAT, LON = moved(DOCK, 200, 0)
HEAD = Head(id="h1", lat=LAT, lon=LON, installed=True)
SENSORS = tuple(Sensor(id=name, lat=LAT, lon=LON, head="h1") for name in ("a", "b", "<c>"))
MAY_S, DAY_S = 1_777_593_600, 86_400
# With its frame, a reading is 1,000 bytes.
PAYLOAD = bytes(970)


class Store:
    def __init__(self, store):
        self._store, self._numbers = store, count(1)

    def visit(self, day, hours_by_sensor, left_bytes=0, position=HEAD.position):
        frames = [
            make_frame(bytes(8), next(self._numbers), Reading(name, PAYLOAD, _ms(hour / 24)).body())
            for name, hours in hours_by_sensor.items()
            for hour in hours
        ]
        label = Label(
            flight=f"f{day:07.3f}",
            uav="uav1",
            head="h1",
            position=position,
            time_ms=_ms(day),
            complete=not left_bytes,
            left_bytes=left_bytes,
        )
        self._store.add(next(self._numbers).to_bytes(16, "big"), Parcel(label, frames))

    def season(self, day, sensors=SENSORS[:2], heads=(HEAD,)):
        db = self._store.database
        plan = SimpleNamespace(scenario=scenario(), sensors=sensors)
        season = read_season(db, heads, _ms(day) / 1000)
        return with_sensors(season, db, Folder(db.path.parent), plan)


def _ms(day):
    return round(1000 * (MAY_S + day * DAY_S))


def hourly(first_day, last_day):
    return range(24 * first_day, 24 * last_day)


@pytest.fixture
def store(tmp_path):
    store = GroundStore(tmp_path / "readings.sqlite", 1)
    with closing(store.database):
        yield Store(store)


def test_the_rate_counts_what_was_taken_and_what_was_left(store):
    store.visit(2, {"a": hourly(0, 2)})
    store.visit(4, {"a": hourly(2, 3)}, left_bytes=24_000)
    head = store.season(7).heads["h1"]
    assert (head.filled_bytes, head.span_s) == (48_000, 2 * DAY_S)
    assert (head.emptied_s, head.visited_s) == (MAY_S + 2 * DAY_S, MAY_S + 4 * DAY_S)
    assert (head.left_bytes, head.gained_bytes) == (24_000, round(1.1 * 72_000))


def test_two_flights_in_ten_minutes_do_not_foretell_a_week(store):
    store.visit(1, {"a": hourly(0, 1)})
    store.visit(1.007, {"a": [24]})
    assert store.season(8).heads["h1"].gained_bytes == 1000


def test_a_namesake_elsewhere_says_nothing_of_a_head(store):
    store.visit(1, {"a": hourly(0, 1)}, position=moved(DOCK, 900, 0))
    assert store.season(2).heads == {}


@pytest.mark.parametrize("sensors", [SENSORS[:2], ()])
@pytest.mark.parametrize(("last_day", "is_silent"), [(4, True), (5, True), (6, False)])
def test_a_sensor_that_has_stopped_is_named(store, sensors, last_day, is_silent):
    for day in (2, 4, 6):
        store.visit(day, {"a": hourly(day - 2, day), "b": hourly(day - 2, min(day, last_day))})
    silent = [(sensor.id, sensor.last_s) for sensor in store.season(7, sensors).silent]
    assert silent == [("b", MAY_S + last_day * DAY_S - 3600)] * is_silent


def test_a_daily_sensor_is_not_silent_an_hour_later_nor_one_behind_a_backlog(store):
    store.visit(3, {"a": hourly(0, 3), "b": [23, 47, 71]})
    store.visit(3.05, {"a": [72]})
    store.visit(9, {"a": [73]}, left_bytes=500_000)
    assert store.season(9).silent == []


def test_the_next_plan_has_the_volumes_and_its_report_names_the_silent(store):
    store.visit(2, {"a": hourly(0, 2), "b": hourly(0, 2)})
    store.visit(4, {"a": hourly(2, 4)})
    store.visit(6, {"a": hourly(4, 5)}, left_bytes=3_000_000)
    site = Site(sensors=SENSORS, installed_heads=(HEAD,))
    slow = scenario(radio={**WEAK_RADIO, "rate_bps": 20_000})
    plan = make_plan(slow, site, season=lambda heads: store.season(7, (), heads))
    assert plan.heads[0].backlog_bytes == 3_000_000 and plan.heads[0].data_bytes > 500_000
    held_s = sum(stop.hold_s for sortie in plan.sorties for stop in sortie.stops)
    assert held_s > 8 * 3_500_000 / 20_000 and len(plan.sorties) > 1
    page = render_report(plan, season=store.season(7, SENSORS))
    assert "b (head h1, last heard 2026-05-02 23:00 UTC)" in page
    assert "&lt;c&gt; (head h1, never heard)" in page
    assert all(words in page for words in ("2026-05-05 00:00 UTC", "768 kB a day", "3.0 MB"))


@pytest.mark.parametrize(("days_apart", "is_trusted"), [(0.1, False), (7, True)])
def test_a_desk_tests_sizes_do_not_replace_the_declared_ones(store, days_apart, is_trusted):
    store.visit(1, {"a": [23]})
    store.visit(1 + days_apart, {"a": [25]})
    site = Site(sensors=(), installed_heads=(HEAD.model_copy(update={"data_bytes": 900_000}),))
    plan = make_plan(scenario(), site, season=lambda heads: store.season(15, (), heads))
    assert plan.heads[0].data_bytes == (1100 if is_trusted else 900_000)


def test_a_gateways_sensors_are_not_silent_under_their_topics(store):
    hours = {f"application/1/device/{eui}/event/up": hourly(0, 2) for eui in ("e1", "e2")}
    store.visit(2, hours | {"a": hourly(0, 2)})
    sensors = (SENSORS[0], SENSORS[1].model_copy(update={"aliases": ("E1",)}))
    season = store.season(2, sensors)
    assert (season.silent, season.unlisted) == ([], ["application/1/device/e2/event/up"])


def test_an_hourly_sensors_backlog_does_not_make_it_silent_minutes_later(ground):
    hours = (MAY_S + 3600 * hour for hour in range(5))
    visit = {"position": HEAD.position, "time_ms": _ms(1)}
    ground.add(*(("a", json.dumps({"time": at, "v": 1}), _ms(1)) for at in hours), **visit)
    ground.add(**visit | {"flight": "f2", "time_ms": _ms(1.01)})
    assert Store(ground.store).season(2, SENSORS[:1]).silent == []

"""The report's charts, and the overview from which they are drawn."""

import json

from support.ground import MAY_MS
from support.sample import sample_plan

from uavwsn.formats.report import render_report
from uavwsn.formats.report.values import value_charts
from uavwsn.model.season import Season
from uavwsn.model.series import Series
from uavwsn.table import reader
from uavwsn.table.overview import with_sensors

HOUR_MS = 3_600_000


def season_of(ground):
    return with_sensors(Season({}), ground.store.database, ground.folder, sample_plan())


def test_a_long_series_keeps_its_peak_and_shows_its_gap():
    series = Series()
    for minute in (*range(40_000), *range(50_000, 100_001)):
        series.add(MAY_MS + 60_000 * minute, 99 if minute == 777 else minute % 10)
    ((chart,),) = (sensor.charts for sensor in value_charts({"a": {"v": series}}))
    assert (chart.low, chart.high, chart.values, chart.gaps) == ("0", "99", 90_001, [(240, 60)])
    assert chart.line.count("M") == 2 and len(chart.line) < 6000


def test_a_flight_reads_only_what_it_brought(ground, monkeypatch):
    ground.add(*(("a", str(hour), MAY_MS + hour * HOUR_MS) for hour in range(5)))
    ground.append("b.csv", "time,v\n1777629600,1\n")
    season_of(ground)
    decoded, real = [], reader.decode_message
    monkeypatch.setattr(reader, "decode_message", lambda *it: (decoded.append(it), real(*it))[1])
    ground.add(("a", "7", MAY_MS + 5 * HOUR_MS))
    ground.append("b.csv", "1777629660,2\n")
    kept = season_of(ground)
    assert len(decoded) == 1
    ground.folder.overview.write_text("torn")
    assert season_of(ground).series == kept.series
    assert [kept.series["a"]["value"].values, kept.series["b"]["v"].values] == [6, 2]


def test_names_stay_text_in_the_page(ground):
    ground.add(("<img src=x>", json.dumps({'"><img src=y>': 1, "huge": 10**400})))
    page = render_report(sample_plan(), season=season_of(ground))
    assert "<img" not in page and "&lt;img src=x&gt;" in page and "&lt;img src=y&gt;" in page

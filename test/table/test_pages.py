"""What a program that listens to readings is given."""

import json
from datetime import datetime, timezone

import pytest
from support.ground import Ground
from support.runs import wait_for

from uavwsn.model.reading_feed import FeedPage
from uavwsn.table.page_source import PageSource
from uavwsn.table.pages import PAGE_CHARACTERS, Pages

LOG = "time,depth_m\n" + "".join(f"2026-05-01T0{hour}:00:00Z,{hour}.5\n" for hour in range(4))


def read(pages):
    """As they are after the network."""
    sent = [FeedPage.model_validate_json(page.model_dump_json()) for page in pages.read()]
    return [reading for page in sent for reading in page.readings]


@pytest.fixture
def mixed(ground):
    message = '{"time": "2026-05-01T09:00:00Z", "t": 4, "on": true, "a": {"b": "=1"}}'
    ground.add(("oak", message), ("raw", b"\xff\x00"), ("zigbee2mqtt/bridge/state", "online"))
    ground.add(("oak", message), head="h2")
    ground.append("well/log.csv", LOG, piece_bytes=60)
    ground.append("well/log.csv.1", LOG)
    ground.append("cam/1.jpg", b"\xff\xd8" * 400_000)
    ground.add(("odd", f'{{"big": {10**400}, "tiny": 1e-320, "text": "\\u0000\\n"}}'))
    return ground


def test_the_readings_hold_the_tables_values_and_no_large_file(mixed):
    readings = read(Pages(mixed.reader(), "start", 0))
    assert [(each.sensor, repr(each.values)) for each in readings] == [
        (each.sensor, repr(each.values)) for each in mixed.reader().read()
    ]
    oak, raw, *rows, picture, _ = readings
    assert oak.values == {"t": 4, "on": True, "a.b": "=1"} and json.loads(oak.payload)["t"] == 4
    assert (oak.head, oak.uav, oak.flight, oak.path) == ("h1", "uav1", "f1", None)
    assert oak.time == datetime(2026, 5, 1, 9, tzinfo=timezone.utc)
    assert raw.values["value"] == raw.payload == b"\xff\x00"
    assert [(row.values["depth_m"], row.path) for row in rows] == [
        (hour + 0.5, "well/log.csv") for hour in range(4)
    ]
    assert (picture.values, picture.payload, picture.path) == ({}, None, "cam/1.jpg")


def test_after_any_bookmark_come_exactly_the_later_readings(mixed):
    readings = read(Pages(mixed.reader(), "start", 0))
    for number, reading in enumerate(readings, 1):
        assert read(Pages(mixed.reader(), reading.bookmark, 0)) == readings[number:]


def test_a_log_that_is_rotated_after_the_listener_came_brings_only_its_new_rows(ground):
    ground.append("log.csv", LOG)
    pages = Pages(ground.reader(), "now", 1)
    assert read(pages) == []
    ground.append("log.csv.1", LOG + "2026-05-01T05:00:00Z,9\n")
    assert [reading.values for reading in read(pages)] == [{"depth_m": 9}]
    assert not list(pages.read())


def test_no_page_is_large_whatever_was_stored(ground):
    ground.append("log.csv", "n\n" + "".join(f"{number}\n" for number in range(1000)))
    ground.add(("wave", json.dumps({"samples": [0] * 100_000})))
    pages = list(Pages(ground.reader(), "start", 0).read())
    assert max(len(page.model_dump_json()) for page in pages) < PAGE_CHARACTERS + 1000
    *rows, wave = [reading for page in pages for reading in page.readings]
    assert [row.values["n"] for row in rows] == list(range(1000))
    assert wave.path and not wave.values


@pytest.mark.parametrize("had_readings", [0, 1])
def test_a_bookmark_of_another_folder_is_not_followed(ground, tmp_path, had_readings):
    other = Ground(tmp_path / "other")
    other.add(("elm", "1"))
    bookmark = Pages(other.reader(), "now", had_readings).first.until
    other.store.database.close()
    ground.add(("oak", "1"), ("oak", "2"), ("oak", "3"))
    pages = Pages(ground.reader(), bookmark, 2)
    assert "is not the one" in pages.first.warning
    assert [reading.values for reading in read(pages)] == [{"value": 3}]


def test_a_damaged_reading_is_left_out_with_a_warning(ground):
    ground.add(("oak", "1"), ("oak", "2"))
    ground.store.database.run("UPDATE readings SET payload = x'39' WHERE id = 1")
    (page,) = Pages(ground.reader(), "start", 0).read()
    assert "checksum" in page.warning and [each.values for each in page.readings] == [{"value": 2}]


@pytest.mark.slow
def test_a_store_that_cannot_be_read_gives_its_reason_and_then_an_end(tmp_path):
    (tmp_path / "readings.sqlite").write_text("no database")
    source = PageSource(tmp_path / "readings.sqlite", "now", 0)
    page = wait_for(source.next_page)
    assert "cannot open" in page.warning and page.until == "now"
    with pytest.raises(EOFError):
        wait_for(source.next_page)
    source.close()

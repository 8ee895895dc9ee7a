import pytest
from support import markup
from support.browser import TABLET, chromium, fits_its_width, offline_page
from support.sample import MARKUP, sample_plan, sample_record, stranded_record

from uavwsn.formats.report import render_report, write_report
from uavwsn.formats.report.map import draw_map
from uavwsn.formats.report.view import WIDTH
from uavwsn.model.folder import Folder


def words(page):
    return markup.words(page.partition("<body>")[2])


def test_the_figures_of_a_plan():
    text = words(render_report(sample_plan()))
    assert "This plan 2 Lower bound 1 The paper's K-means 5" in text
    assert "Optimal" not in text
    assert "uav1-1 60 m 1 770 m 0:00 3:20 2:56 80 % 7.5 dB" in text
    assert f"1 {MARKUP} 1:30 10 s 90 % 7.5 dB" in text


def test_the_figures_of_a_flight():
    plan = sample_plan()
    text = words(render_report(plan, sample_record(plan)))
    assert "1 of 2 heads collected" in text
    assert (
        "uav1-1 3:20 2:56 3:40 +25 % 770 m 800 m completed uav2-1 3:20 2:56 770 m not flown" in text
    )
    assert "uav1 collected 4 1.2 MB 42 Mbit/s 3.4 GB -91.0 dBm" in text
    assert "1 head not collected =1+1: too weak" in text
    assert "Received power" in text


def test_an_aircraft_down_in_the_field_and_what_was_measured():
    plan = sample_plan()
    page = render_report(plan, stranded_record(plan))
    text = words(page)
    assert "uav2 is down away from its pad. Last position -37.813604, 144.983180" in text
    assert f"1 alarm standing at the end uav2: came down {MARKUP}. Fetch it." in text
    assert "uav1-1: endurance 700 s, wind 6 m/s from 270°" in text
    assert "Plan with --endurance 700" in text
    assert "<img" not in page


def test_a_plan_that_serves_nothing():
    plan = sample_plan().model_copy(update={"sorties": (), "unserved": {"=1+1": "in a zone"}})
    assert "1 head not served =1+1: in a zone" in words(render_report(plan))


def test_a_flight_that_never_began():
    plan = sample_plan()
    record = sample_record(plan).model_copy(
        update={"tracks": {"uav1": ()}, "flown": {}, "to_fly": ("uav1-1", "uav2-1")}
    )
    assert words(render_report(plan, record)).count("not flown") == 2


@pytest.mark.parametrize("dock", [(-37.8, 144.9), (-16.8, 180), (82.5, -62.3)])
def test_the_map_is_to_scale_with_north_up(dock):
    drawn = draw_map(sample_plan(dock), None)
    east, west = (head.at for head in drawn.heads)
    assert 0 < west[0] < east[0] < WIDTH
    assert (east[0] - west[0]) * drawn.metres_per_unit == pytest.approx(800, abs=1)
    assert (drawn.pads["uav1"][1] - east[1]) * drawn.metres_per_unit == pytest.approx(300, abs=1)


def test_in_a_browser_names_stay_text_and_the_map_zooms(tmp_path):
    plan, folder = sample_plan(), Folder(tmp_path)
    write_report(plan, folder, sample_record(plan))
    with chromium() as browser, offline_page(browser, folder.report.as_uri(), TABLET) as page:
        assert page.locator("img").count() == 0
        assert MARKUP in page.inner_text("body")
        assert fits_its_width(page)
        page.get_by_label("Zoom in").click()
        assert page.locator("#map").evaluate("map => map.viewBox.baseVal.width") == WIDTH / 2

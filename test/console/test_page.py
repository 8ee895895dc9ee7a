"""The real node in real Chromium, against a scripted fleet manager."""

import json
import os
import re
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from support.browser import LAPTOP, PHONE, TABLET, button, fits_its_width, offline_page, press
from support.runs import Started, free_domain
from support.sample import FORMULA, MARKUP, sample_plan
from support.terrain import rolling, write_terrain

from uavwsn.model.scenario import AirspaceSettings
from uavwsn.security.clocks import Clocks
from uavwsn.security.envelope import Verifier
from uavwsn.security.keys import new_key, write_key

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.flight

KEY = new_key()
HERE = Path(__file__).parent
FRAME = "getElement(document.querySelector('.console'))"
SIREN = "getElement(document.querySelector('.alarms')).siren"


@contextmanager
def scripted_manager(log, *arguments):
    command = [sys.executable, HERE / "scripted_manager.py", *arguments]
    path = os.pathsep.join(filter(None, [str(HERE.parent), os.environ.get("PYTHONPATH")]))
    with (
        free_domain() as env,
        Started(command, env | {"PYTHONPATH": path}, log) as started,
    ):
        yield started


@pytest.fixture(scope="module")
def manager(tmp_path_factory):
    with scripted_manager(tmp_path_factory.mktemp("manager") / "log") as started:
        yield started


@pytest.fixture(scope="module")
def console(start_console, manager):
    key_file = manager.log.with_name("fleet.key")
    write_key(key_file, KEY)
    return start_console(manager.env, key_file=key_file)


@pytest.fixture
def page(browser, console):
    with offline_page(browser, console.url) as opened:
        expect(opened.get_by_label("uav1")).to_be_visible()
        expect(button(opened, "More")).to_be_enabled()
        yield opened
    assert "Traceback" not in console.output


@pytest.fixture
def commands(manager):
    """Waits for this test's commands, each of which the fleet key must vouch for."""

    def lines():
        # A command whose reply is slow comes again, under the same id.
        heard = (line for line in manager.output.split("\n")[:-1] if line.startswith("{"))
        return list({json.loads(line)["id"]: line for line in heard}.values())

    def received(number):
        manager.until(lambda: len(lines()) >= before + number)
        verifier = Verifier(Clocks(KEY), "/uavwsn/command", "latched")
        opened = [json.loads(verifier.open(line)) for line in lines()[before:]]
        return [{k: v for k, v in c.items() if k not in ("id", "format_version")} for c in opened]

    before = len(lines())
    return received


def test_it_shows_the_fleet_with_names_as_text_at_both_sizes(page):
    for text in ("collecting", "87 %", "-92 dBm (+8)", "s ago", MARKUP):
        expect(page.get_by_label("uav1")).to_contain_text(text)
    expect(page.locator("header")).to_contain_text("1 of 2 heads collected, 4 readings")
    expect(page.locator("header")).to_contain_text("1:45 left")
    expect(page.get_by_role("log")).to_contain_text(MARKUP)
    expect(page.locator(".field [data-state=collected]")).to_have_text(MARKUP)
    expect(page.locator(".field [data-state=failed]")).to_have_text(FORMULA)
    expect(page.locator(".uav-marker")).to_have_text(["uav1", "uav2"])
    cells = [MARKUP, "uav1", "1.2 MB", "42 Mbit/s", "3.4 GB", "collected"]
    expect(page.locator(".heads tbody tr").first.locator("td")).to_have_text(cells)
    assert page.locator("img").count() == 0
    for size in (LAPTOP, TABLET):
        page.set_viewport_size(size)
        expect(page.get_by_label("uav2")).to_be_in_viewport(ratio=1)
        assert fits_its_width(page)


def test_arming_and_landing_need_a_confirmation(page, commands):
    for name in ("Start", "Resume", "Recall", "Land now"):
        press(page.get_by_role("navigation"), name)
        expect(page.get_by_role("dialog")).to_contain_text(f"{name}: every UAV?")
        press(page, "Cancel")
        expect(page.get_by_role("dialog")).to_be_hidden()
    press(page.get_by_label("uav2"), "Start")
    page.get_by_role("button", name="Confirm").dblclick()
    expect(page.get_by_text(f"Start accepted: {MARKUP}")).to_be_visible()
    press(page.get_by_role("navigation"), "Replan")
    expect(page.get_by_text(f"Replan refused: {MARKUP}")).to_be_visible()
    assert commands(2) == [{"command": "start", "uav": "uav2"}, {"command": "replan"}]
    assert page.locator("img").count() == 0


def test_set_pad_is_offered_when_it_is_the_remedy_and_for_all_that_need_it(page, manager, commands):
    set_pad = button(page.get_by_label("uav2"), "Set pad here")
    expect(set_pad).to_be_hidden()
    manager.process.send_signal(signal.SIGUSR2)
    try:
        expect(page.get_by_label("uav2")).to_contain_text("press “Set pad here” to fly from there")
        set_pad.click()
        expect(page.get_by_role("dialog")).to_contain_text("Set pad here: each of uav1, uav2?")
        press(page, "Confirm")
        assert commands(1) == [{"command": "set_pad"}]
    finally:
        manager.process.send_signal(signal.SIGUSR2)
    expect(set_pad).to_be_hidden()


def test_a_head_is_moved_from_the_map(page, commands):
    label = page.locator(".field [data-state=failed]").bounding_box()
    page.mouse.click(label["x"] - 8, label["y"] + label["height"] / 2 + 8)
    expect(page.get_by_role("dialog")).to_contain_text("too weak")
    page.get_by_label("Latitude, longitude").fill("137.8, 144.9")
    press(page, "Move")
    expect(page.get_by_text("Give a latitude of -90 to 90")).to_be_visible()
    page.get_by_label("Latitude, longitude").fill("-37.8, 144.9")
    press(page, "Move")
    assert commands(1) == [{"command": "move_head", "head": FORMULA, "lat": -37.8, "lon": 144.9}]


def test_a_new_sensor_list_is_read_like_any_sensor_file(page, commands, tmp_path):
    def choose(text):
        (tmp_path / "new.csv").write_text(text)
        with page.expect_file_chooser() as chooser:
            press(page, "Choose a file")
        chooser.value.set_files(tmp_path / "new.csv")

    press(page, "More")
    press(page, "New sensor list")
    choose("Name;Farbe\na;rot\n")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("new.csv")
    expect(page.locator(".q-uploader")).to_be_hidden()
    choose("Name;Breite;Länge\na;-37,8;144,9\n")
    expect(page.get_by_role("dialog")).to_contain_text("1 sensor in new.csv")
    press(page, "Replace the list")
    assert commands(1)[0]["sensors"] == [{"id": "a", "lat": -37.8, "lon": 144.9}]


def test_tiles_are_asked_for_only_when_set(browser, start_console, manager, console):
    # Any server will do for that; the first console answers with an error.
    tiled = start_console(manager.env, tiles=console.url + "/tiles/{z}/{x}/{y}.png")
    with offline_page(browser, tiled.url) as page:
        expect(page.locator(f"img[src^='{console.url}/tiles/']").first).to_be_attached()
        expect(page.locator(".uav-marker")).to_have_count(2)


def test_a_silent_manager_is_announced(page, manager):
    manager.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator(".alert")).to_contain_text("this page is out of date")
        expect(page.locator(".alarm")).to_contain_text("uav1 was in the air when")
    finally:
        manager.process.send_signal(signal.SIGCONT)
    expect(page.locator(".alert")).to_be_hidden()
    expect(page.locator(".alarm")).to_have_count(0)


def test_a_page_that_loses_its_server_raises_an_alarm(page, console):
    press(page.get_by_label("uav2"), "Start")
    expect(button(page, "Confirm")).to_be_enabled()
    console.process.send_signal(signal.SIGSTOP)
    try:
        expect(page).to_have_title(re.compile("ALARM: This page has lost the ground station"))
        expect(button(page, "Confirm")).to_be_disabled()
        press(page, "Cancel")
        expect(button(page.get_by_role("navigation"), "Land now")).to_be_disabled()
    finally:
        console.process.send_signal(signal.SIGCONT)
    expect(page).to_have_title("uavwsn console")


def test_a_press_that_was_held_up_is_not_carried_out(page, commands):
    press(page.get_by_label("uav2"), "Start")
    # What the server gets from a page that made this press before a minute's break in the network.
    button(page, "Confirm").evaluate(
        """(confirm) => {
          const frame = getElement(document.querySelector(".console"));
          frame.$emit("echo", frame.stamp - 60);
          confirm.click();
        }"""
    )
    expect(page.locator(".answer")).to_contain_text("Start not sent: that press took")
    stamp = page.evaluate(f"{FRAME}.stamp")
    page.wait_for_function(f"{FRAME}.stamp > {stamp}")
    press(page.get_by_role("navigation"), "Replan")
    assert commands(1) == [{"command": "replan"}]


def test_an_alarm_is_seen_and_heard_until_it_is_silenced(page, manager):
    def toggle():
        manager.process.send_signal(signal.SIGUSR1)

    def until_sounding(sounding):
        page.wait_for_function(f"{SIREN}.volume.gain.value > 0 === {json.dumps(sounding)}")

    page.set_viewport_size(PHONE)
    page.locator(".brand").click()
    toggle()
    alarm = page.locator(".alarm")
    for text in (MARKUP, "Fetch it.", "12 m below its pad and 500 m from it, on a bearing of 143°"):
        expect(alarm).to_contain_text(text)
    expect(page).to_have_title(re.compile("^ALARM: uav2: came down"))
    expect(page.locator(".uav.alarmed")).to_contain_text("stranded")
    expect(page.locator(".uav-marker.alarmed")).to_have_text("uav2")
    assert page.locator("img").count() == 0
    assert fits_its_width(page)
    page.get_by_role("log").scroll_into_view_if_needed()
    expect(alarm).to_be_in_viewport(ratio=1)

    page.context.grant_permissions(["clipboard-read"])
    press(page, "Copy the coordinates")
    assert page.evaluate("navigator.clipboard.readText()") == "-37.813604, 144.983180"
    until_sounding(True)
    press(page, "Silence")
    until_sounding(False)
    toggle()
    expect(page).to_have_title("uavwsn console")
    toggle()
    until_sounding(True)
    toggle()
    expect(page.locator(".alarmed")).to_have_count(0)


def test_over_terrain_it_shows_the_ground_and_the_weakest_links(browser, start_console, tmp_path):
    plan = sample_plan()
    terrain = write_terrain(tmp_path / "ground.tif", rolling, origin=plan.dock, cell_m=30)
    scenario = plan.scenario.model_copy(update={"airspace": AirspaceSettings(terrain=terrain)})
    sensors = [
        s.model_copy(update={"id": f"{s.id}{MARKUP}", "margin_db": 2.0}) for s in plan.sensors
    ]
    plan = plan.model_copy(update={"scenario": scenario, "sensors": tuple(sensors)})
    (tmp_path / "plan.json").write_text(plan.model_dump_json())
    with scripted_manager(tmp_path / "log", tmp_path / "plan.json") as manager:
        console = start_console(manager.env)
        with offline_page(browser, console.url) as page:
            expect(page.locator(".legend")).to_contain_text("Contours every 10 m.")
            expect(page.locator(".leaflet-ground-pane img")).to_be_visible()
            press(page, "More")
            page.get_by_text("Weakest links").click()
            expect(page.locator(".profile").first).to_contain_text(MARKUP)
    assert "Traceback" not in console.output

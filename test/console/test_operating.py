"""What an operator does, by finger and by keyboard, against the real fleet manager."""

import re

import pytest
from support.browser import (
    LAPTOP,
    PHONE,
    TABLET,
    TABLET_ON_ITS_SIDE,
    button,
    fits_its_width,
    press,
    wcag_faults,
)
from support.console import shown
from support.fields import plan_field
from support.fleet import Fleet

from uavwsn.model.geo import distance_m

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.flight

MAP = "getElement(document.querySelector('.map')).map"
# Words that the layout has broken over two lines.
BROKEN_WORDS = """() => [...document.querySelectorAll("h1, h2, th, dt, button, label")]
  .flatMap((heading) => [...heading.childNodes])
  .filter((node) => node.nodeType === Node.TEXT_NODE).flatMap((node) =>
    [...node.data.matchAll(/\\w+/g)].filter((word) => {
      const range = new Range();
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      return range.getClientRects().length > 1;
    }).map(String))"""


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return plan_field(tmp_path_factory.mktemp("field"), fleet={"uavs": 3})


@pytest.fixture
def fleet(plan, tmp_path):
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        fleet.run_until(lambda: all(uav.waiting_for == "start" for uav in fleet.status.uavs))
        yield fleet


def on_screen(page, position):
    box = page.get_by_label("Map of the field").bounding_box()
    point = page.evaluate(f"at => {MAP}.latLngToContainerPoint(at)", list(position))
    return box["x"] + point["x"], box["y"] + point["y"]


def confirmed(console, uav_id, label):
    press(console.card(uav_id), label)
    press(console.page, "Confirm")
    command, reply = console.answer()
    assert reply.accepted and command["uav"] == uav_id, reply


def test_heads_are_added_and_prioritised_by_touch(fleet, browser):
    with shown(fleet, browser, TABLET) as console:
        page = console.page
        expect(page.locator(".field [data-state=assigned]")).to_have_count(6)
        press(page, "Add a head")
        press(page, "Add head")
        error = page.get_by_role("dialog").get_by_role("alert")
        expect(error).to_have_text("Give the head a name, of up to 200 characters.")
        page.get_by_label("Name").fill("h1")
        press(page, "Pick on the map")
        expect(page.get_by_text("Tap the place.")).to_be_visible()
        # On a sensor's dot, which must not take the tap for itself.
        spot = fleet.plan.sensors[0].position
        page.touchscreen.tap(*on_screen(page, spot))
        press(page, "Add head")
        assert not console.answer()[1].accepted
        expect(error).to_contain_text("there is a head 'h1' already")
        expect(error).to_contain_text("press “Move” for that one")
        expect(page.get_by_label("Name")).to_have_value("h1")
        assert not wcag_faults(page)
        page.get_by_label("Name").fill("new")
        press(page, "Add head")
        command, reply = console.answer()
        assert reply.accepted and distance_m((command["lat"], command["lon"]), spot) < 5
        expect(page.get_by_role("dialog")).to_be_hidden()

        head = max(fleet.plan.heads, key=lambda head: distance_m(head.position, spot))
        expect(page.locator(".field [data-state]")).to_have_count(7)
        x, y = on_screen(page, head.position)
        page.touchscreen.tap(x - 12, y + 12)
        press(page, "Prioritise")
        assert console.answer()[0]["head"] == head.id
        expect(page.locator(".star")).to_have_count(1)
        expect(page.locator(".heads tbody tr").first).to_contain_text("prioritised")

        whole = page.evaluate(f"{MAP}.getZoom()")
        page.get_by_role("button", name="Zoom in").tap()
        page.wait_for_function(f"{MAP}.getZoom() === {whole + 1}")
        press(page, "Fit the field")
        page.wait_for_function(f"{MAP}.getZoom() === {whole}")


def test_the_keyboard_alone_moves_a_head_and_starts_a_uav(fleet, browser):
    def tab_to(target):
        expect(target).to_be_enabled()
        for _ in range(40):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                assert (
                    target.evaluate("element => getComputedStyle(element).outlineStyle") != "none"
                )
                return
        pytest.fail("the keyboard does not reach it")

    with shown(fleet, browser, LAPTOP) as console:
        page = console.page
        start = button(console.card("uav2"), "Start")
        tab_to(start)
        page.keyboard.press("Enter")
        expect(button(page, "Cancel")).to_be_focused()
        page.keyboard.press("Escape")
        expect(start).to_be_focused()
        page.keyboard.press("Enter")
        tab_to(button(page, "Confirm"))
        page.keyboard.press("Enter")
        assert console.answer()[0].items() >= {"command": "start", "uav": "uav2"}.items()

        head = fleet.plan.heads[2]
        tab_to(button(page, head.id))
        page.keyboard.press("Enter")
        position = page.get_by_label("Latitude, longitude")
        expect(position).to_be_focused()
        position.fill("north field")
        page.keyboard.press("Enter")
        expect(position).to_have_attribute("aria-invalid", "true")
        expect(position).to_have_value("north field")
        position.fill(f"{head.lat + 0.002}, {head.lon}")
        page.keyboard.press("Enter")
        assert console.answer()[1].accepted
        expect(page.locator(".answer.warned")).to_contain_text("out of range of 3 sensors")
        assert not wcag_faults(page)


def test_each_card_offers_the_step_that_leads_back_into_the_air(fleet, browser):
    def until_offered(label):
        """The next step is the card's only button."""
        command = {"Bring in": "add_uav", "Set pad here": "set_pad", "Start": "start"}
        name = command.get(label, "battery_swapped")
        fleet.run_until(lambda: name in fleet.uav("uav1").offers)
        console.show()
        expect(card.get_by_role("button")).to_have_text([label])

    with shown(fleet, browser, TABLET) as console:
        card = console.card("uav1")
        confirmed(console, "uav1", "Start")
        fleet.command("recall", uav="uav3")
        fleet.until_far_out("uav1", 60)
        console.show()
        expect(console.card("uav3")).to_contain_text("set aside: recalled")
        confirmed(console, "uav3", "Bring in")
        expect(console.card("uav3")).not_to_contain_text("recalled")

        confirmed(console, "uav1", "Land now")
        until_offered("Set pad here")
        expect(card).to_contain_text("m from its pad")
        expect(console.page.locator(".alarm")).to_contain_text("press “Bring in”")
        confirmed(console, "uav1", "Set pad here")
        for label in ("Bring in", "Battery swapped", "Start"):
            until_offered(label)
            expect(card).not_to_contain_text("from its pad")
            confirmed(console, "uav1", label)
        fleet.run_until(lambda: fleet["uav1"].vehicle.body.takeoffs == 2)
        expect(console.page.locator(".alarm")).to_have_count(0)
        assert not re.search(r"[a-z]_[a-z]+\b|`", console.card("uav1").inner_text())
        assert not re.search("add_uav|set_pad|`", console.page.get_by_role("log").inner_text())


def test_three_alarms_leave_room_for_the_map_at_every_size(fleet, browser):
    fleet.command("start")
    for uav_id in fleet.aircraft:
        fleet.until_far_out(uav_id, 60)
        fleet.command("land", uav=uav_id)
    # The outcome then takes room too.
    assert fleet.finish().phase == "incomplete"
    with shown(fleet, browser, TABLET) as console:
        page = console.page
        expect(page.locator(".alarm")).to_have_count(3)
        for size in (TABLET, TABLET_ON_ITS_SIDE, LAPTOP, PHONE):
            page.set_viewport_size(size)
            field = page.get_by_label("Map of the field")
            assert field.bounding_box()["height"] >= 0.43 * size["height"]
            assert fits_its_width(page) and not page.evaluate(BROKEN_WORDS)
            assert not wcag_faults(page)
            if size is not PHONE:
                expect(field).to_be_in_viewport(ratio=0.8)
                page.locator(".heads").scroll_into_view_if_needed()
                button(page.get_by_role("navigation"), "Pause").click(trial=True)
                page.evaluate("scrollTo(0, 0)")


def test_the_browser_ages_the_page_when_the_ground_station_dies_before_takeoff(fleet, browser):
    with shown(fleet, browser, LAPTOP) as console:
        page, card = console.page, console.card("uav1")
        expect(card.locator(".state")).to_have_text("ready")
        console.kill()
        expect(page.locator(".alert")).to_contain_text("out of date. Its buttons do nothing.")
        expect(card.locator(".state")).to_have_text("last known: ready")
        expect(card.locator(".age")).to_have_text(re.compile(r" ([6-9]|\d\d) s| min"))
        expect(page.locator(".phase")).to_have_text("last known: waiting")
        expect(button(card, "Start")).to_be_disabled()
        expect(page.locator(".alarm")).to_have_count(0)
        assert not wcag_faults(page)

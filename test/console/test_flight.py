"""The console through a whole flight."""

from urllib.parse import urlsplit

import pytest
from support.browser import offline_page
from support.fields import ONE_CRAWLS, write_field
from support.runs import UAVWSN, Flight, exported, free_domain, last_record

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.flight


def test_a_recall_from_the_page_and_then_no_console(browser, start_console, tmp_path):
    scenario, out = write_field(tmp_path, fleet=ONE_CRAWLS), tmp_path / "run"
    with free_domain() as env:
        # This one listens before the flight starts, so the flight's own console finds no port.
        console = start_console(env)
        options = ("--speedup", 12, "--console", "--console-port", urlsplit(console.url).port)
        with Flight([*UAVWSN, "fly", scenario, "--out", out, *options], env, out) as flight:
            # Starved while the nodes start, a page would lose its connection and a click.
            flight.until_said("uav2 is in the air")
            with offline_page(browser, console.url) as page:
                card = page.get_by_label("uav2")
                card.get_by_role("button", name="Pause").click()
                expect(card).to_contain_text("paused")
                card.get_by_role("button", name="Recall").click()
                page.get_by_role("button", name="Confirm").click()
                expect(page.get_by_role("log")).to_contain_text("recall accepted: uav2")
                expect(page.locator("header")).not_to_contain_text("plan 1")
                expect(page.locator(".field [data-state=collected]").first).to_be_attached()
            console.process.kill()
            assert flight.wait() == 0, flight.output
    assert "cannot listen" in (flight.folder.logs / "console.log").read_text()
    assert len(exported(out)) == 18
    assert last_record(out).flown["uav2"][0].outcome == "returned"
    with offline_page(browser, flight.folder.report.as_uri()) as page:
        expect(page.locator("body")).to_contain_text("6 of 6")
        expect(page.get_by_label("Received power over time").first).to_be_visible()

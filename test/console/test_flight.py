"""The console through a whole flight."""

import socket

import pytest
from support.browser import offline_page
from support.fields import write_field
from support.runs import exported, flying, last_record

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.flight


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_a_recall_from_the_page_and_a_killed_console(browser, tmp_path):
    scenario, out, port = write_field(tmp_path, radius_m=600), tmp_path / "run", free_port()
    with flying(scenario, out, "--console", "--console-port", port, "--speedup", 8) as flight:
        log = flight.folder.logs / "console.log"
        flight.until(lambda: log.exists() and "console at" in log.read_text())
        with offline_page(browser, f"http://127.0.0.1:{port}") as page:
            card = page.get_by_label("uav2")
            card.get_by_role("button", name="Recall").click()
            page.get_by_role("button", name="Confirm").click()
            expect(page.get_by_text("Recall accepted")).to_be_visible()
            expect(card).to_contain_text("landed")
            expect(page.locator("header")).not_to_contain_text("plan 1")
            expect(page.locator(".field [data-state=collected]").first).to_be_attached()
        flight.child("uavwsn.nodes.console").kill()
        assert flight.wait() == 0, flight.output
    assert len(exported(out)) == 18
    assert last_record(out).flown["uav2"][0].outcome == "returned"
    with offline_page(browser, flight.folder.report.as_uri()) as page:
        expect(page.locator("body")).to_contain_text("6 of 6")
        expect(page.get_by_label("Received power over time").first).to_be_visible()

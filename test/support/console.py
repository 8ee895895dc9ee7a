"""The real page in a real browser, showing a fleet on the virtual clock."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from support.browser import offline_page
from support.ports import free_port

from uavwsn.model.status import ClosingNote

_SERVER = Path(__file__).parents[1] / "console" / "served_feed.py"


def outside_pytest(env):
    """NiceGUI behaves differently when it sees that it runs in a test."""
    return {name: value for name, value in env.items() if name != "PYTEST_CURRENT_TEST"}


class ShownFleet:
    """Time passes only when the test runs the fleet, so no press can race a flight."""

    def __init__(self, fleet, server, page):
        self.fleet, self.page = fleet, page
        self._server = server
        self._plan = None

    def _tell(self, document):
        print(type(document).__name__, document.model_dump_json(), file=self._server.stdin)
        self._server.stdin.flush()

    def show(self):
        if self.fleet.manager.plan is not self._plan:
            self._plan = self.fleet.manager.plan
            self._tell(self._plan)
        self._tell(self.fleet.status)

    def answer(self):
        """Wait for the page's next command, and carry it out. Returns it and its reply."""
        command = json.loads(self._server.stdout.readline())
        reply = self.fleet.command(**command)
        self._tell(reply)
        self.fleet.step()
        self.show()
        return command, reply

    def end(self):
        """As the console's node does, once the flight has been closed."""
        self._tell(ClosingNote.model_validate_json(self.fleet.folder.closing_note.read_bytes()))
        self._server.stdin.close()
        assert self._server.wait(60) == 0

    def kill(self):
        self._server.kill()

    def card(self, uav_id):
        return self.page.get_by_role("region", name=uav_id, exact=True)


@contextmanager
def shown(fleet, browser, size):
    pytest.importorskip("nicegui")
    log = fleet.folder.root / "console.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [sys.executable, _SERVER, fleet.folder.report, str(free_port())],
            env=outside_pytest(os.environ),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as server,
    ):
        try:
            with offline_page(browser, server.stdout.readline().strip(), size) as page:
                console = ShownFleet(fleet, server, page)
                console.show()
                # The banner that awaits the first status moves the map as it goes.
                page.locator(".alert:empty").wait_for(state="attached")
                yield console
        finally:
            server.kill()
    assert "Traceback" not in log.read_text(), log.read_text()

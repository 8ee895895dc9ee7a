import re
import sys
from contextlib import ExitStack

import pytest
from support.browser import chromium
from support.console import outside_pytest
from support.ports import free_port
from support.runs import Started


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def start_console(tmp_path_factory):
    """Starts the real node, on a free port unless one is given. It has `.url` once it listens."""
    pytest.importorskip("nicegui")

    def start(env, wait=True, **parameters):
        command = [sys.executable, "-m", "uavwsn.nodes.console", "--ros-args"]
        for name, value in ({"port": free_port()} | parameters).items():
            command += ["-p", f"{name}:={value}"]
        log = tmp_path_factory.mktemp("console") / "console.log"
        console = stack.enter_context(Started(command, outside_pytest(env), log))
        if wait:
            console.url = console.until(lambda: re.search(r"console at (\S+)", console.output))[1]
        return console

    with ExitStack() as stack:
        yield start
